"""The way that a train can take on the map from one station to another."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wissel.arrays import Floats, Ints
from wissel.network.maps.layout import TrackLayout
from wissel.network.maps.track_map import Use

STATION_REACH_M = 400.0
"""A station that is further than this from every track is not on the map."""
_STATION_WIDTH_M = 120.0
"""A station's tracks are those up to this much further from it than the nearest."""
_OFF_TRACK = 2.0
"""A metre from the station to its track counts so many, so that a way begins at the station."""
_REVERSAL_M = 3000.0
_SIDING = 1.1
_PARALLEL_M = 500.0
"""A way that is only this much longer than the shortest is another track of the same line."""


class Site(NamedTuple):
    """A station on the map."""

    point: Floats
    pieces: dict[int, tuple[float, float]]
    """For each of its pieces, the chainage of the spot nearest to it, and that spot's distance."""


class Course(NamedTuple):
    """The shortest way between two stations."""

    points: Floats
    length_m: float
    cost_m: float
    """The length, and more for reversals, sidings and the stations' distance from the track."""


class CourseFinder:
    """Finds ways by the A* search, over moves, so that no train turns sharply at a switch."""

    def __init__(self, layout: TrackLayout) -> None:
        self._layout = layout
        self._begins: list[float] = np.column_stack((layout.start, layout.end)).ravel().tolist()
        self._ends: list[list[float]] = layout.at(
            np.column_stack((layout.end, layout.start)).ravel()
        ).tolist()
        weights = np.where(layout.use == Use.RUNNING, 1, _SIDING)
        self._weights: list[float] = np.repeat(weights, 2).tolist()
        self._costs: list[float] = np.repeat(weights * (layout.end - layout.start), 2).tolist()

    def site(self, point: Floats) -> Site | None:
        """The tracks of the station at this point; None if the map has none there."""
        pieces, spots, distances = self._layout.near(point, STATION_REACH_M + _STATION_WIDTH_M)
        if distances.min(initial=math.inf) > STATION_REACH_M:
            return None
        running = distances[self._layout.use[pieces] == Use.RUNNING]
        own = distances <= (running if len(running) else distances).min() + _STATION_WIDTH_M
        found = zip(spots[own].tolist(), distances[own].tolist(), strict=True)
        return Site(point, dict(zip(pieces[own].tolist(), found, strict=True)))

    def course(self, start: Site, end: Site, limit_m: float) -> Course | None:
        """The shortest way between two stations; None if there is none within the limit."""
        best, last = limit_m + 2 * _OFF_TRACK * STATION_REACH_M, -1
        before: dict[int, int] = {}
        for bound, move, previous, cost in self._search(start, end):
            if bound > best:
                break
            before[move] = previous
            if cost < best:
                best, last = cost, move
        if last < 0:
            return None
        moves = [last]
        while before[moves[-1]] >= 0:
            moves.append(before[moves[-1]])
        ranges = [[self._begins[move], self._begins[move ^ 1]] for move in reversed(moves)]
        ranges[0][0], ranges[-1][1] = start.pieces[moves[-1] // 2][0], end.pieces[last // 2][0]
        points = self._layout.at(np.concatenate([self._vertices(*ends) for ends in ranges]))
        length = float(np.hypot(*np.diff(points, axis=0).T).sum())
        return Course(points, length, best) if 0 < length <= limit_m else None

    def usable(self, start: Site, end: Site, course: Course) -> Ints:
        """The pieces that some train can use between two stations, with hardly any detour.

        That leaves out dead ends, and a line alongside that doesn't serve both stations.
        """
        limit = course.cost_m + _PARALLEL_M + 0.01 * course.length_m
        there, back = (self._reached(*ends, limit) for ends in ((start, end), (end, start)))
        return np.unique(
            [
                move // 2
                for move, cost in there.items()
                if cost + self._costs[move] + back.get(move ^ 1, math.inf) <= limit
            ]
        )

    def _reached(self, start: Site, end: Site, limit_m: float) -> dict[int, float]:
        """The cost up to the beginning of each move that may lie on a way within the limit."""
        costs: dict[int, float] = {}
        for bound, *_ in self._search(start, end, costs):
            if bound > limit_m:
                break
        return costs

    def _search(
        self, start: Site, end: Site, costs: dict[int, float] | None = None
    ) -> Iterator[tuple[float, int, int, float]]:
        """Each move that can be reached, the most promising first.

        Gives the least that a way over it can cost, the move, the one before it (or -1), and the
        cost of the way that ends on it (or infinity). `costs` collects the cost up to each move's
        beginning, which is negative where that lies behind the start.
        """
        costs = {} if costs is None else costs
        goal = end.point.tolist()
        queue = [
            (0.0, _OFF_TRACK * distance - self._cost_to(move, spot), move, -1)
            for piece, (spot, distance) in start.pieces.items()
            for move in (2 * piece, 2 * piece + 1)
        ]
        heapq.heapify(queue)
        while queue:
            bound, cost, move, previous = heapq.heappop(queue)
            if move in costs:
                continue
            costs[move] = cost
            whole = math.inf
            if arrival := end.pieces.get(move // 2):
                done = self._cost_to(move, arrival[0])
                if previous >= 0 or done > self._cost_to(move, start.pieces[move // 2][0]):
                    whole = cost + done + _OFF_TRACK * arrival[1]
            yield bound, move, previous, whole
            cost += self._costs[move]
            bound = cost + math.dist(self._ends[move], goal)
            for then in self._layout.onward[move]:
                heapq.heappush(queue, (bound, cost, then, move))
            for then in self._layout.backward[move]:
                heapq.heappush(queue, (bound + _REVERSAL_M, cost + _REVERSAL_M, then, move))

    def _cost_to(self, move: int, chainage: float) -> float:
        return self._weights[move] * abs(chainage - self._begins[move])

    def _vertices(self, start: float, end: float) -> Floats:
        """The chainages of a line's points from `start` to `end`, with those two."""
        chainage = self._layout.chainage
        low, high = np.searchsorted(chainage, sorted((start, end)))
        return np.concatenate(([start], chainage[low:high][:: 1 if start < end else -1], [end]))
