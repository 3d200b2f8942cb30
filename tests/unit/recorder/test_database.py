"""The record in SQLite: its versions, its retention and its copies."""

import sqlite3
import time
from contextlib import closing

import pytest

from tests.records import RUN, checkpoint_after, record, unpacked
from tests.system import wissel, wissel_json
from wissel.errors import InputError
from wissel.recording import read_recording
from wissel_services.recorder import database as module
from wissel_services.recorder.database import FILE_NAME, open_database
from wissel_services.recorder.excerpt import excerpt

DAY_S = 86_400


@pytest.fixture(scope="module")
def checkpoints(tmp_path_factory):
    """After the steps of 23:50 and of seven seconds past midnight."""
    folder = unpacked(tmp_path_factory.mktemp("whole"))
    return [checkpoint_after(folder, position) for position in (39, 60)]


def trimmed(folder, checkpoints, keep_s, monkeypatch, days_later=0):
    """The positions that are left, and the number of networks."""
    monkeypatch.setattr(module, "_TRIM_BATCH", 7)
    with open_database(folder, create=True) as database:
        for checkpoint in checkpoints:
            database.add_checkpoint(*checkpoint)
        then = time.time() + days_later * DAY_S
        monkeypatch.setattr(time, "time", lambda: then)
        while database.trim(keep_s):
            pass
        networks = sum(map(database.has_network, RUN.networks))
        return [position for position, *_ in database.entries(RUN.run, 0, 99)], networks


def test_entries_that_come_again_after_a_restart_are_kept_once(tmp_path):
    assert record(tmp_path, RUN.journal[:9]) + record(tmp_path) == len(RUN.journal)
    with open_database(tmp_path) as database:
        recording, _, cut = excerpt(database, database.choose(None))
    assert (recording.journal, recording.networks, cut) == (RUN.journal, RUN.networks, "")


@pytest.mark.parametrize(("keep_s", "first", "networks"), [(608, 0, 2), (607, 40, 2), (0, 61, 1)])
def test_a_run_is_trimmed_at_a_checkpoint_and_the_rest_exports(
    tmp_path, checkpoints, monkeypatch, keep_s, first, networks
):
    """The checkpoints are 607 s apart on the railway's clock."""
    monkeypatch.setattr(time, "time", lambda: 1.0)
    record(tmp_path, expires=True)
    assert trimmed(tmp_path, checkpoints, keep_s, monkeypatch) == ([*range(first, 66)], networks)
    with open_database(tmp_path) as database:
        recording, _, cut = excerpt(database, RUN.run)
    assert recording.journal[1:] == RUN.journal[first or 1 :] and not cut


@pytest.mark.parametrize(("days_later", "left"), [(29, (66, 2)), (31, (0, 0))])
def test_a_run_that_has_ended_goes_whole(tmp_path, checkpoints, monkeypatch, days_later, left):
    record(tmp_path, expires=True)
    positions, networks = trimmed(tmp_path, checkpoints, 30 * DAY_S, monkeypatch, days_later)
    assert (len(positions), networks) == left


def test_what_version_1_stored_is_never_trimmed(tmp_path, checkpoints, monkeypatch):
    """Not if the bus delivers it again, and not if its run goes on or a gap in it is filled."""
    with closing(sqlite3.connect(unpacked(tmp_path) / FILE_NAME)) as connection, connection:
        connection.execute("DELETE FROM entries WHERE position > 50 OR position = 9")
    assert record(tmp_path, expires=True) == 16
    positions, _ = trimmed(tmp_path, checkpoints, DAY_S, monkeypatch, days_later=1000)
    assert positions == [*range(51)]
    with open_database(tmp_path) as database:
        assert excerpt(database, RUN.run).recording.journal == RUN.journal[:51]


def test_reading_leaves_a_version_1_record_as_it_is(tmp_path):
    before = (unpacked(tmp_path) / FILE_NAME).read_bytes()
    wissel("export", "--data-dir", tmp_path, "--from=23:45:20", "--out", tmp_path / "run.wissel")
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_stored_version_2_record_is_listed_and_exported(tmp_path):
    """It is of a live run whose beginning was trimmed. It stands for users' files: keep it."""
    steps = wissel_json("outcomes", "--data-dir", unpacked(tmp_path, 2))["steps"]
    wissel("export", "--data-dir", tmp_path, "--out", tmp_path / "run.wissel")
    recording = read_recording(tmp_path / "run.wissel")
    assert recording.count_steps() == len(steps)
    assert recording.first_state().step == steps[0]["step"] - 1 > 0


def test_a_backup_has_what_is_still_in_the_wal_file(tmp_path):
    """It gets an id of its own, so that a recorder on it reads the journal again."""
    live, copy = tmp_path / "live", tmp_path / "copy" / FILE_NAME
    copy.parent.mkdir()
    with open_database(live, create=True) as running:
        record(live)
        assert (live / FILE_NAME).stat().st_size < (live / f"{FILE_NAME}-wal").stat().st_size
        wissel("backup", "--data-dir", live, "--out", copy)
        assert [*copy.parent.iterdir()] == [copy]
        with open_database(copy.parent) as database:
            assert excerpt(database, RUN.run).recording.journal == RUN.journal
            assert database.id != running.id
        for source, cause in [(live, "itself"), (copy.parent, "in use")]:
            refused = wissel("backup", "--data-dir", source, "--out", live / FILE_NAME, status=2)
            assert cause in refused.stderr


def test_a_missing_record_and_a_later_version_are_named(tmp_path):
    with pytest.raises(InputError, match="holds no record"), open_database(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="has version 3"), open_database(tmp_path, create=True):
        pass
