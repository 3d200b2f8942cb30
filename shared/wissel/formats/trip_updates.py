"""GTFS-Realtime TripUpdates, read as evidence on where trains are."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime
from msgspec import Struct

from wissel.clock import parse_clock
from wissel.errors import InputError
from wissel.network.types import Network, Train
from wissel.traffic.evidence import StopReport, weigh_reports
from wissel.traffic.sightings import Sighting

MAX_SNAPSHOT_BYTES = 64 * 2**20
MAX_DEVIATION_S = 24 * 3600
"""A time further from the timetable than this is taken for a fault in the feed."""

_SAME_RUN_S = 12 * 3600
_MILLISECONDS = 10**11
# A header (field 1) that begins with a version (field 1); this also fits a file that is cut off.
_START = re.compile(rb"\x0a[\x80-\xff]?[\x00-\x7f]\x0a[\x01-\x08]\d")
_TRIP = realtime.TripDescriptor
_STOP = realtime.TripUpdate.StopTimeUpdate
_EXTRA_TRIPS = (_TRIP.ADDED, _TRIP.DUPLICATED, _TRIP.NEW)


class TripUpdates(Struct, frozen=True):
    timestamp: int | None
    """When the snapshot was made, as a POSIX time."""
    sightings: list[Sighting]
    unknown_trips: int
    unknown_stops: int
    """Updates of known trips for a stop that they don't have, or with an impossible time."""


def is_trip_updates(data: bytes) -> bool:
    """Whether the data is meant as GTFS-Realtime, rather than as a table."""
    if _START.match(data):
        return True
    try:
        _parse(data)
    except InputError:
        return False
    return True


def read_trip_updates(data: bytes, network: Network, now: int | None = None) -> TripUpdates:
    """What a snapshot shows at `now` (network time), or at its own time if that is earlier."""
    message = _parse(data)
    updates = [
        entity.trip_update
        for entity in message.entity
        if entity.HasField("trip_update") and not entity.is_deleted
    ]
    timestamp = _timestamp(message, updates)
    origin = network.origin
    taken = None if timestamp is None else timestamp - origin
    judged = min((time for time in (now, taken) if time is not None), default=None)
    runs: dict[str, list[Train]] = defaultdict(list)
    for train in network.trains:
        runs[train.trip_id].append(train)

    sightings: dict[str, Sighting] = {}
    unknown_trips = unknown_stops = 0
    for update in updates:
        named = runs.get(_text(update.trip.trip_id), [])
        found = _find_run(update, named, network, now if taken is None else taken)
        if found is None:
            unknown_trips += 1
        elif update.trip.schedule_relationship in (_TRIP.CANCELED, _TRIP.DELETED):
            sightings[found.key] = Sighting(found.key, cancelled=True)
        else:
            reports = _reports(update, found, network)
            unknown_stops += len(update.stop_time_update) - len(reports)
            usable = update.HasField("delay") and abs(update.delay) <= MAX_DEVIATION_S
            delay = update.delay if usable else None
            sightings[found.key] = weigh_reports(found, reports, delay, judged)
    return TripUpdates(timestamp, list(sightings.values()), unknown_trips, unknown_stops)


def check_size(data: bytes) -> None:
    if len(data) > MAX_SNAPSHOT_BYTES:
        raise InputError(f"the snapshot is larger than {MAX_SNAPSHOT_BYTES >> 20} MB, the limit")


def _parse(data: bytes) -> Any:
    check_size(data)
    message = realtime.FeedMessage()
    try:
        message.ParseFromString(data)
    except (DecodeError, UnicodeError) as error:
        raise InputError("the snapshot is not GTFS-Realtime, or is damaged or cut off") from error
    if not message.header.gtfs_realtime_version:
        raise InputError("the snapshot is not GTFS-Realtime: it has no header with a version")
    return message


