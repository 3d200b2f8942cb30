"""TripUpdates as operators send them: finding the trip, the stop and the evidence."""

import pytest
from msgspec.structs import replace

from tests.snapshots import SKIP, posix, snapshot, stop, update
from tests.tiny_feed import DATE, EVERY_DAY, load, route, times, train
from wissel.clock import format_clock, parse_clock
from wissel.formats.realtime import added
from wissel.formats.trip_updates import read_trip_updates
from wissel.network.added import with_trains
from wissel.network.legs import Legs
from wissel.network.types import Copy
from wissel.traffic.sightings import Moment, Sighting

STOPS = """stop_id,stop_lat,stop_lon,parent_station
A,52,5,\nB,52,5.1,\nB1,52,5.1,B\nB2,52,5.1,B\nC,52,5.2,\nD,52,5.3,"""
RUNS = {
    "slow": "A 8:00, B1 8:10-8:12, C 8:20-8:21, D 8:30",
    "fast": "A 9:00, C 9:12, D 9:20",
    "loop": "A 10:00, B1 10:10, C 10:20, B1 10:30, A 10:40",
    "night": "A 23:50, B1 24:20",
    "shuttle": "C 0:00, D 0:10",
}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    frequencies = "trip_id,start_time,end_time,headway_secs\nshuttle,12:00:00,13:00:00,1800"
    folder = tmp_path_factory.mktemp("updates")
    return load(folder, RUNS, stops=STOPS, calendar=EVERY_DAY, frequencies=frequencies).network


def seen(network, clock, one, now=None):
    """What is observed and what is not before, with `1a` for the arrival at call 1."""
    (sighting,) = read_trip_updates(snapshot(clock, one), network, now).sightings
    return tuple(
        " ".join(
            f"{moment.call}{'ad'[moment.departure]}={format_clock(moment.time, seconds=False)}"
            for moment in moments
        )
        for moments in (sighting.observed, sighting.not_before)
    )


@pytest.mark.parametrize(
    "report",
    [
        stop("B1", 3, 2),
        stop("B1", "8:13", "8:14"),
        stop("B2", 3, 2),
        stop(" B ", 3, 2, stop_sequence=4),
        stop(None, 3, 2, stop_sequence=2),
        {
            "stop_id": "B1",
            "arrival": {"time": posix("8:13"), "delay": 0},
            "departure": {"delay": 120},
        },
    ],
)
def test_a_stop_and_its_times_can_be_given_in_any_way(network, report):
    """Delay or time, sequence or stop, any platform. The train is under way at 8:16."""
    assert seen(network, "8:16", update("slow", report)) == ("1a=08:13 1d=08:14", "2a=08:16")


@pytest.mark.parametrize(
    ("clock", "stops", "expected"),
    [
        ("8:16", [stop("A", None, 5)], ("0d=08:05 1a=08:15", "1d=08:17")),
        ("8:16", [stop("B1", 0, 9), stop("C", 30)], ("1a=08:10", "1d=08:21")),
        ("8:16", [stop("C", 5, 9), stop("D", 20)], ("", "2a=08:25")),
        ("8:11", [stop("B1", -2)], ("1a=08:08", "1d=08:12")),
        ("8:40", [stop("C", 0, 9), stop("D", -2)], ("2a=08:20 2d=08:30 3a=08:30", "")),
        ("8:40", [stop("C", 12), stop("D", 1)], ("2a=08:32 2d=08:32 3a=08:32", "")),
        (
            "8:16",
            [stop("A", None, 9), stop("B1", None, 2)],
            ("0d=08:09 1a=08:14 1d=08:14", "2a=08:16"),
        ),
        (
            "8:40",
            [stop("A", None, 5), stop("B1", schedule_relationship="NO_DATA")],
            ("0d=08:05", ""),
        ),
    ],
)
def test_only_the_past_and_the_next_event_are_evidence(network, clock, stops, expected):
    """A delay is carried forward until NO_DATA, earliness isn't, and no time goes back."""
    assert seen(network, clock, update("slow", *stops)) == expected


def test_evidence_is_judged_at_the_earlier_of_now_and_the_snapshot(network):
    """What an old snapshot forecast has not been seen to happen."""
    late = update("slow", delay=300)
    expected = ("0d=08:05", "1a=08:06")
    assert seen(network, "8:06", late, now=parse_clock("9:00")) == expected
    assert seen(network, "9:00", late, now=parse_clock("8:06")) == expected
    assert seen(network, None, late, now=parse_clock("8:06")) == expected
    assert seen(network, None, late) == ("", "0d=08:05")


