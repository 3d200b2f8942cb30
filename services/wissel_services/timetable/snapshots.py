"""A GTFS-Realtime snapshot, judged against a live railway's clock."""

from typing import Final

from prometheus_client import Counter

from wissel.errors import InputError
from wissel.formats.trip_updates import TripUpdates, read_trip_updates
from wissel.network.types import Network

MAX_AGE_S: Final = 10 * 60

UNKNOWN = Counter("wissel_realtime_unknown", "Trips and stops not in the timetable.", ["what"])


class StaleError(InputError):
    """A snapshot that says nothing about now."""


def read_snapshot(data: bytes, network: Network, now: int) -> TripUpdates:
    updates = read_trip_updates(data, network, now)
    if updates.timestamp is not None:
        age = network.origin + now - updates.timestamp
        if abs(age) > MAX_AGE_S:
            raise StaleError(f"its time is {abs(age) // 60} minutes off the railway's clock")
    UNKNOWN.labels("trip").inc(updates.unknown_trips)
    UNKNOWN.labels("stop").inc(updates.unknown_stops)
    return updates
