"""What a change is worth: the cost of its plan with the change reversed."""

import math
from collections import defaultdict

import numpy as np

from wissel.arrays import Ints
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.gains import trains_of
from wissel.solvers.times import floor_times

_WIDENINGS = 3
"""After a deadlock, the changes of the trains that these trains pass may go too."""


class Reversals:
    """Prices the changes of one plan. The work for each depends only on the events it moves."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        from wissel.solvers.kernel.graph import build_graph

        self._problem, self._plan = problem, plan
        floor = floor_times(problem)
        self._graph = build_graph(problem, floor, plan, plan.changed, decide_all=True)
        self._changes: dict[int, list[int]] = defaultdict(list)
        changed = np.flatnonzero(plan.changed)
        for choice, trains in zip(changed.tolist(), trains_of(problem, changed), strict=True):
            for train in trains:
                self._changes[train].append(choice)
        due = np.flatnonzero(problem.latest[problem.side_arcs[:, 1]] < NO_LATEST)
        self._deadlines = np.unique((np.searchsorted(problem.side_start, due, "right") - 1) // 2)

    def extra_cost(self, choices: Ints) -> float | None:
        """What reversing these changed choices adds to the cost; None if that would deadlock.

        The two trains' other changes that rest on these are reversed with them, and a train that
        then misses a deadline takes its choice's other side.
        """
        from wissel.solvers.kernel.jit import frozen
        from wissel.solvers.kernel.reverse import cost_reversed

        related = choices = np.unique(choices)
        for _ in range(_WIDENINGS):
            trains = {train for pair in trains_of(self._problem, related) for train in pair}
            related = np.unique(np.concatenate([choices, *(self._changes[t] for t in trains)]))
            others = np.setdiff1d(np.concatenate([related, self._deadlines]), choices)
            members = np.concatenate([choices, self._by_time(others)])
            sides = 2 * members + self._plan.changed[members]
            cost = cost_reversed(self._graph, frozen(sides), len(choices))
            if cost < math.inf:
                return cost - self._plan.cost
        return None

    def _by_time(self, choices: Ints) -> Ints:
        """Delay runs forward, so the earliest choices are settled first."""
        problem = self._problem
        first = np.minimum(problem.side_start[2 * choices], len(problem.side_arcs) - 1)
        times = self._plan.times[problem.side_arcs[first, :2]].min(axis=1)
        return choices[np.argsort(times, kind="stable")]