def test_a_station_called_at_twice_is_told_by_order_or_time(network):
    """The feed gives no stop_sequence."""
    assert seen(network, "9:00", update("loop", stop("B1", "10:33")))[1] == "3a=10:33"
    by_order = update("loop", stop("C", 0, 0), stop("B1", 1, 9))
    assert seen(network, "10:32", by_order)[1] == "3d=10:39"


def test_skipped_stops_and_cancelled_trains(network):
    """A delay is carried past a skipped stop; a train that skips every stop doesn't run."""
    data = snapshot(
        "8:26",
        update("slow", stop("A", None, 5), stop("B1", **SKIP)),
        update("fast", schedule_relationship="CANCELED"),
        update("night", stop("A", **SKIP), stop("B", **SKIP), start_date="20240514"),
    )
    slow, *others = read_trip_updates(data, network).sightings
    assert (slow.skipped, slow.observed[-1]) == ((1,), Moment(2, True, parse_clock("8:26")))
    assert others == [Sighting(f"{trip}@{DATE}", cancelled=True) for trip in ("fast", "night")]


@pytest.mark.parametrize(
    ("clock", "one", "key"),
    [
        ("0:10", update("night", delay=60), "night@2024-05-13"),
        ("0:10", update("night", delay=60, start_date="20240514"), "night@2024-05-14"),
        ("0:10", update("night", stop("B", "0:25"), start_date="20240514"), "night@2024-05-13"),
        ("12:05", update("shuttle", start_time="12:30:00"), "shuttle@2024-05-14T12:30:00"),
    ],
)
def test_the_right_run_of_a_trip_is_found(network, clock, one, key):
    """By its times, its date, its start, or else the time of the snapshot."""
    assert read_trip_updates(snapshot(clock, one), network).sightings[0].train == key


def test_what_is_unknown_is_counted_and_the_rest_applied(network):
    """A copy of a trip is not that trip, and a delay of years is no delay."""
    data = snapshot(
        "8:06",
        update("ghost", delay=60),
        update("fast", delay=60, start_date="20240601"),
        update("fast", delay=60, schedule_relationship="DUPLICATED"),
        update("slow", stop("Z", 9), stop("A", None, 5), stop("B1", 10**6)),
    )
    updates = read_trip_updates(data, network)
    assert (updates.timestamp, updates.unknown_trips, updates.unknown_stops) == (
        posix("8:06"),
        3,
        2,
    )
    assert [s.observed for s in updates.sightings] == [(Moment(0, True, parse_clock("8:05")),)]


def sighting(network, clock, *updates):
    [one] = read_trip_updates(snapshot(clock, *updates), network).sightings
    return one


@pytest.mark.parametrize(
    ("one", "expected"),
    [
        (update("slow", stop("A", None, 0), stop("B1", 30)), "1a=08:40"),
        (update("slow", stop("A", None, 0), stop("B1", None, 30)), "1a=08:05 1d=08:42"),
        (update("slow", stop("A", None, 0), stop("B1", **SKIP), stop("C", 9)), "1a=08:05 2a=08:29"),
        (update("slow", stop("A", None, 3), stop("C", 30)), "1a=08:05"),
    ],
)
def test_the_forecast_for_the_next_stop_binds(network, one, expected):
    """Also past a call without a stop. A carried delay doesn't, nor does a later forecast."""
    assert seen(network, "8:05", one)[1] == expected


@pytest.mark.parametrize(
    ("stops", "kind", "expected"),
    [
        ([stop("A", **SKIP), stop("C", **SKIP)], None, (1, (2,), None)),
        ([stop("C", **SKIP), stop("D", **SKIP)], None, (0, (), 1)),
        ([stop("A", None, 0, stop_sequence=3), stop("C", 0)], "REPLACEMENT", (0, (1,), 2)),
        ([stop("B2", None, "8:15"), stop("C", "8:25"), stop("D", 0)], "REPLACEMENT", (1, (), None)),
        ([stop("C", 0)], "REPLACEMENT", (0, (), 2)),
    ],
)
def test_a_train_runs_from_its_first_stop_that_is_served_to_its_last(
    network, stops, kind, expected
):
    """A replacement lists its whole journey, with numbers of its own."""
    one = sighting(network, "7:50", update("slow", *stops, kind=kind))
    assert (one.first_call, one.skipped, one.last_call) == expected


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([stop("A", None, "10:14"), stop("B1", "10:24")], "1a=10:24"),
        ([stop("B1", "10:24")], "1a=10:24"),
        ([stop("B1", "10:31"), stop("C", "10:41")], "1a=10:31"),
        ([stop("B1", "10:31"), stop("A", "10:41")], "3a=10:31"),
        ([{"stop_id": "B1", "arrival": {"time": posix("10:31"), "delay": 1260}}], "1a=10:31"),
        ([stop("A", 5)], "4a=10:45"),
    ],
)
def test_the_visit_of_a_reversing_train_is_the_one_that_fits_the_rest(network, stops, expected):
    """Trains keep their order of calls and roughly their delay, and are seldom early."""
    assert seen(network, "10:15", update("loop", *stops))[1] == expected


