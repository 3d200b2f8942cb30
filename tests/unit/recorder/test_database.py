"""The record in SQLite."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from wissel.errors import InputError
from wissel.formats.codec import decode
from wissel.operation.journal import Entry
from wissel.recording import read_recording
from wissel_services.recorder.database import FILE_NAME, open_database

RUN = read_recording(Path(__file__).parents[2] / "scenarios" / "version-1.wissel")


def record(folder, journal):
    with open_database(folder, create=True) as database:
        for name, message in RUN.networks.items():
            database.add_network(name, message)
        return sum(database.add(decode(message, Entry), message) for message in journal)


def test_entries_that_come_again_after_a_restart_are_kept_once(tmp_path):
    assert record(tmp_path, RUN.journal[:9]) + record(tmp_path, RUN.journal) == len(RUN.journal)
    with open_database(tmp_path) as database:
        recording, cut = database.recording(database.choose(None))
    assert (recording.journal, recording.networks, cut) == (RUN.journal, RUN.networks, "")


def test_a_run_is_exported_up_to_a_gap_or_the_size_limit(tmp_path):
    record(tmp_path, RUN.journal[:9] + RUN.journal[10:])
    size = len(RUN.networks[RUN.started.network]) + sum(map(len, RUN.journal[:5]))
    with open_database(tmp_path) as database:
        for limit, kept, cause in [(2**20, 9, "entry 9"), (size, 5, "at most")]:
            recording, cut = database.recording(RUN.run, limit)
            assert recording.journal == RUN.journal[:kept] and cause in cut


def test_a_missing_record_and_a_later_version_are_named(tmp_path):
    with pytest.raises(InputError, match="holds no record"), open_database(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="has version 2"), open_database(tmp_path, create=True):
        pass
