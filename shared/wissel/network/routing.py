"""Which hops are sections of their own, and over which sections the others run.

An express lists only its stops, yet shares track with the stopping trains. Hops are taken
shortest first: one becomes a section unless it is believable that it follows earlier ones.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

from wissel.network.geometry import shortest_path
from wissel.network.hops import Hop, Pair, pair
from wissel.network.timetable import Run

DETOUR = 1.35
"""A line is rarely longer than this many times the straight distance..."""
WINDING_DETOUR = 3.0
"""...but may be this long, if the hop takes as long as other trains need for it."""
HIGH_SPEED = 135 / 3.6
"""A hop that would average more, and far outrun all others, has a line of its own."""
_STOP_S = 45
"""What braking and starting add to a running time."""
_RARE = 4


class _Router:
    def __init__(self, hops: dict[Pair, Hop], timing_points: set[int]) -> None:
        self._hops = hops
        self._timing_points = timing_points
        self._graph: dict[int, dict[int, float]] = defaultdict(dict)
        self._best_s: dict[Pair, float] = {}
        """The least time in which regular trains run through each section without stopping."""

    def route(self) -> dict[Pair, list[int]]:
        order = sorted(self._hops, key=lambda ends: self._hops[ends].length_m)
        paths = {}
        for ends in order:
            paths[ends] = self._follow(ends) or self._add(ends)
            self._note_time(ends, paths[ends])
        # On a winding line, a section may be longer than a hop that runs over it.
        for ends in reversed(order):
            if len(paths[ends]) == 2:
                self._remove(ends)
                paths[ends] = self._follow(ends) or self._add(ends)
        return {ends: _unfolded(paths, ends) for ends in paths}

    def _add(self, ends: Pair) -> list[int]:
        a, b = ends
        self._graph[a][b] = self._graph[b][a] = self._hops[ends].length_m
        self._best_s.setdefault(ends, _flying_s(self._hops[ends]))
        return [a, b]

    def _remove(self, ends: Pair) -> None:
        a, b = ends
        del self._graph[a][b], self._graph[b][a]

    def _follow(self, ends: Pair) -> list[int]:
        """The existing path that the hop runs over; empty if it can't be believed to."""
        hop = self._hops[ends]
        path = shortest_path(self._graph, *ends, limit=WINDING_DETOUR * hop.length_m)
        if not path or (hop.trains >= _RARE and self._would_be_listed(path)):
            return []
        length = sum(self._graph[a][b] for a, b in itertools.pairwise(path))
        haste = sum(self._best_s[pair(*step)] for step in itertools.pairwise(path)) / _flying_s(hop)
        if hop.measured and hop.seconds > 480 and length / hop.seconds > HIGH_SPEED and haste > 1.3:
            return []
        if length <= DETOUR * hop.length_m:
            return path
        if not hop.measured:
            return path if haste <= 1.6 and len(path) > 3 else []
        return path if haste <= (1.3 if length <= 1.7 * hop.length_m else 1.1) else []

    def _would_be_listed(self, path: list[int]) -> bool:
        """A feed that lists passages at these stations would have listed this train's, too."""
        inner = path[1:-1]
        return 2 * sum(station in self._timing_points for station in inner) > len(inner)

    def _note_time(self, ends: Pair, path: list[int]) -> None:
        steps = [pair(*step) for step in itertools.pairwise(path)]
        share = _flying_s(self._hops[ends]) / sum(self._best_s[step] for step in steps)
        if share < 1 and self._hops[ends].trains >= _RARE:
            for step in steps:
                self._best_s[step] *= share


def route_hops(hops: dict[Pair, Hop], runs: Sequence[Run]) -> dict[Pair, list[int]]:
    """The stations along each hop. A hop with none in between is a section."""
    passages = Counter(call.station for run in runs for call in run.calls if not call.stops)
    timing_points = {station for station, count in passages.items() if count >= _RARE}
    return _Router(hops, timing_points).route()


def _flying_s(hop: Hop) -> float:
    return max(hop.seconds - _STOP_S, hop.seconds / 2)


def _unfolded(paths: dict[Pair, list[int]], ends: Pair) -> list[int]:
    """A hop's path over sections alone, without the spurs that unfolding may leave."""
    path, ahead = [ends[0]], [ends[1]]
    while ahead:
        here, target = path[-1], ahead[-1]
        between = paths[pair(here, target)][1:-1]
        if between:
            ahead += between[::-1] if here < target else between
        elif ahead.pop() in path:
            del path[path.index(target) + 1 :]
        else:
            path.append(target)
    return path
