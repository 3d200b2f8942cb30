"""Stations and sections that hold only so many trains, on lines small enough to work by hand."""

import pytest

from tests import tiny_feed
from tests.railway import Tiny, blocked, late
from wissel.clock import parse_clock
from wissel.dmpc.method import STRATEGIES
from wissel.errors import InputError
from wissel.formats.codec import decode, encode
from wissel.operation.inputs import Sighted
from wissel.operation.railway import State
from wissel.simulation.dispatch import LocalDispatch
from wissel.traffic.sightings import Moment, Sighting

PASSING = {
    "slow": "A 10:00, B 10:10-10:11, C 10:20-10:21, D 10:30",
    "fast": "A 10:06, B 10:16-10:17, D 10:35",
}
STUCK_AT_B = {"kind": "dwell", "train": "slow", "station": "B", "delay_min": 20}
QUEUE = {
    "one": "A 10:00, B 10:04-10:05, C 10:07-10:08, D 10:12",
    "two": "A 10:05, B 10:09-10:10, C 10:12-10:13, D 10:17",
    "three": "A 10:10, B 10:14-10:15, C 10:17-10:18, D 10:22",
}
BOTH_WAYS = {
    "east": "A 10:00, B 10:10-10:11, C 10:20",
    "west": "C 10:00, B 10:10-10:11, A 10:20",
}


def seen(tiny, trip, *moments):
    observed = tuple(Moment(call, leaves, parse_clock(time)) for call, leaves, time in moments)
    return Sighting(tiny.key(trip), observed=observed)


def room_of(network):
    return {station.id: (station.tracks, station.source) for station in network.stations}


@pytest.mark.parametrize(
    ("room", "fast"),
    [
        ({}, "10:06 10:31:30"),
        ({"stations": "B,3"}, "10:06 10:16"),
        ({"options": {"room": "unlimited"}}, "10:06 10:16"),
    ],
)
def test_a_train_overtakes_only_where_there_is_a_passing_track(tmp_path, room, fast):
    """`slow` stands at B until 10:31. Without a third track, `fast` gets in 30 s later."""
    tiny = Tiny(tmp_path, PASSING, **room)
    bulletin = tiny.step("10:07", STUCK_AT_B)
    assert tiny.times("fast").startswith(fast + " ")
    assert (len(bulletin.advice), bulletin.overfull) == (1 if room else 0, ())


@pytest.mark.parametrize("areas", [1, "A,west B,east C,east D,east"])
def test_one_tight_spot_in_the_timetable_makes_no_passing_track(tmp_path, areas):
    """At 08:11 one train enters B as another leaves, so B is one place of two tracks."""
    tight = {"x": "A 8:00, B 8:10-8:11, C 8:20", "y": "A 8:03, B 8:11-8:14, C 8:23"}
    tiny = Tiny(tmp_path, PASSING | tight, strategy="lookahead", areas=areas)
    assert tiny.step("10:07", STUCK_AT_B).advice == ()
    assert tiny.times("fast").startswith("10:06 10:16 10:34 ")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_queue_backs_up_and_waits_at_platforms(tmp_path, strategy):
    """C-D opens at 11:00. C and B hold one train each, so `three` stays at A.

    Each train sets out so as to arrive 30 s after the one ahead has left.
    """
    tiny = Tiny(tmp_path, QUEUE, strategy=strategy, areas="A,west B,west C,east D,east")
    tiny.step("09:55", blocked("10:00", "11:00", "CD"))
    assert tiny.times("one") == "10:00 10:04 10:05 10:07 11:00 11:04"
    assert tiny.times("two").startswith("10:05 10:09 ")
    assert tiny.times("two").endswith(" 11:00:30 11:03 11:07")
    assert tiny.times("three").endswith(" 11:03:30 11:06 11:10")
    assert not tiny.bulletin.overfull


def test_a_train_that_cannot_enter_is_held_at_the_station_before(tmp_path):
    tiny = Tiny(tmp_path, {trip: QUEUE[trip] for trip in ("one", "two")})
    tiny.step("09:55", blocked("10:00", "11:00", "CD"))
    assert tiny.times("two") == "10:05 10:09 10:58:30 11:00:30 11:03 11:07"


def test_a_full_loop_keeps_the_next_train_out_of_the_single_track(tmp_path):
    """B holds two. `east` and `next` must not both wait there, or `west` could never pass."""
    runs = BOTH_WAYS | {"next": "A 10:21, B 10:31-10:32, C 10:41"}
    tiny = Tiny(tmp_path, runs, strategy="none", sections="A,C,1", stations="B,2")
    tiny.step("09:55", late("west", "C", 40))
    assert tiny.times("east") == "10:00 10:10 10:51 11:00"
    assert tiny.times("next").startswith("11:01 ")


def test_observed_trains_overrule_the_handovers_in_force(tmp_path):
    """`fast` was to follow `slow` into B, but is seen there first."""
    tiny = Tiny(tmp_path, PASSING)
    tiny.step("09:55")
    sightings = (
        seen(tiny, "fast", (0, True, "10:06"), (1, False, "10:16")),
        seen(tiny, "slow", (0, True, "10:09")),
    )
    bulletin = tiny.step("10:16:30", Sighted(1, sightings))
    assert tiny.times("fast") == "10:06 10:16 10:17 10:26 10:26 10:35"
    assert tiny.times("slow").startswith("10:09 10:19 10:20 ")
    assert bulletin.overfull == ()


