"""Which hops are sections of their own, and over which sections the others run.

An express lists only its stops, yet shares track with the stopping trains. Hops are taken
shortest first: one becomes a section unless it is believable that it follows earlier ones.
The feed's shapes decide where there are any. Else running times do, helped by a map.
"""

import itertools
import operator
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from wissel.network.geometry import Trace, distance_m, shortest_path
from wissel.network.inference.hops import Hop, Pair, pair
from wissel.network.inference.pace import LONG_HOP_S, WINDING_DETOUR, Fit, Pace
from wissel.network.inference.tracing import DrawnWay
from wissel.network.timetable import Timetable

_EASY = 1.05
"""A train whose haste on a path is no more than this needs no other line to explain it."""
_HURRIED = 1.15
"""With more haste than this, a longer but faster path is looked for."""
_CONCEIVABLE = Fit(detour=1.6, haste=2.2, km_h=230)
"""A path that fits a hop worse than this leaves no doubt that the hop has its own line."""


class Routes(NamedTuple):
    hops: dict[Pair, Hop]
    """Also those that no trip lists, where a drawn way leaves a line and joins it again."""
    paths: dict[Pair, list[int]]
    """The stations along each hop. A hop with none in between is a section."""
    slow_paths: dict[Pair, list[int]]
    """For a high-speed section: the old line, which its hop's slow trains take..."""
    slow_s: dict[Pair, float]
    """...if they have at least this running time."""
    rivals: dict[Pair, list[int]]
    """For a hop whose way is in doubt: the other way, with no stations in between if direct."""

    def sections(self) -> list[Pair]:
        return [ends for ends, path in self.paths.items() if len(path) == 2]

    def graph(self) -> dict[int, dict[int, float]]:
        """The length of each section, by its two stations in either order."""
        graph: dict[int, dict[int, float]] = defaultdict(dict)
        for a, b in self.sections():
            graph[a][b] = graph[b][a] = self.hops[a, b].length_m
        return graph

    def unfolded(self) -> "Routes":
        """With every path over sections alone, where some ran over hops that are none."""
        paths, slow_paths, rivals = (
            {ends: _unfolded(self.paths, path) for ends, path in some.items()}
            for some in (self.paths, self.slow_paths, self.rivals)
        )
        direct = {ends: path for ends, path in self.rivals.items() if len(path) == 2}
        rivals = {ends: path for ends, path in (rivals | direct).items() if path != paths[ends]}
        return Routes(self.hops, paths, slow_paths, self.slow_s, rivals)


def route_hops(
    timetable: Timetable, hops: dict[Pair, Hop], direct: Collection[Pair], on_map: Trace | None
) -> Routes:
    """Find each hop's way. Those in `direct` are known to be sections."""
    return _Router(timetable, dict(hops), direct, on_map).route()


