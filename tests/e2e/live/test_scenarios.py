"""Each recording in tests/scenarios/ must replay, and a version 1 data folder must open.

`version-1.wissel` and the folder hold the same run: across midnight, with every kind of
disturbance, a sighting and a decision. Its best plans are clear, so a better search can't change
them. `version-2.wissel` has limited room, passengers, and a blockage without an end whose measures
are accepted, revised and undone. `choice-of-track.wissel` has one change of track accepted, and one
rejected. They stand for users' files, so don't make them again.
"""

import asyncio
from pathlib import Path

import pytest

from tests.records import unpacked
from tests.system import wissel, wissel_json
from wissel.bus.connection import connected
from wissel.bus.subjects import Subjects
from wissel.operation.journal import Closed
from wissel.recording import read_recording
from wissel_services.launch.processes import Children
from wissel_services.launch.server import free_port, start_server
from wissel_services.timetable.run import Journal

TESTS = Path(__file__).parents[2]
VERSION_1 = TESTS / "scenarios" / "version-1.wissel"


@pytest.mark.parametrize("file", sorted(TESTS.glob("scenarios/[!.]*")), ids=lambda file: file.name)
def test_the_scenario_replays(wissel_replay, file):
    assert wissel_replay(file) > 0


@pytest.fixture
def folder(tmp_path):
    return unpacked(tmp_path)


def test_a_version_1_record_is_listed_and_exported(folder):
    recording = read_recording(VERSION_1)
    listed = wissel_json("outcomes", "--data-dir", folder, "--out", folder / "steps.csv")
    assert len(listed["steps"]) == recording.count_steps()
    assert len((folder / "steps.csv").read_text().splitlines()) == 1 + len(listed["steps"])
    wissel("export", "--data-dir", folder, "--out", folder / "run.wissel")
    assert read_recording(folder / "run.wissel").journal == recording.journal
    assert "no run 'x'" in wissel("outcomes", "--data-dir", folder, "--run=x", status=2).stderr


def test_version_1_streams_give_the_run_back(folder):
    """From its checkpoint: the journal before that is taken away."""
    recording = read_recording(VERSION_1)

    async def recover(address):
        async with connected(address, Subjects(), "test") as bus:
            await bus.jetstream.purge_stream(bus.subjects.journal_stream, seq=5)
            await (journal := Journal(bus)).recover()
            return journal.run

    with Children() as children:
        run = asyncio.run(recover(start_server(children, folder, free_port(), durable=False)))
    assert (run.id, run.whole, run.position) == (recording.run, True, len(recording.journal))
    last = [entry for entry in recording.entries() if isinstance(entry, Closed)][-1]
    assert run.railway.state.history[-1].delay_s == last.delay_s > 0
    assert {"late", "blocked", "speed"} <= {one.kind for one in run.railway.ledger.standing()}
