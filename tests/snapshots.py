"""TripUpdates for tiny feeds, written with clock times and minutes."""

from google.transit import gtfs_realtime_pb2 as realtime

from tests.tiny_feed import DATE
from wissel.clock import parse_clock
from wissel.formats.trip_updates import read_trip_updates
from wissel.network.types import day_origin

ORIGIN = day_origin(DATE, "Europe/Amsterdam")
SKIP = {"schedule_relationship": "SKIPPED"}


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


def update(trip_id, *stops, kind=None, delay=None, **trip):
    """`kind` is the trip's schedule_relationship."""
    trip = {"schedule_relationship": kind} | trip
    return {"trip": {"trip_id": trip_id, **trip}, "stop_time_update": stops, "delay": delay}


def snapshot(clock, *updates, **header):
    return realtime.FeedMessage(
        header={"gtfs_realtime_version": "2.0", "timestamp": clock and posix(clock)} | header,
        entity=[{"id": str(number), "trip_update": one} for number, one in enumerate(updates)],
    ).SerializeToString()


def sighted(tiny, clock, *updates, **header):
    """A snapshot as the input of a `Tiny` railway, read against its present network."""
    data = snapshot(clock, *updates, **header)
    return read_trip_updates(data, tiny.railway.legs.network).as_input()
