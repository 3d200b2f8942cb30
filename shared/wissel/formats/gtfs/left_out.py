"""The trips that are not read as trains: counted, and named where they may be trains."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from wissel.formats.gtfs.routes import describe_type, is_called_bus
from wissel.formats.gtfs.trips import Trip

_NAMED = 3
_SURELY_ROAD = (2, 7)
"""The hundreds of the extended route types for coaches and buses, which nobody gives by mistake."""


class LeftOut(NamedTuple):
    """The service day's trips of one route type that is not read."""

    route_type: int
    trips: int
    at_stations: int
    """How many of them are on routes that call at two or more of the trains' stations."""
    names: frozenset[str]
    """The ids and short names of those."""
    text: str
    suspect: bool
    """Whether they may well be trains."""


def count_left_out(
    trips: Iterable[Trip],
    stops: Mapping[str, set[str]],
    station_of: Mapping[str, int],
    served: set[int],
) -> list[LeftOut]:
    """One entry for each route type. `stops` has those at which each route's trips call."""
    shared = {
        route for route, own in stops.items() if len(served & set(map(station_of.get, own))) >= 2
    }
    by_type = defaultdict(list)
    for trip in trips:
        by_type[trip.type].append(trip)
    return [_entry(mode, by_type[mode], shared) for mode in sorted(by_type)]


def _entry(route_type: int, trips: list[Trip], shared: set[str]) -> LeftOut:
    near = [trip for trip in trips if trip.route.id in shared]
    routes = Counter(t.route.short_name or t.route.long_name or t.route.id for t in near or trips)
    shown = ", ".join(name for name, _ in routes.most_common(_NAMED))
    shown += f" and {len(routes) - _NAMED:,} more" if len(routes) > _NAMED else ""
    text = f"{len(trips):,} trip{'s' * (len(trips) > 1)} of {describe_type(route_type)}"
    if near:
        some = f", {len(near):,} of them" if len(near) < len(trips) else ""
        text += f"{some} on routes that call at trains' stations"
    suspect = route_type // 100 not in _SURELY_ROAD and not all(
        is_called_bus(f"{trip.route.short_name} {trip.name}") for trip in near
    )
    names = frozenset(name for trip in near for name in (trip.id, trip.name) if name)
    return LeftOut(route_type, len(trips), len(near), names, f"{text}: {shown}", suspect)
