"""Turnarounds are inferred where they repeat, and a table corrects them."""

import pytest

from tests.railway import Tiny, late
from tests.tiny_feed import EVERY_DAY, load, named_trips, write_rows
from wissel.clock import format_clock
from wissel.formats.feed import load_feed
from wissel.formats.train_tables import write_train_tables


def service(waits, *, every=30, running=40, onward="A"):
    """Trains in0, in1, ... from A to B, and out0, out1, ... that leave so many minutes after."""
    runs = {}
    for k, wait in enumerate(waits):
        arrives = 480 + every * k + running
        minutes = arrives - running, arrives, arrives + wait, arrives + wait + running
        a, b, c, d = (format_clock(60 * minute, seconds=False) for minute in minutes)
        runs |= {f"in{k}": f"A {a}, B {b}", f"out{k}": f"B {c}, {onward} {d}"}
    return runs


def turns(loaded):
    """The day's turnarounds at B."""
    network, trains = loaded.network, loaded.network.trains
    return [
        f"{first.number}>{trains[link.to_train].number} {link.source}"
        for link in network.links
        if (first := trains[link.from_train]).date == network.date
        and network.stations[first.calls[-1].station].id == "B"
    ]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (service([8, 9, 8]), "in0>out0 in1>out1 in2>out2"),
        (service([8, 8]), ""),
        (service([6, 12, 20]), ""),
        (service([8, 8, 8, 20]), "in0>out0 in1>out1 in2>out2"),
        (service([2, 2, 2, 2]), "in0>out1 in1>out2 in2>out3"),
        (service([2, 9, 14], running=5), "in0>out0 in1>out1 in2>out2"),
        (service([2, 2, 2], every=300, running=120), ""),
        (service([90, 90, 90], every=240), ""),
        (service([8, 8, 8], onward="C"), ""),
    ],
)
def test_a_wait_that_repeats_three_times_is_a_turnaround(tmp_path, runs, expected):
    """Two minutes are too few, unless one unit runs the line. Nor does a train turn onwards."""
    assert turns(load(tmp_path, runs)) == [f"{turn} timetable" for turn in expected.split()]


def test_none_is_inferred_on_a_route_whose_blocks_follow_the_units(tmp_path):
    """The feed knows better."""
    runs = service([8] * 5)
    blocks = {trip: f"{trip},{trip[-1] if trip[-1] in '01' else ''}" for trip in runs}
    assert turns(load(tmp_path, runs, trips=named_trips(**blocks))) == [
        "in0>out0 feed",
        "in1>out1 feed",
    ]


def test_a_shuttle_waits_for_its_only_unit(tmp_path):
    """It arrives at 08:25, and needs five minutes to turn."""
    tiny = Tiny(tmp_path, service([7, 7, 7], running=5))
    tiny.step("7:55", late("in0", "A", 20))
    assert tiny.times("out0") == "08:30 08:35"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("B,in0,out1", ["in0>out1 table"]),
        ("B,,", []),
        ("A,,", [f"in{k}>out{k} timetable" for k in range(3)]),
    ],
)
def test_a_table_replaces_what_is_inferred_at_the_stations_that_it_names(tmp_path, rows, expected):
    """What is then written reads back to the same, on the days around too."""
    table = write_rows(tmp_path / "table.csv", "station,train,next_train", rows)
    loaded = load(tmp_path, service([8, 8, 8]), calendar=EVERY_DAY, options={"turnarounds": table})
    assert (turns(loaded), loaded.warnings) == (expected, [])
    _, written = write_train_tables(loaded, tmp_path)
    again = load_feed(tmp_path / "feed", date=loaded.date, turnarounds=written)
    assert again.network == loaded.network


def test_off_infers_none_and_a_row_without_effect_is_named(tmp_path):
    """Here the second train leaves before the first has arrived."""
    runs = service([8, 8, 8])
    assert load(tmp_path, runs, options={"turnarounds": "off"}).network.links == ()
    table = write_rows(tmp_path / "table.csv", "station,train,next_train", "B,in2,out0")
    assert "line 2 is not used" in load(tmp_path, runs, options={"turnarounds": table}).warnings[0]
