"""routes.txt, trips.txt and frequencies.txt: the rail trips, and when each starts."""

from collections import defaultdict
from typing import NamedTuple

from wissel.clock import parse_clock
from wissel.errors import InputError
from wissel.formats.gtfs.cells import code, label, whole_number
from wissel.formats.gtfs.files import FeedFiles

MAX_STARTS = 200_000
"""The most trains that frequencies.txt may stand for."""


class Trip(NamedTuple):
    id: str
    service: str
    route: str
    kind: str
    name: str
    block: str
    direction: int | None
    fault: str = ""
    """Why it can't be used, if that is known already."""


def read_trips(files: FeedFiles) -> dict[str, Trip]:
    """The trips of rail routes by id, and as faulty ones those whose route can't be read."""
    kinds, faults = _read_routes(files)
    trips: dict[str, Trip] = {}
    for line, (trip_id, service, route, name, block, direction) in files.rows(
        "trips.txt",
        ("trip_id", "service_id", "route_id"),
        ("trip_short_name", "block_id", "direction_id"),
    ):
        kind = kinds.get(route, "")
        if kind is None:
            continue
        trip = Trip(
            trip_id, service, route, kind, label(name), block, {"0": 0, "1": 1}.get(code(direction))
        )
        if route not in kinds:
            unknown = f"trips.txt, line {line}: route {route!r} is not in routes.txt"
            trip = trip._replace(fault=faults.get(route, unknown))
        if trips.setdefault(trip_id, trip) != trip:
            files.warnings.append(
                f"trips.txt, line {line}: trip {trip_id} is listed again; its first row counts"
            )
    if not trips:
        raise InputError(
            f"{files.path} has no rail trips: none in trips.txt is on a route whose route_type "
            "is 2 or 100 to 199"
        )
    return trips


def read_starts(files: FeedFiles, trips: dict[str, Trip]) -> dict[str, list[int]]:
    """The start times of the trips that repeat. A bad row becomes its trip's fault."""
    name = "frequencies.txt"
    starts: dict[str, set[int]] = defaultdict(set)
    total = 0
    for line, (trip, start, end, headway) in files.rows(
        name, ("trip_id", "start_time", "end_time", "headway_secs")
    ):
        if trip not in trips:
            continue
        try:
            times = _repeats(start, end, headway)
        except InputError as error:
            trips[trip] = trips[trip]._replace(fault=f"{name}, line {line}: {error}")
            continue
        total += len(times)
        if total > MAX_STARTS:
            raise InputError(
                f"{files.place(name, line)}: the file stands for more than {MAX_STARTS:,} "
                "trains, which is the limit"
            )
        starts[trip].update(times)
    return {trip: sorted(times) for trip, times in starts.items()}


def _repeats(start: str, end: str, headway: str) -> range:
    seconds = whole_number(headway, "headway_secs")
    if seconds == 0:
        raise InputError("headway_secs is 0")
    first, last = parse_clock(start), parse_clock(end)
    if last < first:
        raise InputError("end_time is before start_time")
    return range(first, max(last, first + 1), seconds)


def _read_routes(files: FeedFiles) -> tuple[dict[str, str | None], dict[str, str]]:
    """Each route's kind of train (None where it is not a railway's), or else its fault."""
    faults = {}
    kinds: dict[str, str | None] = {}
    for line, (route, mode, name) in files.rows(
        "routes.txt", ("route_id", "route_type"), ("route_short_name",)
    ):
        try:
            number = whole_number(mode, "route_type")
        except InputError as error:
            faults[route] = f"routes.txt, line {line}: {error}"
            continue
        kinds[route] = label(name) if number == 2 or 100 <= number <= 199 else None
    return kinds, faults
