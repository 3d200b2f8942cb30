"""Reversing some of a plan's decisions: for good where that pays, or to learn what it costs."""

import math
from collections import defaultdict

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.handovers import handover_arcs, holding_back, waiting_times
from wissel.solvers.selection import leaders
from wissel.solvers.times import floor_times, plan_within, with_handovers
from wissel.solvers.workspace import Workspace

_MOST_PASSES = 4
_WIDENINGS = 3
"""After a deadlock, the changes of the trains that these trains pass may go too."""


def revert(problem: Problem, plan: Plan, sides: Flags, times: Ints, allowance: float) -> Plan:
    """Go over to other decisions, group by group, where that adds at most `allowance` to the cost.

    Those decisions are these sides, and the order in which the stays come at these times.
    """
    from wissel.solvers.kernel.flips import Groups, revert_groups

    differences = np.flatnonzero(plan.changed != sides)
    if not len(differences) and not len(problem.stays):
        return plan
    plan, floor = with_handovers(problem, plan), floor_times(problem)
    waits = plan.handovers[holding_back(problem, plan.handovers, plan.times, floor)]
    unwished = waits[waiting_times(problem, waits, times) > 0]
    groups = _groups(problem, differences, unwished)
    if not groups:
        return plan
    members = np.array([member for group in groups for member in group], np.int64)
    ends = np.cumsum([len(group) for group in groups], dtype=np.int64)
    workspace = Workspace.of(problem, floor, plan, sides, decide_all=True)
    workspace.wish(problem, times)
    for passes in range(_MOST_PASSES):
        if not revert_groups(*workspace, Groups(members, ends), allowance):
            if not passes and len(problem.stays):
                return plan
            break
    return plan_within(problem, workspace.times(), workspace.changed())


def _groups(problem: Problem, choices: Ints, handovers: Ints) -> list[tuple[int, ...]]:
    """Decisions that may only be reversible together: by linked trains, train, pair, and alone.

    A group has choices, and as `~train` the trains between which the handovers go with them.
    """
    by_pair: dict[tuple[int, int], list[int]] = defaultdict(list)
    for choice, pair in zip(choices.tolist(), trains_of(problem, choices), strict=True):
        by_pair[pair].append(choice)
    trains = np.sort(problem.train[handover_arcs(problem, handovers)[:, :2]], axis=1)
    for one, other in trains.tolist():
        by_pair[one, other] += []
    by_train: dict[int, list[int]] = defaultdict(list)
    for pair, members in by_pair.items():
        if len(problem.stays):
            members += [~train for train in pair if train >= 0]
        for train in set(pair):
            by_train[train] += members
    leader = leaders(list(by_pair))
    by_cluster: dict[int, list[int]] = defaultdict(list)
    for pair, members in by_pair.items():
        by_cluster[leader[pair[0]]] += members
    groups = [*by_cluster.values(), *by_train.values(), *by_pair.values()]
    groups += [[choice] for choice in choices.tolist()]
    return list(dict.fromkeys(tuple(sorted(set(group))) for group in groups))


def trains_of(problem: Problem, choices: Ints) -> list[tuple[int, int]]:
    """The two trains of each choice's first arc."""
    first = problem.side_start[2 * choices]
    has_arcs = first < problem.side_start[2 * choices + 2]
    trains = np.full((len(choices), 2), -1)
    trains[has_arcs] = np.sort(problem.train[problem.side_arcs[first[has_arcs], :2]], axis=1)
    return [(one, other) for one, other in trains.tolist()]


class Reversals:
    """Prices the changes of one plan. The work for each depends only on the events it moves."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        floor, plan = floor_times(problem), with_handovers(problem, plan)
        self._workspace = Workspace.of(problem, floor, plan, plan.changed, decide_all=True)
        self._workspace.wish(problem, plan.times)
        self._changes: dict[int, list[int]] = defaultdict(list)
        changed = np.flatnonzero(plan.changed)
        self._trains = dict(zip(changed.tolist(), trains_of(problem, changed), strict=True))
        for choice, trains in self._trains.items():
            for train in trains:
                self._changes[train].append(choice)
        due = np.flatnonzero(problem.latest[problem.side_arcs[:, 1]] < NO_LATEST)
        self._deadlines = set(((problem.side_start.searchsorted(due, "right") - 1) // 2).tolist())

    def extra_cost(self, choices: Ints) -> float | None:
        """What reversing these changed choices adds to the cost; None if that would deadlock.

        The two trains' other changes that rest on these are reversed with them, and a train that
        then misses a deadline takes its choice's other side. Where a place is then full, the
        trains keep the plan's order if they can.
        """
        related = own = set(choices.tolist())
        for _ in range(_WIDENINGS):
            trains = {train for choice in related for train in self._trains[choice]}
            related = own.union(*(self._changes[train] for train in trains))
            if (extra := self._reverse(own, related | self._deadlines)) is not None:
                return extra
        if not len(self._problem.stays):
            return None
        # The two trains' other changes may hold by their arcs, and yet leave no room to pass.
        pairs = {self._trains[choice] for choice in own}
        together = {choice for choice in related if self._trains[choice] in pairs}
        return self._reverse(together, related | self._deadlines)

    def _reverse(self, choices: set[int], soft: set[int]) -> float | None:
        """Reverse `choices`, and those others of `soft` that are then in the way."""
        from wissel.solvers.kernel.flips import cost_reversed
        from wissel.solvers.kernel.jit import frozen

        forced, others = (np.array(sorted(each), np.int64) for each in (choices, soft - choices))
        members = np.concatenate([forced, self._by_time(others)])
        sides = 2 * members + self._plan.changed[members]
        cost = cost_reversed(*self._workspace, frozen(sides), len(choices))
        return cost - self._plan.cost if cost < math.inf else None

    def _by_time(self, choices: Ints) -> Ints:
        """Delay runs forward, so the earliest choices are settled first."""
        problem = self._problem
        first = np.minimum(problem.side_start[2 * choices], len(problem.side_arcs) - 1)
        times = self._plan.times[problem.side_arcs[first, :2]].min(axis=1)
        return choices[np.argsort(times, kind="stable")]
