"""`wissel study` as a user runs it, on a line where expresses follow slow trains."""

import csv
import functools
import os
import signal
import subprocess

import psutil
import pytest

from benchmarks.live_system import WISSEL, until
from tests.system import wissel, wissel_json
from tests.tiny_feed import write_feed


def calls(stations, start, pace):
    minutes = {station: start + pace * "ABCDEF".index(station) for station in stations}
    return ", ".join(f"{station} {m // 60}:{m % 60:02}" for station, m in minutes.items())


@pytest.fixture
def study(tmp_path):
    """The command's arguments."""
    starts = range(10 * 60, 11 * 60, 12)
    runs = {f"slow{start}": calls("ABCDEF", start, 9) for start in starts}
    runs |= {f"fast{start}": calls("ACDF", start + 8, 8) for start in starts}
    return "study", write_feed(tmp_path / "feed", runs), "--out-dir", tmp_path / "out", "--jobs=2"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def stored(tmp_path):
    path = tmp_path / "out" / "results.jsonl"
    return path.read_bytes().splitlines(keepends=True)[1:] if path.exists() else []


def test_all_parts_give_tables_and_figures_that_agree_with_plan_and_simulate(study, tmp_path):
    """A scenario is the one that `--random-delays` gives for its number."""
    parts = wissel_json(*study, "--scenarios=2")["parts"]
    assert {part: found["scenarios"] for part, found in parts.items()} == {
        "1": 2,
        "2": 2,
        "areas": 2,
    }
    out = tmp_path / "out"
    assert [path.read_bytes()[:4] for path in out.glob("figure-*.png")] == [b"\x89PNG"] * 6
    assert len(list(out.glob("*.csv"))) == 6
    for part, command, horizon in (("part1", "plan", "60"), ("part2", "simulate", "75")):
        delays = {
            row["strategy"]: float(row["delay_min"])
            for row in rows(out / f"{part}-scenarios.csv")
            if (row["scenario"], row["horizon_min"]) == ("1", horizon)
        }
        as_in_the_paper = ("--at=11:00", "--random-delays=1", "--room=unlimited", "--least-gain=0")
        alone = wissel_json(command, study[1], *as_in_the_paper, "--horizon", horizon)
        assert 0 < delays["lookahead"] == pytest.approx(alone["delay_min"], abs=1e-3)
        assert delays["none"] == pytest.approx(alone["delay_without_control_min"], abs=1e-3)


def test_a_noisy_day_is_compared_with_first_come(study, tmp_path):
    summary = wissel_json(*study, "--part=day", "--scenarios=1", "--jobs=1")["parts"]["day"][
        "summary"
    ]
    loops = [(row["strategy"], row["ignored_percent"]) for row in summary]
    assert loops == [("first_come", 0), ("lookahead", 0), ("lookahead", 20)]
    assert summary[0]["mean_delay_min"] > 0 == summary[0]["delay_saved_percent"]
    assert len(rows(tmp_path / "out" / "day-scenarios.csv")) == 3


def test_more_scenarios_extend_a_study_and_other_settings_are_refused(study, tmp_path):
    """Finished pieces keep their measured times, which shows that they did not run again."""
    wissel(*study, "--part=1", "--scenarios=2", "--jobs=1")
    before = stored(tmp_path)
    assert "3 of 3 scenarios" in wissel(*study, "--part=1", "--scenarios=3").stdout
    assert stored(tmp_path)[:-1] == before
    assert "at was 11:00:00, not 10:30:00" in wissel(*study, "--at=10:30", status=2).stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_study_leaves_no_worker_and_keeps_its_results(study, tmp_path, stop):
    """Ctrl-C reaches every process of the group; the other signals only the first."""
    command = [*WISSEL, *map(str, study), "--part=1", "--scenarios=20000"]
    # Where the tests run as a background job, their children would ignore Ctrl-C.
    heed = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"stderr": subprocess.PIPE, "start_new_session": True, "preexec_fn": heed}
    with subprocess.Popen(command, **options) as process:
        try:
            until(lambda: len(stored(tmp_path)) > 10)
            workers = psutil.Process(process.pid).children()
        finally:
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert len(workers) >= 2
    until(lambda: not any(is_alive(worker) for worker in workers))
    part = wissel_json(*study, "--part=1", "--scenarios=20000", "--budget=0")["parts"]["1"]
    assert 0 < part["scenarios"] <= len(stored(tmp_path))


def test_a_study_stops_in_the_middle_of_a_long_piece(tmp_path):
    """A whole day on the bundled network takes minutes."""
    command = [*WISSEL, "study", "--part=day", "--jobs=1", f"--out-dir={tmp_path}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            children = psutil.Process(process.pid).children
            until(lambda: any(child.cpu_times().user > 0.5 for child in children()))
            process.terminate()
            assert b"Stopped" in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 1


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_budget_ends_a_long_study_with_a_report(study):
    """Running out of time is no failure."""
    result = wissel(*study, "--part=2", "--scenarios=2000", "--budget=0.05")
    assert "of 2,000 scenarios" in result.stdout
    assert "The budget ran out in part 2" in result.stderr


@pytest.mark.parametrize(
    ("argument", "message"),
    [("--at=04:00", "no train leaves in the hour before 04:00"), ("--budget=nan", "--budget")],
)
def test_bad_input_is_refused(study, argument, message):
    """With exit status 2 and the cause."""
    assert message in wissel(*study, argument, status=2).stderr