def test_trains_that_are_seen_in_a_full_place_overfill_it_and_that_is_said(tmp_path):
    """The third train gets in only when both have left."""
    tiny = Tiny(tmp_path, QUEUE)
    inside = [
        seen(tiny, trip, (0, True, leaves), (1, False, arrives))
        for trip, leaves, arrives in (("one", "10:00", "10:04"), ("two", "10:05", "10:09"))
    ]
    bulletin = tiny.step("10:11", Sighted(1, tuple(inside)), blocked("10:04", "10:30", "BC"))
    (place,) = bulletin.summary()["overfull"]
    assert (place["place"], place["tracks"], place["trains"]) == (
        "Station B, track 1",
        1,
        ("one", "two"),
    )
    assert "already" in place["reason"]
    assert tiny.times("three").startswith("10:10 10:33:30 ")


def test_opposing_trains_in_a_single_track_without_a_loop_still_get_a_plan(tmp_path):
    runs = {"east": BOTH_WAYS["east"], "west": "C 10:30, B 10:40-10:41, A 10:50"}
    tiny = Tiny(tmp_path, runs, sections="A,C,1")
    both = seen(tiny, "east", (0, True, "10:30")), seen(tiny, "west", (0, True, "10:30"))
    bulletin = tiny.step("10:32", Sighted(1, both))
    (place,) = bulletin.overfull
    assert (place.place, place.tracks, set(place.trains)) == ("Station B", 1, {"east", "west"})
    assert "no other way" in place.reason


@pytest.mark.parametrize(("stations", "delay_min"), [(None, 84), ("B,4", 84), ("B,2,,yes", 0)])
def test_past_a_one_track_blockage_trains_meet_only_at_a_crossover(tmp_path, stations, delay_min):
    """Without one, a train waits 21 minutes at its origin, which counts at its four events."""
    tiny = Tiny(tmp_path, BOTH_WAYS, stations=stations)
    assert tiny.step("09:55", blocked("09:56", "12:00", "AC", track=1)).delay_s == 60 * delay_min


def test_a_train_changes_track_at_the_last_crossover_before_a_blockage(tmp_path):
    """Only A-B is blocked, but B has no crossover, so both trains share the track up to C."""
    tiny = Tiny(tmp_path, BOTH_WAYS, stations="B,2,,no")
    assert tiny.step("09:55", blocked("09:56", "12:00", "AB", track=1)).delay_s == 60 * 84


def test_a_turning_train_keeps_its_track(tmp_path):
    """B has one track, on which `out` stands until it leaves as `back`."""
    runs = {"out": "A 10:00, B 10:10", "back": "B 10:20, A 10:30", "next": "A 10:15, B 10:25"}
    trips = tiny_feed.named_trips(out="1,unit", back="2,unit", next="3,")
    tiny = Tiny(tmp_path, runs, trips=trips, stations="B,1")
    tiny.step("10:16", late("2", "B", 15))
    assert tiny.times("next") == "10:15 10:35:30"


def test_the_handovers_in_force_survive_a_restart(tmp_path):
    tiny = Tiny(tmp_path, QUEUE)
    tiny.step("09:55", blocked("10:00", "11:00", "CD"))
    again = LocalDispatch(tiny.network, tiny.settings)
    stored = decode(encode(tiny.railway.state), State)
    assert len(stored.traffic.orders.handovers)
    again.railway = type(tiny.railway)(tiny.network, tiny.settings, stored)
    assert (
        again.step(parse_clock("10:20")).plan.times.tolist()
        == tiny.step("10:20").plan.times.tolist()
    )


def test_room_comes_from_the_table_then_the_platforms_then_the_timetable(tmp_path):
    runs = {
        "x": "A 10:00, B1 10:10-10:20, C 10:30-10:40, D 10:50, E 11:00",
        "y": "A 10:03, B2 10:13-10:23, C 10:33-10:43, D 10:53, E 11:03",
        "z": "A 10:06, B3 10:24-10:26, C 10:36-10:46, D 10:56, E 11:06",
    }
    stops = ["stop_id,stop_name,stop_lat,stop_lon,parent_station,location_type"]
    stops += [f"{name},{name},52,{5 + i / 7},,{int(name == 'B')}" for i, name in enumerate("ABCDE")]
    stops += [f"B{n},B,52,{5 + 1 / 7},B,0" for n in (1, 2, 3)]
    network = tiny_feed.load(tmp_path, runs, stops="\n".join(stops), stations="A,6").network
    assert room_of(network) == {
        "A": (6, "table"),
        "B": (3, "feed"),
        "C": (3, "timetable"),
        "D": (2, "assumed"),
        "E": (2, "assumed"),
    }


def test_the_timetable_gets_the_tracks_that_it_needs_with_a_warning(tmp_path):
    loaded = tiny_feed.load(tmp_path, BOTH_WAYS, sections="A,C,1", stations="B,1")
    assert room_of(loaded.network)["B"] == (2, "timetable")
    assert any("Station B 2 instead of 1" in warning for warning in loaded.warnings)
    assert Tiny(tmp_path, BOTH_WAYS, sections="A,C,1", stations="B,1").step("09:55").delay_s == 0


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,2 Q,2", "line 3: unknown station 'Q'"),
        ("A,0", "line 2: tracks is 0: write a whole number from 1"),
        ("A,2.5", "line 2: tracks is 2.5"),
        ("A,", "line 2: tracks is empty"),
        ("A,2,maybe", "line 2: turn is 'maybe': write yes or no"),
        ("A,2 B,2 A,3", "line 4: Station A has other values on line 2"),
    ],
)
def test_a_bad_row_of_the_stations_table_gets_its_line_and_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        tiny_feed.load(tmp_path, BOTH_WAYS, stations=rows)
