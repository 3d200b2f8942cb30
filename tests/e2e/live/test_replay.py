"""`wissel replay` when the plans differ, with another method, and on deployed controllers."""

from pathlib import Path

import pytest
from msgspec import structs

from tests.live import LATE, STANDING_CLOCK, deployed
from tests.records import unpacked
from tests.system import wissel, wissel_json
from wissel.errors import InputError
from wissel.formats.codec import decode, encode
from wissel.operation.journal import Accepted, Entry
from wissel.recording import read_recording, write_recording

RECORDING = Path(__file__).parents[2] / "scenarios" / "version-1.wissel"


@pytest.fixture
def tampered(tmp_path):
    """The recording without its first disturbance, and the number of the step that took it in."""
    recording = read_recording(RECORDING)
    entries = [decode(message, Entry) for message in recording.journal]
    first = next(entry for entry in entries if isinstance(entry.body, Accepted))
    journal = tuple(encode(entry) for entry in entries if entry is not first)
    write_recording(structs.replace(recording, journal=journal), tmp_path / "run.wissel")
    closed = (entry.body for entry in entries if getattr(entry.body, "delay_s", 0))
    return tmp_path / "run.wissel", next(closed).step


def test_the_first_step_and_the_trains_that_differ_are_named(tampered):
    file, step = tampered
    result = wissel_json("replay", file, status=1)
    assert result["first_difference"]["step"] == step == result["steps"]
    assert "slow" in result["first_difference"]["trains"]
    assert "back" not in result["first_difference"]["trains"]


async def test_the_fixture_fails_on_a_difference_also_in_an_async_test(wissel_replay, tampered):
    file, step = tampered
    with pytest.raises(pytest.fail.Exception, match=f"step {step} at .* differs.*slow"):
        wissel_replay(file)


def test_another_strategy_is_compared_over_every_step():
    result = wissel_json("replay", RECORDING, "--strategy=none")
    assert result["steps"] == read_recording(RECORDING).count_steps() and not result["same"]
    assert result["delay_min"] > result["recorded_delay_min"]


def test_the_fixture_finds_a_file_beside_the_test(wissel_replay, tmp_path, monkeypatch):
    """One in the working directory goes first."""
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"live/test_replay\.py is not a Wissel recording"):
        wissel_replay("test_replay.py")
    Path("test_replay.py").write_bytes(RECORDING.read_bytes()[:-1])
    with pytest.raises(InputError, match="cut off"):
        wissel_replay("test_replay.py")


def test_a_cut_off_file_is_bad_input(tmp_path):
    (tmp_path / "cut").write_bytes(RECORDING.read_bytes()[:-1])
    assert "cut off or damaged" in wissel("replay", tmp_path / "cut", status=2).stderr


def test_deployed_controllers_replay_beside_a_live_run_that_notices_nothing(tmp_path):
    """They replay a stretch from within a run, which starts from a state and crosses midnight."""
    stretch = tmp_path / "stretch.wissel"
    wissel("export", "--data-dir", unpacked(tmp_path / "old"), "--from=23:45:30", "--out", stretch)
    with deployed(tmp_path, *STANDING_CLOCK, "--deadline=30") as (system, client):
        controller = system.services["controller-0"]
        before = client.plan_with(client.disturb(**LATE))
        turns = controller.metric("wissel_turn_seconds_count")
        assert wissel_json("replay", stretch, "--nats", system.url)["same"]
        assert controller.metric("wissel_turn_seconds_count") > turns
        assert client.heard[-1] == before and len(client.inputs().disturbances) == 1
        after = client.plan_with(client.disturb(**LATE | {"train": "slow-E-0800", "station": "E"}))
        assert (after["run"], after["step"]) == (before["run"], before["step"] + 1)

        controller.end()
        result = wissel("replay", RECORDING, "--nats", system.url, status=1)
        assert "controller of area 0" in result.stderr
        streams = client.run(client.bus.jetstream.streams_info())
        assert not [info for info in streams if "run-" in info.config.name]
