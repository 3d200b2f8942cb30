"""trips.txt and frequencies.txt: the trips, and when each starts."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from wissel.clock import parse_clock
from wissel.errors import InputError
from wissel.formats.gtfs.cells import code, label, whole_number
from wissel.formats.gtfs.files import FeedFiles
from wissel.formats.gtfs.routes import (
    BUS,
    Route,
    describe_type,
    is_called_bus,
    is_rail,
    read_routes,
)

MAX_STARTS = 200_000
"""The most trains that frequencies.txt may stand for."""

_DIRECTIONS = {"0": 0, "1": 1}
_OPTIONAL = (
    "trip_short_name",
    "trip_route_type",
    "trip_headsign",
    "block_id",
    "shape_id",
    "direction_id",
)


class Trip(NamedTuple):
    id: str
    service: str
    route: Route
    type: int
    """Its route's type, unless the trip has its own."""
    name: str
    headsign: str = ""
    block: str = ""
    shape: str = ""
    direction: int | None = None
    fault: str = ""
    """Why it can't be used, if that is known already."""
    starts: dict[int, bool] | None = None
    """For a trip that repeats: its start times in order, each with whether it is exact."""


def read_trips(files: FeedFiles, route_types: Collection[int]) -> tuple[list[Trip], list[Trip]]:
    """The trains, and the other trips. A trip whose route can't be read is a faulty train."""
    routes = read_routes(files)
    buses = {route.id for route in routes.values() if is_called_bus(route.short_name)}
    trips: dict[str, Trip] = {}
    others = []
    for line, (trip_id, service, route_id, name, own_type, *rest) in files.rows(
        "trips.txt", ("trip_id", "service_id", "route_id"), _OPTIONAL
    ):
        route = routes.get(route_id) or Route(
            route_id, 2, fault=f"trips.txt, line {line}: route {route_id!r} is not in routes.txt"
        )
        mode = int(code(own_type)) if own_type and _is_type(code(own_type)) else route.type
        if is_rail(mode) and (route_id in buses or (not name.isdigit() and is_called_bus(name))):
            mode = BUS
        if not is_rail(mode, route_types):
            others.append(Trip(trip_id, service, route, mode, name))
            continue
        headsign, block, shape, direction = rest
        labels = label(name), label(headsign), block, shape
        way = _DIRECTIONS.get(code(direction))
        trip = Trip(trip_id, service, route, mode, *labels, way, route.fault)
        if trips.setdefault(trip_id, trip) != trip:
            files.warnings.append(
                f"trips.txt, line {line}: trip {trip_id} is listed again; its first row counts"
            )
    if not trips:
        raise InputError(f"{files.path} has no rail trips: {_instead(others)}")
    _add_starts(files, trips)
    return list(trips.values()), others


def _is_type(text: str) -> bool:
    return text.isdecimal() and len(text) <= 4


def _instead(others: list[Trip]) -> str:
    text = "none in trips.txt is on a route whose route_type is 2 or 100 to 199"
    counts = Counter(trip.type for trip in others).most_common(5)
    if not counts:
        return text
    found = ", ".join(f"{count:,} of {describe_type(mode)}" for mode, count in counts)
    return f"{text}. It has {found}; to read some as trains, add --route-types {counts[0][0]}"


def _add_starts(files: FeedFiles, trips: dict[str, Trip]) -> None:
    """Give the trips that repeat their start times. A bad row becomes its trip's fault."""
    name = "frequencies.txt"
    starts: dict[str, dict[int, bool]] = defaultdict(dict)
    total = 0
    for line, (trip, start, end, headway, exact) in files.rows(
        name, ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",)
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
        starts[trip] |= dict.fromkeys(times, code(exact) == "1")
    for trip, own in starts.items():
        trips[trip] = trips[trip]._replace(starts=dict(sorted(own.items())))


def _repeats(start: str, end: str, headway: str) -> range:
    seconds = whole_number(headway, "headway_secs")
    if seconds == 0:
        raise InputError("headway_secs is 0")
    first, last = parse_clock(start), parse_clock(end)
    if last < first:
        raise InputError("end_time is before start_time")
    return range(first, max(last, first + 1), seconds)