class _Router:
    def __init__(
        self,
        timetable: Timetable,
        hops: dict[Pair, Hop],
        direct: Collection[Pair],
        on_map: Trace | None,
    ) -> None:
        self._stations, self._on_shape, self._on_map = timetable.stations, timetable.trace, on_map
        self._hops, self._direct = hops, direct
        self._pace = Pace(hops, timetable.runs)
        self._graph: dict[int, dict[int, float]] = defaultdict(dict)
        self._paths: dict[Pair, list[int]] = {}
        self._rivals: dict[Pair, list[int]] = {}

    def route(self) -> Routes:
        paths, slow_paths, slow_s = self._paths, {}, {}
        order = sorted(self._hops, key=lambda ends: self._hops[ends].length_m)
        for ends in order:
            paths[ends] = self._follow(ends) or self._add(ends)
            self._pace.learn(self._hops[ends], paths[ends])
        # On a winding line, a section may be longer than a hop that runs over it.
        for ends in reversed(order):
            if len(paths[ends]) == 2:
                self._remove(ends)
                paths[ends] = self._follow(ends) or self._add(ends)
        for ends in order:
            if len(paths[ends]) == 2 and (old_line := self._old_line(ends)):
                slow_paths[ends], slow_s[ends] = old_line
        return Routes(self._hops, paths, slow_paths, slow_s, self._rivals).unfolded()

    def _add(self, ends: Pair) -> list[int]:
        a, b = ends
        self._graph[a][b] = self._graph[b][a] = self._hops[ends].length_m
        return [a, b]

    def _remove(self, ends: Pair) -> None:
        a, b = ends
        del self._graph[a][b], self._graph[b][a]

    def _follow(self, ends: Pair) -> list[int]:
        """The existing path that the hop runs over; empty if it can't be believed to."""
        self._rivals.pop(ends, None)
        limit = WINDING_DETOUR * self._hops[ends].length_m
        shortest = [] if ends in self._direct else shortest_path(self._graph, *ends, limit=limit)
        if not shortest:
            return []
        if way := self._drawn(self._on_shape, ends):
            return self._along(way, ends, way.closest_path(self._graph, *ends))
        guess, rival = self._by_time(ends, shortest)
        if way := self._drawn(self._on_map, ends):
            closest = way.closest_path(self._graph, *ends)
            if not self._beats_map(ends, guess, way, closest):
                return self._along(way, ends, closest)
        if rival:
            self._rivals[ends] = rival
        return guess

    def _by_time(self, ends: Pair, shortest: list[int]) -> tuple[list[int], list[int]]:
        """The path that running times suggest (or none), and another way if that is a doubt."""
        hop, pace = self._hops[ends], self._pace
        fit = pace.fit(hop, shortest)
        long = hop.measured and hop.seconds >= LONG_HOP_S
        if long and fit.haste > _HURRIED:
            limit = hop.seconds * fit.haste
            quickest = shortest_path(self._graph, *ends, limit, pace.best_s) or shortest
            other = pace.fit(hop, quickest)
            gain = fit.haste / max(other.haste, 1) / (other.detour / fit.detour)
            if gain > _EASY and pace.can_follow(hop, quickest):
                return quickest, shortest
        if not pace.can_follow(hop, shortest):
            beside = long and all(map(operator.le, fit, _CONCEIVABLE))
            return [], shortest if beside and not pace.lists_passages else []
        return shortest, list(ends) if long and fit.haste > 1.35 and fit.km_h > 130 else []

    def _drawn(self, trace: Trace | None, ends: Pair) -> DrawnWay | None:
        """A straight line from stop to stop shows nothing, and nor does a round trip."""
        points = trace(self._stations[ends[0]], self._stations[ends[1]]) if trace else None
        if points is None or len(points) < 3:
            return None
        way = DrawnWay(points, self._stations)
        return way if 0 < way.length_m <= WINDING_DETOUR * self._hops[ends].length_m else None

    def _beats_map(self, ends: Pair, guess: list[int], way: DrawnWay, closest: list[int]) -> bool:
        """Whether to trust running times rather than the map, which only has the shortest way."""
        hop, pace = self._hops[ends], self._pace
        if not closest or any(map(way.misses, closest)):
            return bool(guess) and pace.fit(hop, guess).haste <= _EASY
        fit = pace.fit(hop, closest)
        if not guess:
            return fit.haste > 1.7 and pace.is_too_fast(hop, closest, fit)
        return fit.haste > _HURRIED * max(pace.fit(hop, guess).haste, 1)

    def _along(self, way: DrawnWay, ends: Pair, closest: list[int]) -> list[int]:
        """The path of a drawn way, with a new section wherever it leaves the `closest` one."""
        hop, inner = self._hops[ends], closest[1:-1]
        if not closest or self._pace.fit(hop, closest).detour * hop.length_m > 1.5 * way.length_m:
            return []
        if not any(map(way.passes, inner)):
            believable = not any(map(way.misses, inner)) and self._pace.can_follow(hop, closest)
            return closest if believable else []
        marks = [0, *(k for k, at in enumerate(inner, start=1) if way.passes(at)), len(inner) + 1]
        path = closest[:1]
        for start, end in itertools.pairwise(marks):
            bypassed, cut = closest[start + 1 : end], pair(closest[start], closest[end])
            if any(map(way.misses, bypassed)) and cut not in self._hops:
                self._bypass(cut, hop, way)
                bypassed = []
            path += [*bypassed, closest[end]]
        return path

    def _bypass(self, ends: Pair, hop: Hop, way: DrawnWay) -> None:
        length = distance_m(*(self._stations[end] for end in ends)) or hop.length_m
        seconds = max(hop.seconds * min(1, length / way.length_m), 30)
        self._hops[ends] = Hop(hop.trains, seconds, length, measured=True)
        self._paths[ends] = self._add(ends)

    def _old_line(self, ends: Pair) -> tuple[list[int], float] | None:
        """The path beside a high-speed section and the least time on it, if a train is so slow."""
        hop = self._hops[ends]
        if hop.seconds < LONG_HOP_S or hop.longest_s < _HURRIED * hop.seconds:
            return None
        self._remove(ends)
        path = shortest_path(self._graph, *ends, limit=1.7 * hop.length_m)
        self._add(ends)
        haste = self._pace.fit(hop, path).haste
        least_s = hop.seconds * haste / _EASY
        return (path, least_s) if haste > 1.35 and hop.longest_s >= least_s else None


def _unfolded(paths: dict[Pair, list[int]], folded: list[int]) -> list[int]:
    """A path over sections alone, without the spurs that unfolding may leave."""
    path, ahead = folded[:1], folded[:0:-1]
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
