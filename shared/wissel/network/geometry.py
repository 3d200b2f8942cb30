"""Distances over the earth and along the railway."""

import heapq
import math
from collections.abc import Callable, Mapping

import numpy as np

from wissel.arrays import Floats
from wissel.network.types import Station

_EARTH_RADIUS_M = 6_371_000

Graph = Mapping[int, Mapping[int, float]]
"""For each station, the distance to each of its neighbours."""

Trace = Callable[[Station, Station], Floats | None]
"""Gives the rails from one station to another as rows of latitude and longitude, if known."""


def distance_m(a: Station, b: Station) -> float | None:
    """As the crow flies, or None if a position is unknown."""
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return None
    north, east = math.radians(b.lat - a.lat), math.radians(b.lon - a.lon)
    narrowing = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(min(1.0, math.sqrt(haversine)))


def in_metres(points: Floats, origin: Floats) -> Floats:
    """Rows of latitude and longitude as metres north and east of a point in their region."""
    scale = math.radians(_EARTH_RADIUS_M) * np.array([1, math.cos(math.radians(origin[0]))])
    metres: Floats = (points - origin) * scale
    return metres


def shortest_path(
    graph: Graph,
    start: int,
    end: int,
    limit: float = math.inf,
    cost: Callable[[int, int], float] | None = None,
) -> list[int]:
    """The stations from `start` to `end`; empty if no path is as short as `limit`.

    With `cost`, a step between two neighbours counts for that instead of for its distance.
    """
    previous: dict[int, int] = {}
    queue = [(0.0, start, start)]
    while queue:
        distance, station, before = heapq.heappop(queue)
        if station in previous:
            continue
        previous[station] = before
        if station == end:
            path = [end]
            while path[-1] != start:
                path.append(previous[path[-1]])
            return path[::-1]
        for neighbour, length in graph.get(station, {}).items():
            if neighbour not in previous:
                further = distance + (length if cost is None else cost(station, neighbour))
                if further <= limit:
                    heapq.heappush(queue, (further, neighbour, station))
    return []
