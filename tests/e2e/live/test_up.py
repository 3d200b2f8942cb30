"""`wissel up` as a whole: its children, its data folder, its clock and its end."""

import datetime as dt
import functools
import resource
import signal
import subprocess
import time

import psutil
import pytest

from benchmarks.live_client import Client
from benchmarks.live_line import train_id, write_line
from benchmarks.live_system import WISSEL, Deployment, until
from tests.live import LATE, STANDING_CLOCK, recording_in, sightings_in, snapshot, with_added_trip
from tests.system import up, wissel, wissel_json
from wissel.bus import plain
from wissel.operation.journal import DayChanged
from wissel_services.launch.server import server_binary


@pytest.fixture
def feed(tmp_path):
    return write_line(tmp_path / "feed")


def child(process, word):
    return next(one for one in psutil.Process(process.pid).children() if word in one.cmdline())


def all_gone(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(is_alive, processes))


def test_children_are_restarted_and_a_later_up_resumes_the_run(feed, tmp_path):
    """The server and the timetable service die together. A polled file is taken in, once.

    Before that, the server can't write for a while, as on a full disk.
    """
    origin = int(dt.datetime(2024, 5, 14, tzinfo=dt.UTC).timestamp())
    (live := tmp_path / "live.pb").write_bytes(snapshot(origin + 8 * 3600, "fast-E-0800", "E", 300))
    data = tmp_path / "data"
    options = (feed, "--areas=1", *STANDING_CLOCK, "--data-dir", data, "--realtime", live)
    with up(*options) as system, Client(system.nats) as client:
        assert system.plan(lambda plan: plan["inputs"] == 1)["delay_min"] > 0
        server = child(system.process, server_binary())
        server.rlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        first = client.disturb(**LATE)
        assert first["accepted"] and all_gone([server])
        for victim in [child(system.process, word) for word in ("timetable", server_binary())]:
            victim.kill()
        before = client.plan_with(client.disturb(**LATE | {"train": "slow-A-0830"}))
        assert before["run"] == first["run"] and before["inputs"] == 3
        assert "another Wissel" in wissel("up", "--port=0", *options, status=2).stderr
        children = psutil.Process(system.process.pid).children()
    assert system.process.returncode == 0 and all_gone(children)

    with up(*options) as system:
        after = system.plan(lambda plan: not plan["areas_missing"])
        assert after["step"] > before["step"]
        assert (after["delay_min"], after["inputs"]) == (before["delay_min"], 3)
        system.process.terminate()
        assert system.process.wait() == 0
    assert len(wissel_json("outcomes", "--data-dir", data)["runs"]) == 1
    assert len(sightings_in(recording_in(data))) == 1


@pytest.mark.parametrize(
    ("command", "how"),
    [
        (["up", "--port=0"], signal.SIGKILL),
        (["up", "--port=0"], signal.SIGTERM),
        (["plan", "--bus"], signal.SIGINT),
        (["plan", "--bus"], signal.SIGTERM),
        (["plan", "--bus"], signal.SIGKILL),
    ],
)
def test_no_process_or_file_is_left(feed, tmp_path, monkeypatch, command, how):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    arguments = [*WISSEL, *command, str(feed), "--at=08:00", "--areas=1"]
    # Where the tests run as a background job, their children would ignore Ctrl-C.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        until(lambda: len(psutil.Process(process.pid).children()) >= 6)
        children = psutil.Process(process.pid).children()
        assert list(scratch.iterdir())
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    until(lambda: all_gone(children) and not list(scratch.iterdir()), 20)


def test_real_time_on_an_external_server_keeps_disturbances_through_new_settings(feed, tmp_path):
    """Other settings start a new run. The trains are late all the same."""
    soon = int(time.time()) % 86_400 // 60 + 40
    with Deployment(tmp_path / "bus") as bus, Client(bus.url) as client:
        options = (feed, "--areas=1", "--nats", bus.url, "--data-dir", tmp_path / "data")
        with up(*options):
            reply = client.disturb(**LATE | {"train": train_id("slow", "A", soon)})
            plan = client.plan_with(reply)
            edition = client.edition()
            assert abs(edition.clock.at(time.time()) - time.time()) < 2 and plan["advice"]
        with up(*options, "--strategy=global"):
            plan = client.plan(lambda plan: plan["run"] != reply["run"] and plan["advice"])
            assert plan["strategy"] == "global"
            assert [one.id for one in client.inputs().disturbances] == [reply["id"]]
    assert not (tmp_path / "data" / "jetstream").exists()


def test_a_late_and_an_added_train_last_through_midnight_a_restart_and_a_replay(feed, tmp_path):
    (delays := tmp_path / "delays.csv").write_text("train,station,delay_min\nslow-A-2330,C,600\n")
    data = tmp_path / "data"
    options = (feed, "--areas=1", "--date=2024-05-14", "--at=23:40", "--speed=300")
    with up(*options, "--delays", delays, "--data-dir", data) as system:
        with Client(system.nats) as client:
            client.plan(lambda plan: plan["inputs"] == 1)
            extra = with_added_trip(
                int(dt.datetime(2024, 5, 14, 23, 58, tzinfo=dt.UTC).timestamp())
            )
            client.run(plain.submit(client.bus, client.bus.subjects.trip_updates, extra))
            client.plan(lambda plan: plan["date"] == "2024-05-15")
            child(system.process, "timetable").kill()
            after = client.plan_with(client.disturb(**LATE))
            assert [train.number for train in client.edition().bulletin.added] == ["extra"]
        assert after["date"] == "2024-05-15" and after["inputs"] == 3 and after["delay_min"] > 500
    assert sum(isinstance(entry, DayChanged) for entry in recording_in(data).entries()) == 1
    wissel("export", "--data-dir", data, "--out", tmp_path / "night.wissel")
    wissel("replay", tmp_path / "night.wissel")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--time-limit=5", "--deadline=8"], "twice the time limit"),
        (["--speed=nan"], "the speed"),
        (["--realtime=ftp://127.0.0.1/feed"], "http or https"),
    ],
)
def test_bad_settings_are_refused_before_anything_starts(options, cause):
    assert cause in wissel("up", "--port=0", *options, status=2).stderr


def test_a_child_that_refuses_its_settings_ends_it(feed, tmp_path):
    (tmp_path / "record.sqlite").write_text("not a database, but longer than a header would be")
    result = wissel("up", feed, "--areas=1", "--port=0", "--data-dir", tmp_path, status=2)
    assert "record.sqlite" in result.stderr


@pytest.mark.parametrize(
    "command", [["up", "--port=0"], ["disturb", "--kind=cancelled", "--train=1"]]
)
def test_a_bus_that_is_gone_is_named_at_once(tmp_path, command):
    with Deployment(tmp_path) as bus:
        pass
    assert "can't reach NATS" in wissel(*command, "--nats", bus.url, status=1).stderr
