"""Which stations a drawn way passes: a shape of the feed, or a way found on a map."""

import functools
from collections.abc import Sequence

import numpy as np

from wissel.arrays import Floats
from wissel.network.geometry import Graph, in_metres, shortest_path
from wissel.network.types import Station

_NEAR_M = 400
"""A station lies on a way if it is this close to it..."""
_FAR_M = 1500
"""...and surely not if it is this far. In between, its position may be poor."""
_COARSE = 0.1
"""A way that is drawn with few points cuts its curves by up to this share of a step."""
_GAP_M, _GAP_STEPS = 5000, 10
"""A step this long, and this many times the usual one, is a piece that the way lacks."""
_OFF_COST = 2
"""What each end that lies off the way adds to a section's length, as a multiple of it."""


class DrawnWay:
    """The rails between two stations, as rows of latitude and longitude."""

    def __init__(self, points: Floats, stations: Sequence[Station]) -> None:
        import shapely

        self._stations = stations
        self._origin = points[0]
        metres = in_metres(points, self._origin)
        self._line = shapely.LineString(metres)
        self._steps = np.hypot(*np.diff(metres, axis=0).T)
        self._reached = np.cumsum(self._steps[:-1])
        self._distance = functools.cache(self._measure)
        self.length_m: float = self._line.length

    def closest_path(self, graph: Graph, a: int, b: int) -> list[int]:
        """The path over existing sections that keeps closest to the way; empty if none does."""

        def cost(start: int, end: int) -> float:
            off = (not self.passes(start)) + (not self.passes(end))
            return graph[start][end] * (1 + _OFF_COST * off)

        return shortest_path(graph, a, b, 1.5 * (1 + 2 * _OFF_COST) * self.length_m, cost)

    def passes(self, station: int) -> bool:
        return self._distance(station) <= _NEAR_M

    def misses(self, station: int) -> bool:
        return self._distance(station) > _FAR_M

    def _measure(self, index: int) -> float:
        """How far a station is from the way. One without a position may be on it."""
        import shapely

        station = self._stations[index]
        if station.lat is None:
            return 0
        point = shapely.Point(in_metres(np.array([station.lat, station.lon]), self._origin))
        step = self._steps[np.searchsorted(self._reached, self._line.project(point))]
        distance = float(self._line.distance(point) - _COARSE * step)
        is_gap = step > _GAP_M and step > _GAP_STEPS * np.median(self._steps)
        return min(distance, _FAR_M) if is_gap else distance
