"""`wissel plan`, `simulate` and `demo`, run as a user would."""

import csv
import json
import subprocess
import sys

import pytest

from tests.railway import OVERTAKE
from tests.system import wissel, wissel_json
from tests.tiny_feed import named_trips, write_feed, write_rows

TIGHT = ("--running-share", 1)


@pytest.fixture
def feed(tmp_path):
    return write_feed(tmp_path / "feed", OVERTAKE, trips=named_trips(slow="=1+1,", fast="500,"))


@pytest.fixture
def delays(tmp_path):
    return write_rows(tmp_path / "delays.csv", "train,station,delay_min", "slow,A,5")


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_plan_tells_a_dispatcher_and_writes_the_timetable(feed, delays, tmp_path):
    """A train number that looks like a formula stays text."""
    out = tmp_path / "new.csv"
    said = wissel("plan", feed, "--at", "09:55", "--delays", delays, "--out", out, *TIGHT).stdout
    assert "Hold IC =1+1 at Station A until 10:09, for 500." in said
    assert "first come, first served        9.0 min" in said
    assert "18.0 min (first come 32.0, every order kept 32.0)" in said
    slow = [row for row in rows_of(out) if row["train"] == "slow"]
    assert [(row["station"], row["departure"]) for row in slow] == [
        ("A", "10:09:00"),
        ("B", "10:19:00"),
    ]
    assert slow[0]["number"] == "'=1+1"


def test_plan_shows_one_area(feed, delays):
    command = ("plan", feed, "--at", "09:55", "--delays", delays, "--areas", 2, *TIGHT)
    (instruction,) = wissel_json(*command)["instructions"]
    other = 1 - int(instruction["area"])
    assert f"No instructions for area {other}." in wissel(*command, "--area", other).stdout
    assert wissel_json(*command, "--area", instruction["area"])["instructions"] == [instruction]


def test_simulate_gives_the_same_in_one_process_and_over_the_bus(feed, delays, tmp_path):
    """Step for step, so the realised timetables are equal."""
    command = ("simulate", feed, "--at", "10:02", "--delays", delays, "--areas", 2, *TIGHT)
    local = wissel_json(*command, "--out", tmp_path / "local.csv")
    remote = wissel_json(*command, "--out", tmp_path / "bus.csv", "--bus")
    assert (local["delay_without_control_min"], local["delay_min"]) == (32, 18)
    assert (remote["delay_min"], remote["steps"]) == (18, local["steps"])
    assert remote["instructions"] == local["instructions"]
    assert [each["train"] for each in local["instructions"]] == ["=1+1"]
    assert rows_of(tmp_path / "bus.csv") == rows_of(tmp_path / "local.csv") != []


def test_the_bus_gives_the_very_same_national_plan(tmp_path):
    """Four controllers trade boundary times on the bundled network."""
    plans = []
    for name, more in (("local", ()), ("bus", ("--bus",))):
        scenario = ("--date", "2024-05-14", "--at", "08:00", "--random-delays", 2)
        files = ("--write-plan", tmp_path / name, "--write-problem", tmp_path / f"{name}.json")
        summary = wissel_json("plan", *scenario, *files, *more, process=bool(more))
        plan = json.loads((tmp_path / name).read_text())
        plans.append((summary | {"seconds": 0}, plan | {"seconds": 0}))
    assert plans[0] == plans[1]
    assert (tmp_path / "local.json").read_bytes() == (tmp_path / "bus.json").read_bytes()
    assert plans[0][0]["delay_min"] < plans[0][0]["delay_without_control_min"]


def test_a_dutch_plan_passes_the_outside_check(shared_data, tmp_path):
    """And the cost that it finds is the delay that `plan` reports."""
    files = tmp_path / "problem.json.gz", tmp_path / "plan.json"
    scenario = (shared_data / "feeds/nl-2023-05-16.zip", "--at", "11:00", "--random-delays", 1)
    summary = wissel_json("plan", *scenario, "--write-problem", files[0], "--write-plan", files[1])
    checker = [sys.executable, shared_data.parent / "tools/check_plan.py", *files]
    cost = float(subprocess.run(checker, capture_output=True, check=True).stdout)
    assert cost == pytest.approx(60 * summary["delay_min"])


def test_the_demo_saves_delay():
    """It needs no data, and no server."""
    result = wissel_json("demo")
    assert result["delay_min"] < result["delay_without_control_min"]
    assert result["advice"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gone.zip"], ["gone.zip"]),
        (["broken.zip"], ["broken.zip", "zip"]),
        (["feed", "--date", "2024-05-20"], ["2024-05-20", "2024-05-14"]),
        (["feed", "--delays", "gone.csv"], ["gone.csv", "No such file"]),
        (["feed", "--delays", "train.csv"], ["train.csv, line 2", "'slwo'", "slow"]),
        (["feed", "--delays", "station.csv"], ["station.csv, line 2", "Station A"]),
        (["feed", "--horizon", "0"], ["horizon"]),
        (["feed", "--at", "29:30"], ["next day"]),
        (["feed", "--out", "nowhere/new.csv"], ["nowhere"]),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(feed, tmp_path, monkeypatch, arguments, words):
    """With the nearest name where one is unknown, and never a traceback."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.zip").write_bytes(b"PK\x03\x04 cut off")
    write_rows(tmp_path / "train.csv", "train,station,delay_min", "slwo,A,5")
    write_rows(tmp_path / "station.csv", "train,station,delay_min", "slow,StatoinA,5")
    message = wissel("plan", "--at", "09:55", *arguments, status=2).stderr
    assert [word for word in words if word not in message] == [], message
