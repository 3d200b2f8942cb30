"""What the tests of the live services share."""

import asyncio
import datetime as dt
import json
from contextlib import contextmanager

from benchmarks.live_client import Client
from benchmarks.live_line import AREAS, write_line
from benchmarks.live_system import Deployment, until
from wissel import solvers
from wissel.api.situation import Scenario
from wissel.formats.feed_source import FeedSource
from wissel.formats.trip_updates_out import realtime
from wissel.operation.inputs import Sighted
from wissel.operation.journal import Accepted
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt

STANDING_CLOCK = ("--date=2024-05-14", "--at=08:00", "--speed=0.001")
"""Only an input starts a step."""
LATE = {"train": "slow-A-0800", "station": "A", "delay_min": 12}
"""It would leave a minute before the fast train, so that one should go first."""


@contextmanager
def deployed(folder, *options):
    """The small line's services, each started by hand, from their first full plan."""
    solvers.warm_up()
    with Deployment(folder) as system, Client(system.url) as client:
        system.serve_all(AREAS, write_line(folder / "feed"), "--areas=2", *options)
        client.plan(lambda plan: not plan["areas_missing"])
        until(system.is_ready)
        yield system, client


def logged(service, event):
    """A service's log records of one event. Every line of the log must be JSON."""
    records = map(json.loads, service.log.read_text().splitlines())
    return [record for record in records if record["event"] == event]


def recording_in(folder):
    with open_database(folder) as database:
        recording, _, cut = excerpt(database, database.choose(None))
    assert not cut
    return recording


def sightings_in(recording):
    inputs = (entry.input for entry in recording.entries() if isinstance(entry, Accepted))
    return [entry for entry in inputs if isinstance(entry, Sighted)]


def snapshot(timestamp, trip, stop, delay_s):
    """TripUpdates in which one train leaves one stop late."""
    message = realtime.FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.timestamp = timestamp
    update = message.entity.add(id="1").trip_update
    update.trip.trip_id = trip
    update.stop_time_update.add(stop_id=stop).departure.delay = delay_s
    return message.SerializeToString()


def with_added_trip(start):
    """TripUpdates without a timestamp, that add a train from A to E at this POSIX time."""
    stops = [
        {"stop_id": "A", "departure": {"time": start}},
        {"stop_id": "E", "arrival": {"time": start + 1500}},
    ]
    trip = {"trip_id": "extra", "schedule_relationship": "ADDED"}
    return realtime.FeedMessage(
        header={"gtfs_realtime_version": "2.0"},
        entity=[{"id": "1", "trip_update": {"trip": trip, "stop_time_update": stops}}],
    ).SerializeToString()


def situation_on_the_line(folder):
    source = FeedSource(write_line(folder / "feed"), dt.date(2024, 5, 14), areas=2)
    return Scenario(source, at=8 * 3600).live()


async def eventually(condition, seconds=60):
    """`until`, for a test whose own event loop has to run meanwhile."""
    return await asyncio.to_thread(until, condition, seconds)
