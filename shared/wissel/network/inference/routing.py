"""Which hops are sections of their own, and over which sections the others run.

An express lists only its stops, yet shares track with the stopping trains. Hops are taken
shortest first: one becomes a section unless it is believable that it follows earlier ones.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

from wissel.network.geometry import shortest_path
from wissel.network.inference.hops import Hop, Pair, pair
from wissel.network.timetable import ListedTrain

DETOUR = 1.35
"""A line is rarely longer than this many times the straight distance..."""
WINDING_DETOUR = 3.0
"""...but one that other trains are seen to follow may be this long."""
_STOP_S = 45
"""What braking and starting add to a running time."""
_REGULAR = 4
"""So many trains make a service; fewer may be diversions, or slips in the data."""


class _Router:
    def __init__(self, hops: dict[Pair, Hop], runs: Sequence[ListedTrain]) -> None:
        self._hops = hops
        patterns = {tuple(call.station for call in run.calls) for run in runs}
        self._moves = {
            (station, pair(before, after))
            for pattern in patterns
            for before, station, after in zip(pattern, pattern[1:], pattern[2:], strict=False)
        }
        passages = Counter(call.station for run in runs for call in run.calls if not call.stops)
        self._timing_points = {station for station, count in passages.items() if count >= _REGULAR}
        self._lists_passages = 10 * passages.total() > sum(len(run.calls) for run in runs)
        self._express_sections: set[Pair] = set()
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
        if not path:
            return []
        steps = [pair(*step) for step in itertools.pairwise(path)]
        detour = sum(self._hops[step].length_m for step in steps) / hop.length_m
        haste = sum(self._best_s[step] for step in steps) / _flying_s(hop)
        regular = hop.trains >= _REGULAR
        if self._is_high_speed(hop, steps, detour, haste):
            believable = False
        elif regular and self._lists_passages:
            believable = self._omits_passages(path, detour, haste)
        elif detour <= DETOUR:
            believable = True
        elif self._is_followed(path) or (not hop.measured and len(path) > 3):
            believable = haste <= 1.5
        else:
            believable = haste <= (1.1 if regular else 1.3) and (detour <= 1.7 or not regular)
        return path if believable else []

    def _is_high_speed(self, hop: Hop, steps: list[Pair], detour: float, haste: float) -> bool:
        """Whether the hop is too fast for the path, and so has a line of its own.

        `haste` is how many times faster it would be than any other train there.
        """
        if not hop.measured or hop.seconds < 480:
            return False
        km_h = 3.6 * detour * hop.length_m / hop.seconds
        if 2 * sum(step in self._express_sections for step in steps) > len(steps):
            return km_h > 120 and haste > 1.35
        return km_h > 145 and haste > 1.7

    def _omits_passages(self, path: list[int], detour: float, haste: float) -> bool:
        """A feed that lists passages leaves out only the odd halt on a straight line."""
        inner = path[1:-1]
        timed = sum(station in self._timing_points for station in inner)
        return detour <= 1.1 and (haste <= 1.2 or not timed) and timed <= max(1, len(inner) / 3)

    def _is_followed(self, path: list[int]) -> bool:
        """Whether stopping trains run through each station of the path as the hop would."""
        return all(
            (station, pair(before, after)) in self._moves
            for before, station, after in zip(path, path[1:], path[2:], strict=False)
        )

    def _note_time(self, ends: Pair, path: list[int]) -> None:
        if len(path) == 2 or self._hops[ends].trains < _REGULAR:
            return
        steps = [pair(*step) for step in itertools.pairwise(path)]
        self._express_sections.update(steps)
        share = _flying_s(self._hops[ends]) / sum(self._best_s[step] for step in steps)
        for step in steps:
            self._best_s[step] *= min(share, 1)


def route_hops(hops: dict[Pair, Hop], runs: Sequence[ListedTrain]) -> dict[Pair, list[int]]:
    """The stations along each hop. A hop with none in between is a section."""
    return _Router(hops, runs).route()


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
