"""TripUpdates as operators send them, and as Wissel writes them."""

import pytest
from google.transit import gtfs_realtime_pb2 as realtime
from hypothesis import given
from hypothesis import strategies as st

from tests.tiny_feed import DATE, EVERY_DAY, load
from wissel.clock import format_clock, parse_clock
from wissel.errors import InputError
from wissel.formats import trip_updates
from wissel.formats.trip_updates import is_trip_updates, read_trip_updates
from wissel.formats.trip_updates_out import write_trip_updates
from wissel.network.types import day_origin
from wissel.traffic.sightings import Moment, Sighting

ORIGIN = day_origin(DATE, "Europe/Amsterdam")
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


def posix(clock):
    return ORIGIN + parse_clock(clock)


def stop(stop_id=None, arrival=None, departure=None, **fields):
    """An event is a delay in minutes, or a time of day."""
    for name, event in (("arrival", arrival), ("departure", departure)):
        if event is not None:
            fields[name] = (
                {"time": posix(event)} if isinstance(event, str) else {"delay": event * 60}
            )
    return {"stop_id": stop_id, **fields}


def update(trip_id, *stops, delay=None, **trip):
    return {"trip": {"trip_id": trip_id, **trip}, "stop_time_update": stops, "delay": delay}


def snapshot(clock, *updates):
    return realtime.FeedMessage(
        header={"gtfs_realtime_version": "2.0", "timestamp": clock and posix(clock)},
        entity=[{"id": str(number), "trip_update": one} for number, one in enumerate(updates)],
    ).SerializeToString()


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
    skip = {"schedule_relationship": "SKIPPED"}
    data = snapshot(
        "8:26",
        update("slow", stop("A", None, 5), stop("B1", **skip)),
        update("fast", schedule_relationship="CANCELED"),
        update("night", stop("A", **skip), stop("B", **skip), start_date="20240514"),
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


def test_a_snapshot_is_told_from_a_table_even_when_cut_off(network, monkeypatch):
    """So that the message is about the right kind of file."""
    data = snapshot("8:06", update("slow", delay=60))
    assert is_trip_updates(data[:-3])
    assert not any(map(is_trip_updates, (b"", b"\n\n\n\n1,2", b"train,station,delay_min\n")))
    with pytest.raises(InputError, match="damaged or cut off"):
        read_trip_updates(data[:-3], network)
    monkeypatch.setattr(trip_updates, "MAX_SNAPSHOT_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read_trip_updates(data, network)


@given(st.data())
def test_a_damaged_snapshot_is_refused_or_gives_orderly_sightings(network, data):
    """A few of its bytes are changed."""
    stops = stop("A", None, "8:05"), stop("B1", 3, 2, stop_sequence=2), stop("D", "8:33")
    content = bytearray(snapshot("8:25", update("slow", *stops, start_date="20240514")))
    for _ in range(data.draw(st.integers(1, 3))):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        sightings = read_trip_updates(bytes(content), network).sightings
    except InputError as error:
        assert "snapshot" in str(error)
        return
    for sighting in sightings:
        times = [moment.time for moment in sighting.observed + sighting.not_before]
        assert times == sorted(times)


def test_a_plan_is_written_with_real_stops_only_and_reads_back(network):
    """The express passes B; the cancelled train is one of a trip that repeats."""
    index = {train.key: number for number, train in enumerate(network.trains)}
    fast, shuttle = index[f"fast@{DATE}"], index[f"shuttle@{DATE}T12:30:00"]
    events = [(0, True, "9:02"), (1, False, "9:08"), (2, False, "9:14"), (2, True, "9:15")]
    moments = [Moment(call, departure, parse_clock(time)) for call, departure, time in events]
    data = write_trip_updates(network, {fast: moments}, {shuttle: 0}, parse_clock("9:00"))

    running, cancelled = (e.trip_update for e in realtime.FeedMessage.FromString(data).entity)
    assert (running.trip.trip_id, running.trip.start_date) == ("fast", "20240514")
    assert [
        (s.stop_id, s.stop_sequence, s.arrival.delay, s.departure.time)
        for s in running.stop_time_update
    ] == [("A", 1, 0, posix("9:02")), ("C", 2, 120, posix("9:15"))]
    assert cancelled.trip.start_time == "12:30:00"
    assert read_trip_updates(data, network).sightings == [
        Sighting(network.trains[fast].key, not_before=(moments[0],)),
        Sighting(network.trains[shuttle].key, cancelled=True),
    ]


def test_a_train_that_is_cut_short_skips_its_later_stops(network):
    """Left out, they would be taken as served with the last delay."""
    fast = next(index for index, train in enumerate(network.trains) if train.key == f"fast@{DATE}")
    arrival = Moment(2, False, parse_clock("9:14"))
    data = write_trip_updates(network, {fast: [arrival]}, {fast: 2}, parse_clock("9:00"))
    (entity,) = realtime.FeedMessage.FromString(data).entity
    served, *later = entity.trip_update.stop_time_update
    assert (served.stop_id, served.schedule_relationship) == ("C", served.SCHEDULED)
    assert [stop.schedule_relationship for stop in later] == [served.SKIPPED] * len(later) != []
