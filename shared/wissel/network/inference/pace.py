"""What running times and calling patterns say of the way that an express takes."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from wissel.network.inference.hops import Hop, Pair, pair
from wissel.network.timetable import ListedTrain

DETOUR = 1.35
"""A line is rarely longer than this many times the straight distance..."""
WINDING_DETOUR = 3.0
"""...but one that other trains are seen to follow may be this long."""
REGULAR = 4
"""So many trains make a service; fewer may be diversions, or slips in the data."""
LONG_HOP_S = 480
"""A shorter hop is on no high-speed line."""

_STOP_S = 45
"""What braking and starting add to a running time."""
_FULL_SPEED_M = 15_000
"""Trains that stop more often than this don't show how fast their line is."""
_CLASSIC_KM_H = 185
"""No train averages more from stop to stop on a line that stopping trains use."""
_ROUNDING_S = 120
"""What times in whole minutes may make a train seem to gain."""
_STRAIGHT = 1.08
"""The detour of a line that is all but straight."""
_FREQUENT = 12
"""So many trains could be worth a line of their own."""


class Fit(NamedTuple):
    """How a hop would fit a path over existing sections."""

    detour: float
    """How many times longer the path is than the hop."""
    haste: float
    """How many times faster the hop's trains would be than any others there."""
    km_h: float


class Pace:
    """How fast trains get through each section, and whether a hop can follow a path."""

    def __init__(self, hops: dict[Pair, Hop], runs: Sequence[ListedTrain]) -> None:
        self._hops = hops
        patterns = {tuple([call.station for call in run.calls]) for run in runs}
        self._moves = {
            (station, pair(before, after))
            for pattern in patterns
            for before, station, after in zip(pattern, pattern[1:], pattern[2:], strict=False)
        }
        passages = Counter(call.station for run in runs for call in run.calls if not call.stops)
        self._timing_points = {station for station, count in passages.items() if count >= REGULAR}
        self.lists_passages = 10 * passages.total() > sum(len(run.calls) for run in runs)
        self._express_sections: set[Pair] = set()
        self._best_s: dict[Pair, float] = {}

    def best_s(self, a: int, b: int) -> float:
        """The least time in which regular trains run through a section without stopping."""
        ends = pair(a, b)
        return self._best_s.get(ends) or _flying_s(self._hops[ends].seconds)

    def fit(self, hop: Hop, path: list[int]) -> Fit:
        steps = _steps(path)
        length = sum(self._hops[step].length_m for step in steps)
        haste = sum(self.best_s(*step) for step in steps) / _flying_s(hop.seconds)
        return Fit(length / hop.length_m, haste, 3.6 * length / hop.seconds)

    def can_follow(self, hop: Hop, path: list[int]) -> bool:
        detour, haste, _ = fit = self.fit(hop, path)
        regular = hop.trains >= REGULAR
        if self.is_too_fast(hop, path, fit):
            return False
        if regular and self.lists_passages:
            return self._omits_passages(hop, path, fit)
        if detour <= DETOUR:
            return True
        if self._is_followed(path) or (not hop.measured and len(path) > 3):
            return haste <= 1.5
        return haste <= (1.1 if regular else 1.3) and (detour <= 1.7 or not regular)

    def is_too_fast(self, hop: Hop, path: list[int], fit: Fit) -> bool:
        """Whether the hop is too fast for the path, and so has a high-speed line of its own."""
        if not hop.measured or hop.seconds < LONG_HOP_S:
            return False
        steps = _steps(path)
        lengths = [self._hops[step].length_m for step in steps]
        shown = sum(
            length
            for step, length in zip(steps, lengths, strict=True)
            if step in self._express_sections or length >= _FULL_SPEED_M
        )
        if fit.km_h > _CLASSIC_KM_H:
            return fit.haste > 1.35
        if 2 * shown < sum(lengths):
            # Only stopping trains to compare with: a straight line may be far faster than they.
            return fit.km_h > 145 and fit.haste > 1.7 and fit.detour > _STRAIGHT
        # Nobody builds a line beside a straight one for a small gain, least of all for few trains.
        margin = 0.15 * (fit.detour <= _STRAIGHT) * (1 + (hop.trains < _FREQUENT))
        return fit.km_h > 120 and fit.haste > 1.35 + margin

    def learn(self, hop: Hop, path: list[int]) -> None:
        """Take note that a hop's trains follow a path, and how fast."""
        if len(path) == 2 or hop.trains < REGULAR:
            return
        steps = _steps(path)
        self._express_sections.update(steps)
        share = min(1, 1 / self.fit(hop, path).haste)
        for step in steps:
            self._best_s[step] = share * self.best_s(*step)

    def _omits_passages(self, hop: Hop, path: list[int], fit: Fit) -> bool:
        """A feed that lists passages leaves out only the odd halt on a straight line."""
        inner = path[1:-1]
        timed = sum(station in self._timing_points for station in inner)
        few = timed <= max(1, len(inner) / 3)
        in_time = fit.haste <= max(1.2, 1 + _ROUNDING_S / hop.seconds)
        return fit.detour <= 1.1 and (in_time or not timed) and few

    def _is_followed(self, path: list[int]) -> bool:
        """Whether stopping trains run through each station of the path as the hop would."""
        return all(
            (station, pair(before, after)) in self._moves
            for before, station, after in zip(path, path[1:], path[2:], strict=False)
        )


def _steps(path: list[int]) -> list[Pair]:
    return [pair(*step) for step in itertools.pairwise(path)]


def _flying_s(seconds: float) -> float:
    return max(seconds - _STOP_S, seconds / 2)
