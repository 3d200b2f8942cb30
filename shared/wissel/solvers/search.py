"""The search: how much effort goes into which tries. `kernel/improve.py` makes the tries."""

import math
import time

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import overfull_places
from wissel.solvers.interruption import is_past
from wissel.solvers.kernel.effort import Effort
from wissel.solvers.kernel.improve import improve
from wissel.solvers.kernel.tree import NONE_FOUND
from wissel.solvers.times import floor_times, plan_within, sides_that_hold
from wissel.solvers.workspace import Workspace

# Work is counted in events moved, so that it repeats exactly on any machine.
_SLICE = 200_000
"""The work between two looks at the clock."""
_FIRST_PROOF = 30_000
_SLOWEST_PACE = 15_000_000
"""The work that a second is taken to be good for."""
_LEAST_BUDGET = 10_000_000
_BUDGET_PER_EVENT = 5_000

_WHOLE = Effort(most_trains=0, patience=0, tries_after_gain=0, accepts_equal=False)
_QUICK = Effort(most_trains=2, patience=100, tries_after_gain=1, accepts_equal=False)
_LIGHT = Effort(most_trains=8, patience=20, tries_after_gain=2, accepts_equal=False)
_THOROUGH = Effort(most_trains=10, patience=100, tries_after_gain=2, accepts_equal=False)
_PATIENT = Effort(most_trains=10, patience=400, tries_after_gain=1, accepts_equal=False)
_ROAMING = Effort(most_trains=16, patience=300, tries_after_gain=3, accepts_equal=True)

# With places, one decision can hold up a whole queue, and freeing it makes hundreds of conflicts.
# So a node probes only a few, and a dive goes on for as long as it meets few dead ends.
_WITH_ROOM = Effort(1, 0, 1, accepts_equal=False, extra_work=2_000_000, is_biased=True)
_ROOM_QUICK = _WITH_ROOM._replace(most_forks=2, most_dead_ends=3)
_ROOM_LIGHT = _WITH_ROOM._replace(most_trains=3, most_forks=3, most_dead_ends=5, accepts_equal=True)
_ROOM_THOROUGH = _ROOM_LIGHT._replace(most_trains=6, most_forks=8, most_dead_ends=20)
_ROOM_WIDE = _ROOM_LIGHT._replace(
    most_trains=12, most_forks=0, most_dead_ends=100, extra_work=300_000
)
_ROOM_DETOURS = _ROOM_LIGHT._replace(most_trains=4, most_forks=6, most_dead_ends=10, follow_ups=8)
_LEAST_ROOM_BUDGET = 2_000_000
_ROOM_BUDGET_PER_EVENT = 2_500
_LEAST_STALL = 100_000
_STALL_PER_EVENT = 150
_WORTH_HAVING = 0.002
"""The share of the cost that a sweep must keep saving."""
_LEEWAY = 64
"""A detour may cost this many times what conflicts cost an average train."""

_POOR_START = 0.01
"""If the quick sweep saves this share of the cost, there is probably more to find."""


def search_briefly(
    problem: Problem, floor: Ints, start: Plan, deadline: float | None, proof_work: int = 0
) -> Plan:
    """The best plan that a fixed amount of work finds from `start`, with a bound.

    `proof_work` more goes into a proof. The search stops early if the deadline comes.
    """
    state = Search(problem, floor, start, start.changed, deadline)
    state.budget = _LEAST_BUDGET + _BUDGET_PER_EVENT * problem.event_count
    if len(problem.stays):
        state.budget = _LEAST_ROOM_BUDGET + _ROOM_BUDGET_PER_EVENT * problem.event_count
    state.descend()
    if proof_work:
        state.budget += proof_work
        state.prove(proof_work)
    return state.plan()