@pytest.mark.parametrize("sequence", [2, None])
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_platform_in_two_updates_is_one_stop(network, sequence, order):
    stops = [stop("B2", 10, 10, stop_sequence=sequence), stop("B1", stop_sequence=sequence, **SKIP)]
    one = update("slow", *stops[::order])
    assert seen(network, "8:21", one) == ("1a=08:20", "1d=08:22")
    assert sighting(network, "8:21", one).skipped == ()


def test_the_stop_counts_where_its_sequence_is_another_calls(network):
    """And a stop elsewhere on the network is not taken for the call with its number."""
    stops = stop("C", 5, stop_sequence=2), stop("Z", 9, stop_sequence=4)
    assert seen(network, "8:15", update("slow", *stops)) == ("", "2a=08:25")
    assert seen(network, "8:15", update("slow", stop("D", "8:11", stop_sequence=2))) == ("", "")
    data = snapshot("8:15", update("slow", *stops), update("loop", stop("D", 5, stop_sequence=3)))
    updates = read_trip_updates(data, network)
    assert updates.sightings[1].not_before == ()
    assert ["'loop'" in updates.warnings[0], "'slow'" in updates.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    "stops",
    [
        [stop(None, "8:12", "8:12", stop_sequence=2), stop(None, "8:19", "8:19", stop_sequence=3)],
        [stop("B", "8:12", "8:12"), stop("B", "8:19", "8:19")],
        [stop("B", 2, 2, stop_sequence=2), stop("B", 4, 4, stop_sequence=3)],
    ],
)
def test_a_stop_listed_twice_in_a_row_arrives_by_the_first_and_leaves_by_the_last(tmp_path, stops):
    network = load(tmp_path, {"t": "A 8:00, B 8:10, B 8:15, C 8:25"}).network
    assert seen(network, "8:13", update("t", *stops)) == ("1a=08:12", "1d=08:19")


def test_a_trip_in_two_entities_is_merged(network):
    """The newer entity wins where they differ."""
    parts = update("slow", stop("A", None, 5)), update("slow", stop("B1", 9))
    assert sighting(network, "8:06", *parts) == sighting(
        network, "8:06", update("slow", stop("A", None, 5), stop("B1", 9))
    )
    cancelled = update("slow", kind="CANCELED") | {"timestamp": posix("8:05")}
    assert sighting(network, "8:06", cancelled, parts[0]).cancelled
    [warning] = read_trip_updates(snapshot("8:06", *parts), network).warnings
    assert "more than one entity" in warning


def test_a_trip_is_found_by_route_direction_and_start(tmp_path):
    """Without the direction two trains fit, and neither is guessed."""
    runs = {"out": "A 8:00, B 8:10", "back": "B 8:00, A 8:10", "late": "A 24:30, B 24:40"}
    trips = (
        "trip_id,route_id,service_id,direction_id\nout,rail,day,0\nback,rail,day,1\nlate,rail,day,0"
    )
    network = load(tmp_path, runs, trips=trips).network

    def found(clock, **trip):
        one = update(None, delay=60, route_id="rail", **{"start_date": "20240514"} | trip)
        updates = read_trip_updates(snapshot(clock, one), network)
        return [s.train for s in updates.sightings] or updates.warnings[0]

    assert found("7:50", direction_id=1, start_time="08:00:00") == [f"back@{DATE}"]
    assert found("7:50", direction_id=0, start_time="07:58:00") == [f"out@{DATE}"]
    assert found("24:20", start_time="00:30:00", start_date="20240515") == [f"late@{DATE}"]
    assert "fit several trains" in found("7:50", start_time="08:00:00")
    assert "not in this day's timetable" in found("7:50", start_time="09:00:00")


def test_a_trip_after_midnight_may_be_dated_by_the_calendar(tmp_path):
    """Unless another trip of the snapshot shows that its producer dates by the service day."""
    runs = {"one": "A 24:30, B 24:50", "two": "A 24:44, B 24:54"}
    network = load(tmp_path, runs, calendar=EVERY_DAY).network
    today = update("one", stop("A", None, 13), start_date="20240514")
    updates = read_trip_updates(snapshot("0:25", today), network)
    assert updates.sightings[0].train == "one@2024-05-13"
    assert "calendar date" in updates.warnings[0]
    proper = update("two", delay=0, start_date="20240513")
    updates = read_trip_updates(snapshot("0:25", today, proper), network)
    assert updates.sightings[0].train == "one@2024-05-14"


