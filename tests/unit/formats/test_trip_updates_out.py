"""The plan as passengers get it. Every feed here is held to the validator's rules."""

import pytest
from msgspec.structs import replace

from tests.railway import Tiny, late
from tests.snapshots import ORIGIN, SKIP, sighted, stop, update
from tests.validator import STOP, TRIP, broken_rules, published
from wissel.clock import format_clock
from wissel.formats.trip_updates import read_trip_updates
from wissel.network.legs import Legs
from wissel.network.types import Copy

RUNS = {"slow": "A 8:00, B 8:10-8:12, C 8:20-8:21, D 8:30", "fast": "A 8:30, C 8:42, D 8:50"}


def told(tiny):
    """By trip id, its relationship and each stop with its times."""
    message = published(tiny)
    assert broken_rules(message, tiny.railway.legs.network) == []

    def written(row):
        times = (e.time - ORIGIN for e in (row.arrival, row.departure) if e.time)
        clocks = "-".join(format_clock(time, seconds=time % 60 != 0) for time in times)
        return f"{row.stop_id or row.stop_sequence} {clocks or 'SKIPPED'}"

    return {
        one.trip.trip_id: (
            TRIP.ScheduleRelationship.Name(one.trip.schedule_relationship),
            ", ".join(map(written, one.stop_time_update)),
        )
        for one in (entity.trip_update for entity in message.entity)
    }


def test_a_plan_is_written_with_real_stops_only_and_reads_back(tmp_path):
    """The express passes B."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("7:55", late("fast", "A", 2), {"kind": "cancelled", "train": "slow"})
    assert told(tiny) == {
        "slow": ("CANCELED", ""),
        "fast": ("SCHEDULED", "A 08:32, C 08:44-08:44, D 08:52"),
    }
    assert published(tiny).entity[1].trip_update.stop_time_update[1].arrival.delay == 120
    slow, fast = read_trip_updates(published(tiny).SerializeToString(), tiny.network).sightings
    assert slow.cancelled and format_clock(fast.not_before[0].time) == "08:32:00"


@pytest.mark.parametrize(
    ("skipped", "expected"),
    [
        ("B", "A 08:00, B SKIPPED, C 08:20-08:21, D 08:30"),
        ("CD", "A 08:00, B 08:10, C SKIPPED, D SKIPPED"),
        ("A", "A SKIPPED, B 08:12, C 08:20-08:21, D 08:30"),
    ],
)
def test_stops_that_are_not_served_are_skipped(tmp_path, skipped, expected):
    """Left out, they would be taken as served with the last delay."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("7:55", sighted(tiny, "7:55", update("slow", *(stop(s, **SKIP) for s in skipped))))
    assert told(tiny)["slow"] == ("SCHEDULED", expected)


def test_a_train_that_is_very_late_still_skips_the_stops_after_its_end(tmp_path):
    """By the timetable it finished long ago. Nobody can board where it ends."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("9:25", late("slow", "A", 90), {"kind": "cancelled", "train": "slow", "station": "C"})
    assert told(tiny)["slow"][1] == "A 09:30, B 09:40-09:41, C 09:49, D SKIPPED"
    ending = published(tiny).entity[0].trip_update.stop_time_update[2].stop_time_properties
    assert ending.pickup_type == STOP.StopTimeProperties.NONE


def test_times_rise_and_no_stop_follows_itself(tmp_path):
    """A run of no minutes, a train that turns at a passing point, and a stop in two rows."""
    runs = {"t": "A 8:00, B 8:00, C 8:10 pass, B 8:20, A 8:30, A 8:35, B 8:45"}
    tiny = Tiny(tmp_path, runs)
    tiny.step("7:55")
    expected = "A 08:00, B 08:00:01-08:00:01, 4 08:20-08:20, A 08:30, 6 08:35, B 08:45"
    assert told(tiny)["t"][1] == expected


@pytest.mark.parametrize(("exact", "kind"), [("", "UNSCHEDULED"), ("1", "SCHEDULED")])
def test_a_trip_without_exact_times_is_unscheduled(tmp_path, exact, kind):
    """So are its stops. It has no delay, and no run that could be cancelled."""
    rows = f"trip_id,start_time,end_time,headway_secs,exact_times\nt,08:00:00,09:00:00,1800,{exact}"
    tiny = Tiny(tmp_path, {"t": "A 0:00, B 0:10"}, frequencies=rows)
    tiny.step("7:55", {"kind": "cancelled", "train": "t/08:00"})
    assert told(tiny)["t"] == (kind, "A 08:30, B 08:40")
    *cancelled, last = (entity.trip_update for entity in published(tiny).entity)
    row = last.stop_time_update[0]
    assert STOP.ScheduleRelationship.Name(row.schedule_relationship) == kind
    assert len(cancelled) == row.departure.HasField("delay") == bool(exact)


def test_added_and_diverted_trains_are_written_to_their_end(tmp_path):
    """Also past the horizon. The diverted train is not called cancelled."""
    tiny = Tiny(tmp_path, RUNS, settings={"horizon_s": 1800})
    stops = stop("D", None, "8:00"), stop("C", "8:30", "8:31"), stop("A", "8:50")
    diverted = stop("A", None, "8:00"), stop("B", "8:10"), stop("A", "8:20")
    updates = update("x", *stops, kind="NEW"), update("slow", *diverted, kind="REPLACEMENT")
    tiny.step("7:55", sighted(tiny, "7:55", *updates))
    assert told(tiny) == {
        "x": ("ADDED", "D 08:00, C 08:30-08:31, A 08:50"),
        "slow": ("REPLACEMENT", "A 08:00, B 08:10-08:10, A 08:20"),
    }
    tiny.step("7:56", sighted(tiny, "7:56"))
    assert {trip: kind for trip, (kind, _) in told(tiny).items()} == {"slow": "SCHEDULED"}


def test_a_train_that_the_feed_lists_twice_is_written_under_both_ids(tmp_path):
    tiny = Tiny(tmp_path, {"slow": RUNS["slow"]})
    tiny.step("7:55", late("slow", "A", 1))
    [slow] = tiny.network.trains
    calls = (*slow.calls[:3], replace(slow.calls[3], stop_sequence=-1))
    slow = replace(slow, calls=calls, copies=(Copy("part", "part", slow.calls[1:]),))
    tiny.railway.legs = Legs(replace(tiny.network, trains=(slow,)))
    assert told(tiny) == {
        "slow": ("SCHEDULED", "A 08:01, B 08:11-08:12, C 08:20"),
        "part": ("SCHEDULED", "B 08:12, C 08:20-08:21, D 08:30"),
    }


def test_the_validator_finds_faults(tmp_path):
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("7:55")
    message = published(tiny)
    slow, fast = (entity.trip_update for entity in message.entity)
    slow.stop_time_update.sort(key=lambda row: -row.stop_sequence)
    fast.trip.trip_id = "ghost"
    codes = [code for code, _ in broken_rules(message, tiny.network)]
    assert codes == ["E002, E036", "E022", "E003, E016"]