def first_plan(problem: Problem, preferred: Flags, most_work: int) -> Plan | None:
    """Any plan, if this much work finds one. InfeasibleError if it shows that there is none."""
    floor, planned = floor_times(problem), np.zeros_like(preferred)
    relaxed = Plan(times=floor, changed=planned, cost=cost_of(problem, floor, planned))
    state = Search(problem, floor, relaxed, preferred, None)
    for work in (most_work // 100, most_work // 10, most_work):
        state.prove(work)
        if state.tree.progress["best_size"] != NONE_FOUND:
            return plan_within(problem, state.graph.events["time"].copy())
        if state.is_proven:
            # Where the floor times are a plan already, the search has looked only for a better one.
            is_ordered = sides_that_hold(problem, floor).any(axis=1).all()
            if is_ordered and not len(overfull_places(problem, floor)):
                return plan_within(problem, floor)
            raise InfeasibleError("no plan exists: every set of orders deadlocks or is too late")
    return None


class Search:
    """A plan that is being improved in place, until a proof, the `budget` of work or a deadline."""

    def __init__(
        self, problem: Problem, floor: Ints, start: Plan, preferred: Flags, deadline: float | None
    ) -> None:
        self.problem = problem
        workspace = Workspace.of(problem, floor, start, preferred, decide_all=False)
        self.graph, self.tree, self.hood = workspace
        self.deadline = math.inf if deadline is None else deadline
        self.budget = math.inf
        self.bound = 0.0
        self.is_proven = False
        self._floor_cost = cost_of(problem, floor, np.zeros_like(start.changed))
        self._radius = _usual_journey(problem, floor) // 8 + 1 if len(problem.stays) else 0

    def cost(self) -> float:
        return float(self.graph.tally["cost"])

    def work(self) -> int:
        return int(self.graph.tally["work"])

    def is_over(self) -> bool:
        return self.is_proven or self.work() >= self.budget or is_past(self.deadline)

    def descend(self) -> None:
        """Improve the plan, with little effort if it turns out to be good already."""
        start_cost = self.cost()
        if len(self.problem.stays):
            self._descend_with_room()
            return
        self.sweep(_QUICK, tries=1)
        self.prove(_FIRST_PROOF)
        if self.cost() > (1 - _POOR_START) * start_cost:
            self.sweep(_LIGHT, tries=1)
        if self.cost() <= (1 - _POOR_START) * start_cost:
            self.sweep(_THOROUGH, tries=2)
            self.sweep(_PATIENT, tries=self.hood.trains["is_hard"])
            self.prove(self.work() // 8)

    def _descend_with_room(self) -> None:
        """In a queue there is always a little more to gain, so each sweep ends once it stalls."""
        start_cost, stall = self.cost(), _LEAST_STALL + _STALL_PER_EVENT * self.problem.event_count
        self.sweep(_ROOM_QUICK, tries=1, stall=stall)
        self.prove(_FIRST_PROOF)
        self.sweep(_LIGHT, tries=1, stall=stall)
        if self.cost() <= (1 - _POOR_START) * start_cost:
            self.sweep(_ROOM_LIGHT._replace(tries_after_gain=2), tries=2, stall=stall)
            self.sweep(_THOROUGH, tries=2, stall=stall)
            self.sweep(_ROOM_THOROUGH._replace(tries_after_gain=2), tries=1, stall=stall)

    def roam(self, seconds: float) -> None:
        """Search for about this long. It also moves to plans of equal cost, as a way to others."""
        final, self.deadline = self.deadline, min(self.deadline, time.monotonic() + seconds)
        while not self.is_over():
            before = self.work()
            if len(self.problem.stays):
                leeway = _LEEWAY * (self.cost() - self._floor_cost) / len(self.hood.trains)
                self.sweep(_ROOM_DETOURS._replace(leeway=leeway), tries=1)
                for effort in (_ROOM_LIGHT, _ROOM_WIDE, _ROOM_THOROUGH):
                    self.sweep(effort, tries=1)
                self.prove((self.work() - before) // 16 + _FIRST_PROOF)
            else:
                self.sweep(_ROAMING, tries=2)
                self.prove(max(self.work() - before, _FIRST_PROOF))
        self.deadline = final

    def sweep(self, effort: Effort, tries: int | Flags, stall: float = math.inf) -> None:
        """Give each train this many tries, and more to those that gain.

        The sweep ends early if `stall` work goes by without a gain worth having.
        """
        self.hood.trains["tries"] = tries
        effort = effort._replace(radius=self._radius)
        cost, work = self.cost(), self.work()
        while not self.is_over() and not improve(self.graph, self.tree, self.hood, effort, _SLICE):
            if self.cost() <= (1 - _WORTH_HAVING) * cost:
                cost, work = self.cost(), self.work()
            elif self.work() - work >= stall:
                break

    def prove(self, work: int) -> None:
        """Branch on the whole problem, which gives a bound, and a proof if it ends."""
        if self.is_over():
            return
        if self.deadline < math.inf:
            # Branching can't look at the clock, so it gets what is sure to fit.
            work = min(work, int((self.deadline - time.monotonic()) * _SLOWEST_PACE) + 1)
        self.is_proven = improve(self.graph, self.tree, self.hood, _WHOLE, work)
        self.bound = max(self.bound, float(self.tree.progress["root_bound"]))

    def plan(self) -> Plan:
        plan = plan_within(self.problem, self.graph.events["time"].copy())
        bound = plan.cost if self.is_proven else min(self.bound, plan.cost)
        return replace(plan, bound=bound, optimal=self.is_proven)


def _usual_journey(problem: Problem, floor: Ints) -> int:
    """The median time from a train's first entry to a place to its last."""
    entries = problem.stays[:, 1]
    entries = entries[np.lexsort((floor[entries], problem.train[entries]))]
    firsts = np.flatnonzero(np.diff(problem.train[entries], prepend=-1))
    lasts = np.append(firsts[1:], len(entries)) - 1
    return int(np.median(floor[entries[lasts]] - floor[entries[firsts]]))
