"""Finds the hourly pattern: the tick at which each run starts.

One service at a time takes its cheapest path among the others. Conflicts are allowed at first, at
a price that rises wherever they persist. Once none is left, a few services at a time are taken out
and put back. The arithmetic is in integers and the generator is seeded, so the result repeats.
"""

import random
from collections import defaultdict
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tools.bundled_network.line_plan import Kind
from tools.bundled_network.rules import GAPS, Rule, Table
from tools.bundled_network.services import HOUR, MINUTE, LineService

HOLDS: Table = np.arange(6 * MINUTE + 1, dtype=np.int64)
"""How much longer than its dwell a train may stand at a loop: enough to be overtaken."""
PROHIBITIVE = 10**6
HOLD_COST: dict[Kind, Table] = {
    "Intercity": np.where(HOLDS > 2 * MINUTE, 10 * PROHIBITIVE, 15 * HOLDS + 5 * HOLDS**2),
    "Sprinter": 15 * HOLDS + HOLDS**2,
}
CONFLICT_STEP = 10
MAX_SWEEPS = 2000
IMPROVEMENTS = 12000


@cache
def _earlier_starts(duration: int) -> Table:
    """When a run must start, for each start of the next run and each hold between them."""
    return np.asarray((GAPS[:, None] - duration - HOLDS) % HOUR)


class _Pattern:
    """The starts so far, and each pair of runs' rules as seen from either run."""

    def __init__(self, services: list[LineService], rules: list[Rule]) -> None:
        tables: dict[tuple[int, int], Table] = defaultdict(lambda: np.zeros((2, HOUR), np.int64))
        for rule in rules:
            table = np.stack([rule.forbidden, rule.cost])
            tables[rule.b, rule.a] += table
            tables[rule.a, rule.b] += table[:, -GAPS]
        pairs = sorted(tables)
        self.run, self.other = np.array(pairs).T
        self.forbidden = np.array([tables[pair][0] > 0 for pair in pairs])
        self.cost = np.array([tables[pair][1] for pair in pairs])
        self.set_prices(np.full(len(pairs), CONFLICT_STEP))
        runs = sum(len(service.runs) for service in services)
        self.first_pair = np.searchsorted(self.run, np.arange(runs + 1))
        self.starts = np.zeros(runs, np.int64)
        self.placed = np.zeros(runs, np.bool_)

    def set_prices(self, price: Table) -> None:
        """Give each pair's conflict a price."""
        self.price = price
        costs = self.cost + self.forbidden * price[:, None]
        self._shifted = sliding_window_view(np.hstack([costs, costs]), HOUR, axis=1)

    def conflicts(self) -> Table:
        """The pairs of runs that break a rule."""
        gaps = (self.starts[self.run] - self.starts[self.other]) % HOUR
        return np.flatnonzero(self.forbidden[np.arange(len(gaps)), gaps])

    def remove(self, service: LineService) -> int:
        """Take the service out, and return what it cost."""
        pairs, shifts = self._placed_pairs(service.runs[0].id, service.runs[-1].id)
        cost = self._shifted[pairs, shifts, self.starts[self.run[pairs]]].sum()
        for run in service.runs[:-1]:
            hold = (self.starts[run.id + 1] - self.starts[run.id] - run.duration) % HOUR
            cost += HOLD_COST[service.line.kind][hold]
        self.placed[[run.id for run in service.runs]] = False
        return int(cost)

    def place(self, service: LineService) -> int:
        """Give the service its cheapest path, by dynamic programming, and return the cost."""
        costs = self._start_costs(service.runs[0].id)
        came_from = []
        for run in service.runs[:-1]:
            earlier = _earlier_starts(run.duration)
            options = costs[earlier] + HOLD_COST[service.line.kind]
            best = options.argmin(axis=1)
            came_from.append(earlier[GAPS, best])
            costs = options[GAPS, best] + self._start_costs(run.id + 1)
        starts = [costs.argmin()]
        for step in reversed(came_from):
            starts.append(step[starts[-1]])
        ids = [run.id for run in service.runs]
        self.starts[ids] = starts[::-1]
        self.placed[ids] = True
        return int(costs.min())

    def _start_costs(self, run: int) -> Table:
        return np.asarray(self._shifted[self._placed_pairs(run, run)].sum(axis=0))

    def _placed_pairs(self, first: int, last: int) -> tuple[Table, Table]:
        """The pairs of these runs with a run that is placed, and the shift of each one's costs."""
        begin, end = self.first_pair[first], self.first_pair[last + 1]
        pairs = begin + self.placed[self.other[begin:end]].nonzero()[0]
        return pairs, HOUR - self.starts[self.other[pairs]]


def find_pattern(services: list[LineService], rules: list[Rule]) -> list[int]:
    """Each run's start within the hour, such that no rule is broken."""
    pattern = _Pattern(services, rules)
    generator = random.Random(2011)
    _resolve_conflicts(pattern, services, generator)
    _improve(pattern, services, generator)
    return [int(start) for start in pattern.starts]


def _resolve_conflicts(pattern: _Pattern, services: list[LineService], rng: random.Random) -> None:
    for _ in range(MAX_SWEEPS):
        for service in sorted(services, key=lambda _: rng.random()):
            pattern.place(service)
        conflicts = pattern.conflicts()
        if not conflicts.size:
            return
        pattern.price[conflicts] += CONFLICT_STEP + pattern.price[conflicts] // 4
        pattern.set_prices(np.minimum(pattern.price, PROHIBITIVE))
    raise ValueError("found no timetable without conflicts: the line plan needs more tracks")


def _improve(pattern: _Pattern, services: list[LineService], rng: random.Random) -> None:
    pattern.set_prices(np.full_like(pattern.price, PROHIBITIVE))
    owner = [k for k, service in enumerate(services) for _ in service.runs]
    for _ in range(IMPROVEMENTS):
        run = int(rng.random() * len(owner))
        others = pattern.other[pattern.first_pair[run] : pattern.first_pair[run + 1]].tolist()
        near = sorted(others, key=lambda _: rng.random())
        chosen = [services[k] for k in dict.fromkeys(owner[r] for r in [run, *near[:3]])]
        starts = pattern.starts.copy()
        before = sum(pattern.remove(service) for service in chosen)
        after = 0
        for service in chosen:
            after += pattern.place(service)
            if after > before:  # No cost is negative, so the rest can't make up for it.
                pattern.starts, pattern.placed[:] = starts, True
                break