def test_a_cancelled_copy_of_a_train_that_runs_cancels_nothing(network):
    """A feed may list one train as two trips."""
    slow = train(network, "slow")
    copies = Copy("twin", "twin", slow.calls), Copy("part", "part", slow.calls[:2])
    network = replace(network, trains=(replace(slow, copies=copies),))
    twin, part = update("twin", kind="CANCELED"), update("part", kind="CANCELED")
    assert sighting(network, "7:50", twin).cancelled
    assert not sighting(network, "7:50", update("slow", delay=60), twin).cancelled
    assert not sighting(network, "7:50", part).cancelled
    assert "only a part" in read_trip_updates(snapshot("7:50", part), network).warnings[0]


def test_buses_are_told_from_unknown_trips(network):
    data = snapshot("7:50", update("bus", delay=60), update("ghost", delay=60))
    unknown, no_train = read_trip_updates(data, replace(network, left_out=("bus",))).warnings
    assert "'ghost'" in unknown and "such as buses, left out: 1 (see 'bus')" in no_train


def test_times_may_be_in_milliseconds(network):
    late = {"stop_id": "A", "departure": {"time": posix("8:05") * 1000}}
    data = snapshot(None, update("slow", late), timestamp=posix("8:06") * 1000)
    updates = read_trip_updates(data, network)
    assert updates.timestamp == posix("8:06")
    assert updates.sightings[0].observed == (Moment(0, True, parse_clock("8:05")),)


def copy_of(original, **properties):
    return update(original, kind="DUPLICATED") | {"trip_properties": properties}


@pytest.mark.parametrize(
    ("one", "trip_id", "expected"),
    [
        (
            update("x", stop("A", None, "9:30"), stop("Z", "9:40"), stop("C", "9:42"), kind="NEW"),
            "x",
            "A 09:30, C 09:42",
        ),
        (copy_of("fast", trip_id="x", start_time="09:30:00"), "x", "A 09:30, C 09:42, D 09:50"),
        (
            update("fast", kind="ADDED", start_time="09:30:00"),
            "fast+09:30",
            "A 09:30, C 09:42, D 09:50",
        ),
    ],
)
def test_an_added_trip_is_laid_on_the_tracks(network, one, trip_id, expected):
    """It passes B as the express does. Once it has joined, it is found and not added again."""
    first = sighting(network, "9:20", one)
    joined = with_trains(Legs(network), [first.added]).network
    assert (times(joined, trip_id), route(joined, trip_id)[:3]) == (expected, "ABC")
    assert first.added.calls[1].arrival == train(network, "fast").calls[1].arrival + 1800
    assert sighting(joined, "9:20", one) == replace(first, added=None)


def test_a_replacement_over_other_stations_is_a_new_train(network):
    """The loop goes on to D instead of turning at C."""
    stops = stop("A", None, "10:00"), stop("C", "10:20"), stop("D", "10:30")
    data = snapshot("9:50", update("loop", *stops, kind="REPLACEMENT"))
    original, instead = read_trip_updates(data, network).sightings
    assert original == Sighting(f"loop@{DATE}", cancelled=True)
    assert (instead.added.number, len(instead.added.calls)) == ("loop", 4)


@pytest.mark.parametrize(
    ("one", "cause"),
    [
        (update("x", stop("A", None, "9:30"), stop("Z", "9:40"), kind="ADDED"), "two known"),
        (update("x", stop("A", None, 5), stop("C", 5), kind="ADDED"), "with times"),
        (update("x", stop("A", "9:30"), stop("C", "9:50"), kind="NEW", route_id="bus"), "a route"),
        (copy_of("ghost", trip_id="x", start_time="09:30:00"), "known original"),
    ],
)
def test_an_added_trip_that_cannot_join_is_named_with_the_cause(network, one, cause):
    updates = read_trip_updates(snapshot("9:25", one), network)
    assert (updates.sightings, updates.unknown_trips) == ([], 1)
    assert cause in updates.warnings[0] and repr(one["trip"]["trip_id"]) in updates.warnings[0]


def test_a_day_takes_only_so_many_added_trains(network, monkeypatch):
    monkeypatch.setattr(added, "MAX_ADDED", 1)
    copies = (copy_of("fast", trip_id=name, start_time="09:30:00") for name in "xy")
    updates = read_trip_updates(snapshot("9:25", *copies), network)
    assert len(updates.sightings) == 1 and "limit" in updates.warnings[0]
