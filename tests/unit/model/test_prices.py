"""Planning for passengers, from the table to the results."""

import json

import pytest

import wissel
from tests import tiny_feed
from tests.railway import blocked, late
from tests.system import wissel as command
from wissel.errors import InputError, InputWarning

MERGING = {
    "long": "A 11:00, C 11:10-11:11, D 11:21, E 11:31, F 11:41",
    "short": "X 11:04, C 11:14-11:15, D 11:25",
}
"""With `long` 4 minutes late, both want to leave C at 11:15, and one must wait 3 minutes."""
PLACES = tiny_feed.LINE | {"X": (20, 10)}
TIGHT = {"at": "10:55", "running_share": 1.0}


def network(folder, rows, runs=MERGING, **files):
    """The stations that `rows` don't name have no boardings."""
    feed = tiny_feed.write_feed(folder / "feed", runs, places=PLACES, **files)
    named = {row.split(",")[0] for row in rows.split()}
    stops = {call.split()[0] for calls in runs.values() for call in calls.split(",")}
    rows += "".join(f" {stop},0" for stop in sorted(stops - named))
    table = tiny_feed.write_rows(folder / "people.csv", "station,boardings", rows)
    return wissel.read_feed(feed, date=tiny_feed.DATE, passengers=table, turnarounds="off")


def leaves(result, trip, station):
    rows = result.timetable
    return next(r["departure"] for r in rows if (r["train"], r["station"]) == (trip, station))


@pytest.mark.parametrize("strategy", ["global", "lookahead", "dmpc4"])
@pytest.mark.parametrize(("rows", "first"), [("A,10 X,500", "short"), ("A,500 X,10", "long")])
def test_the_full_train_goes_first(tmp_path, strategy, rows, first):
    delays = [late("long", "A", 4)]
    result = wissel.plan(network(tmp_path, rows), delays=delays, strategy=strategy, **TIGHT)
    assert leaves(result, first, "C") == "11:15:00"
    # Everybody on `long` loses 4 minutes, and some of the ten on the second train 3 more.
    assert 0 < result.passenger_delay_min - 4 * (500 if first == "long" else 10) < 10 * 3


def test_advice_saves_minutes_of_trains_and_of_passengers(tmp_path):
    """`short` gains 3 minutes at two events, and `long` loses 3 at six."""
    result = wissel.plan(network(tmp_path, "A,10 X,500"), delays=[late("long", "A", 4)], **TIGHT)
    (line,) = result.advice
    assert line["saves_min"] == result.delay_without_control_min - result.delay_min == 6 - 18
    saved = result.bulletin.unadvised_passenger_delay_s / 60 - result.passenger_delay_min
    assert line["saves_passenger_min"] == pytest.approx(saved, abs=3)
    assert saved > 0


def test_people_who_alight_beyond_the_horizon_count(tmp_path):
    runs = MERGING | {"long": "A 11:00, C 11:10-11:11 pass, D 11:21 pass, E 11:31 pass, F 11:41"}
    feed = network(tmp_path, "A,500 X,100", runs)
    result = wissel.plan(feed, delays=[late("long", "A", 5)], horizon=22, **TIGHT)
    assert leaves(result, "short", "C") == "11:19:00"
    assert result.passenger_delay_min > 500 * 5


def test_empty_trains_are_still_put_in_the_best_order(tmp_path):
    runs = MERGING | {"evening": "F 20:00, E 20:10"}
    result = wissel.plan(network(tmp_path, "F,100", runs), delays=[late("long", "A", 20)], **TIGHT)
    assert (leaves(result, "short", "C"), result.passenger_delay_min) == ("11:15:00", 0)


@pytest.mark.parametrize(
    ("rows", "held"), [("A,500 C,5 D,5000000", True), ("A,5 C,500 D,5000000", False)]
)
def test_a_connection_is_held_for_many_and_broken_for_few(tmp_path, rows, held):
    files = {
        "transfers": "from_stop_id,to_stop_id,transfer_type,from_trip_id,to_trip_id\nC,C,1,in,on"
    }
    runs = {"in": "A 11:00, C 11:10", "on": "C 11:15, D 11:25"}
    feed = network(tmp_path, rows, runs, **files)
    # By the paper's price, a wait of 17 minutes is too long, and one of 7 is not.
    result = wissel.plan(feed, delays=[late("in", "A", 20 if held else 10)], **TIGHT)
    assert leaves(result, "on", "C") == ("11:32:00" if held else "11:15:00")
    assert result.passenger_delay_min == pytest.approx(505 * 17 if held else 5 * 60, rel=0.01)


def test_cancelled_stops_count_in_a_step_and_in_a_closed_loop(tmp_path):
    feed = network(tmp_path, "A,100", {"one": "A 11:00, B 11:10", "two": "A 11:20, B 11:30"})
    delays = [{"kind": "cancelled", "train": "one"}]
    for run in (wissel.plan, wissel.simulate):
        assert run(feed, delays=delays, **TIGHT).passenger_delay_min == 50 * 20


def test_nobody_gets_through_a_blockage_on_a_train_beyond_the_horizon(tmp_path):
    feed = network(tmp_path, "A,100", {"one": "A 11:00, B 11:10", "two": "A 11:20, B 11:30"})
    result = wissel.plan(feed, delays=[blocked("10:55", "11:45")], horizon=10, **TIGHT)
    assert result.passenger_delay_min == 50 * 45


def test_the_command_reports_it_only_with_the_table(tmp_path):
    network(tmp_path, "A,500 X,10")
    delays = tiny_feed.write_rows(tmp_path / "late.csv", "train,station,delay_min", "long,A,4")
    plan = ("plan", tmp_path / "feed", "--at", "10:55", "--delays", delays)
    assert json.loads(command(*plan, "--json").stdout)["passenger_delay_min"] is None
    assert "Passengers" not in command(*plan).stdout
    assert "estimated loads" in command(*plan, "--passengers", tmp_path / "people.csv").stdout


def test_stations_that_the_table_lacks_are_estimated_on_its_scale_and_named(tmp_path):
    feed = tiny_feed.write_feed(
        tmp_path / "feed", {"out": "A 11:00, B 11:10", "back": "B 12:00, A 12:10"}
    )
    table = tiny_feed.write_rows(tmp_path / "people.csv", "station,boardings", "A,300 B,")
    with pytest.warns(InputWarning, match="estimated from the service at Station B$"):
        loaded = wissel.read_feed(feed, passengers=table)
    result = wissel.plan(loaded, delays=[late("back", "B", 2)], **TIGHT)
    assert result.passenger_delay_min == 300 * 2


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,-1", "line 2.*from 0 to"),
        ("A,5 C,many", "line 3.*not a number"),
        ("A,5 A,6", "line 3.*other boardings on line 2"),
        ("Nowhere,5", "line 2.*Nowhere"),
        ("A,0", "no boardings at any station"),
    ],
)
def test_a_bad_table_is_refused_with_line_and_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        network(tmp_path, rows)
