"""The default solver: branch and bound on conflicts, a few trains at a time."""

import math
import time

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers.kernel.graph import build_graph
from wissel.solvers.kernel.improve import Effort, build_neighbourhood, improve
from wissel.solvers.kernel.tree import NONE_FOUND, build_tree
from wissel.solvers.limits import least_gain
from wissel.solvers.times import floor_times, plan_within

# Work is counted in events moved, so that it repeats exactly on any machine.
_SLICE = 200_000
"""The work between two looks at the clock."""
_WHOLE = Effort(most_trains=0, work_per_try=0, tries_after_gain=0, accepts_equal=False)
_QUICK = Effort(most_trains=3, work_per_try=5_000, tries_after_gain=1, accepts_equal=False)
_THOROUGH = Effort(most_trains=8, work_per_try=30_000, tries_after_gain=2, accepts_equal=False)
_PROOF_WORK = 30_000


def search(
    problem: Problem,
    floor: Ints,
    start: Plan,
    deadline: float | None,
    *,
    until_deadline: bool = True,
) -> Plan:
    """A plan no dearer than `start`, with a bound. Without a deadline, the work is fixed."""
    state = _Search(problem, floor, start, start.changed, deadline)
    state.sweep(_QUICK, tries=1)
    state.prove(_PROOF_WORK)
    if state.hood.sweep["gains"]:
        state.sweep(_THOROUGH, tries=2)
    work = _PROOF_WORK
    while until_deadline and deadline is not None and not state.is_over():
        state.sweep(Effort(10, 100_000, 3, True), tries=3)
        work *= 2
        state.prove(work)
    return state.plan()


def first_plan(problem: Problem, preferred: Flags) -> Plan | None:
    """Any plan, if a short search finds one. InfeasibleError if it shows that there is none."""
    floor, planned = floor_times(problem), np.zeros_like(preferred)
    relaxed = Plan(times=floor, changed=planned, cost=cost_of(problem, floor, planned))
    state = _Search(problem, floor, relaxed, preferred, None)
    for work in (100_000, 1_000_000, 10_000_000):
        state.prove(work)
        if state.tree.progress["best_size"] != NONE_FOUND:
            return plan_within(problem, state.graph.events["time"].copy())
        if state.is_proven:
            raise InfeasibleError("no plan exists: every set of orders deadlocks or is too late")
    return None


class _Search:
    def __init__(
        self, problem: Problem, floor: Ints, start: Plan, preferred: Flags, deadline: float | None
    ) -> None:
        self.problem = problem
        self.graph = build_graph(problem, floor, start, preferred, decide_all=False)
        self.tree = build_tree(self.graph, least_gain(problem, start.cost))
        self.hood = build_neighbourhood(problem)
        self.deadline = math.inf if deadline is None else deadline
        self.bound = 0.0
        self.is_proven = False

    def is_over(self) -> bool:
        return self.is_proven or time.monotonic() >= self.deadline

    def sweep(self, effort: Effort, tries: int) -> None:
        """Try neighbourhoods around every train, and again around those that gain."""
        self.hood.trains["tries"] = tries
        while not self.is_over() and not improve(self.graph, self.tree, self.hood, effort, _SLICE):
            pass

    def prove(self, work: int) -> None:
        """Branch on the whole problem, which gives a bound, and a proof if it ends."""
        if not self.is_proven:
            self.is_proven = improve(self.graph, self.tree, self.hood, _WHOLE, work)
            self.bound = max(self.bound, float(self.tree.progress["root_bound"]))

    def plan(self) -> Plan:
        plan = plan_within(self.problem, self.graph.events["time"].copy())
        bound = plan.cost if self.is_proven else min(self.bound, plan.cost)
        return replace(plan, bound=bound, optimal=self.is_proven)