def _timestamp(message: Any, updates: Sequence[Any]) -> int | None:
    stamp: int = message.header.timestamp or max((one.timestamp for one in updates), default=0)
    if stamp >= 1000 * _MILLISECONDS:
        raise InputError(f"the snapshot's timestamp {stamp} is not a time")
    return (stamp // 1000 if stamp >= _MILLISECONDS else stamp) or None


def _text(value: str | bytes) -> str:
    """Protobuf hands over bytes where a string is not UTF-8."""
    return (value.decode(errors="replace") if isinstance(value, bytes) else value).strip()


def _find_run(update: Any, runs: list[Train], network: Network, now: int | None) -> Train | None:
    """Which run of a trip is meant: the day's, and for a trip that repeats, the start's."""
    if not runs or update.trip.schedule_relationship in _EXTRA_TRIPS:
        return None
    runs = _by_start_time(runs, _text(update.trip.start_time))
    date = _text(update.trip.start_date).replace("-", "")
    dated = [run for run in runs if f"{run.date:%Y%m%d}" == date]
    # After midnight, some feeds date a trip by the calendar; its own times are the better guide.
    stated = (event.time for s in update.stop_time_update for event in (s.arrival, s.departure))
    if time := next(filter(None, stated), None):
        near = time - network.origin
        runs = [run for run in dated if run.seconds_from(near) <= _SAME_RUN_S] or runs
        run = min(runs, key=lambda run: run.seconds_from(near))
        return run if run in dated or run.seconds_from(near) <= _SAME_RUN_S else None
    if now is None and not date:
        return next((run for run in runs if run.date == network.date), runs[0])
    if date:
        return min(dated, key=lambda run: run.seconds_from(now or 0), default=None)
    run = min(runs, key=lambda run: run.seconds_from(now or 0))
    return run if run.seconds_from(now or 0) <= _SAME_RUN_S else None


def _by_start_time(runs: list[Train], text: str) -> list[Train]:
    """Of a trip that repeats, each day's run that starts nearest to the time given."""
    if not runs[0].start_time:
        return runs
    try:
        start = parse_clock(text)
    except InputError:
        return runs
    gaps = [abs(parse_clock(run.start_time) - start) for run in runs]
    least = min(gaps)
    return [run for run, gap in zip(runs, gaps, strict=True) if gap == least]


def _reports(update: Any, train: Train, network: Network) -> list[StopReport]:
    """The stop updates that can be placed and believed."""
    origin = network.origin
    reports: list[StopReport] = []
    for stop in update.stop_time_update:
        options = _matching_calls(stop, train, network)
        if not options:
            continue
        # A train may call twice at a station; updates come in running order.
        options = [index for index in options if not reports or index > reports[-1].call] or options
        if time := stop.arrival.time or stop.departure.time:
            options.sort(key=lambda index: abs(train.calls[index].arrival + origin - time))
        call = train.calls[options[0]]
        if stop.schedule_relationship in (_STOP.SKIPPED, _STOP.NO_DATA):
            skipped = stop.schedule_relationship == _STOP.SKIPPED
            reports.append(StopReport(options[0], skipped=skipped, no_data=not skipped))
            continue
        arrival = _delay(stop.arrival, call.arrival + origin)
        departure = _delay(stop.departure, call.departure + origin)
        if max(abs(arrival or 0), abs(departure or 0)) <= MAX_DEVIATION_S:
            reports.append(StopReport(options[0], arrival, departure))
    return reports


def _matching_calls(stop: Any, train: Train, network: Network) -> list[int]:
    """By stop_sequence, unless the stop is another of the trip's; any platform will do."""
    stop_id = _text(stop.stop_id)
    listed = [(index, call) for index, call in enumerate(train.calls) if call.stop_id]
    same_stop = {call.station for _, call in listed if call.stop_id == stop_id}
    stations = same_stop or {
        call.station
        for _, call in listed
        if stop_id == (station := network.stations[call.station]).id or stop_id in station.aliases
    }
    by_station = [index for index, call in listed if call.station in stations]
    if stop.HasField("stop_sequence"):
        for index, call in listed:
            if call.stop_sequence == stop.stop_sequence and (index in by_station or not stations):
                return [index]
    return by_station


def _delay(event: Any, planned: int) -> int | None:
    """An absolute time wins over a delay, as the specification says."""
    if event.time:
        return int(event.time) - planned
    return int(event.delay) if event.HasField("delay") else None
