"""Proofs with CP-SAT, which is given only the arcs and conflicts met so far, cluster by cluster.

Leaving constraints out can only lower the cost, and clusters share no event. So the sum of their
optima is a lower bound, and the plan is optimal once no cluster can do better than it.
"""

import math
import time
from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers.clusters import leaders
from wissel.solvers.cpsat_model import Answer, Cluster, ClusterModel
from wissel.solvers.limits import least_gain, margin, shortfall
from wissel.solvers.search import search_briefly
from wissel.solvers.times import earliest_times, find_obstacle, plan_within, price, sides_that_hold

_WORK = 5.0
"""CP-SAT's deterministic time, in all, without a deadline."""
_FEASIBILITY_WORK = 20.0


def solve_cpsat(problem: Problem, floor: Ints, start: Plan, deadline: float | None) -> Plan:
    """The search's plan, proven or improved by CP-SAT."""
    plan = search_briefly(problem, floor, start, deadline)
    return plan if plan.optimal else prove(problem, floor, plan, deadline)


def prove(problem: Problem, floor: Ints, plan: Plan, deadline: float | None) -> Plan:
    """Refine the relaxation until it meets the plan's cost, or the time or work is used up."""
    proof = _Proof(problem, floor, plan, deadline)
    while proof.refine():
        pass
    return replace(proof.plan, bound=min(proof.bound, proof.plan.cost), optimal=proof.is_complete())


def any_plan(problem: Problem, floor: Ints) -> Plan:
    """A plan of any cost, from the whole model; else InfeasibleError."""
    counts = (problem.event_count, len(problem.arcs), problem.choice_count)
    whole = Cluster(*(tuple(range(count)) for count in counts))
    answer = ClusterModel(problem, floor, whole, math.inf).solve(math.inf, _FEASIBILITY_WORK)
    if answer.changed is not None and (plan := price(problem, answer.changed)):
        return plan
    verdict = "exists" if answer.bound == math.inf else "was found"
    raise InfeasibleError(f"no plan {verdict}: the orders deadlock or are too late")


class _Proof:
    def __init__(self, problem: Problem, floor: Ints, plan: Plan, deadline: float | None) -> None:
        self.plan = plan
        self._problem, self._floor = problem, floor
        self._floor_cost = cost_of(problem, floor, np.zeros_like(plan.changed))
        self.bound = max(self._floor_cost, plan.bound or 0.0)
        self._least_gain = least_gain(problem, plan.cost)
        self._deadline = math.inf if deadline is None else deadline
        self._work_left = _WORK if deadline is None else math.inf
        self._side_of_arc = np.repeat(
            np.arange(2 * problem.choice_count), np.diff(problem.side_start)
        )
        self._has_arc = np.zeros(len(problem.arcs), np.bool_)
        self._has_choice = _conflicts(problem, floor)
        self._answers: dict[Cluster, Answer] = {}
        self._take_in(plan)

    def is_complete(self) -> bool:
        return self.plan.cost - self.bound < self._least_gain

    def refine(self) -> bool:
        """Solve the clusters, and add what their answers break. False if there is no more to do."""
        changed, bound = self.plan.changed.copy(), self._floor_cost
        for cluster in self._clusters():
            share = self._share(cluster)
            if share > 0:
                answer = self._answer(cluster, share)
                bound += min(answer.bound, share)
                if answer.changed is not None and answer.cost <= share - self._least_gain:
                    changed[list(cluster.choices)] = answer.changed
        self.bound = max(self.bound, bound)
        if self.is_complete():
            return False
        before = self._state()
        self._learn_from(changed)
        return self._state() != before and self._has_time() and not self.is_complete()

    def _state(self) -> tuple[int, int, float]:
        return int(self._has_arc.sum()), int(self._has_choice.sum()), self.plan.cost

    def _has_time(self) -> bool:
        return self._work_left > 0 and time.monotonic() < self._deadline

    def _answer(self, cluster: Cluster, share: float) -> Answer:
        if cluster not in self._answers:
            if not self._has_time():
                return Answer(None, math.inf, 0.0, 0.0)
            model = ClusterModel(self._problem, self._floor, cluster, share)
            model.minimise_from(self.plan)
            answer = model.solve(max(self._deadline - time.monotonic(), 0), self._work_left)
            self._work_left -= answer.work
            self._answers[cluster] = answer
        return self._answers[cluster]

    def _share(self, cluster: Cluster) -> float:
        """What the plan costs in this cluster, beyond the floor times."""
        events, choices = list(cluster.events), list(cluster.choices)
        late = np.maximum(self.plan.times - self._floor - margin(self._problem, self._floor), 0)
        penalties = self._problem.penalty[choices][self.plan.changed[choices]]
        return float((self._problem.weight[events] * late[events]).sum() + penalties.sum())

    def _learn_from(self, changed: Flags) -> None:
        """Follow these sides of the known choices through the whole problem."""
        problem = self._problem
        is_known = self._has_choice[self._side_of_arc // 2]
        counts = np.diff(problem.side_start) * np.repeat(self._has_choice, 2)
        relaxed = replace(
            problem,
            side_start=np.concatenate([[0], np.cumsum(counts)]),
            side_arcs=problem.side_arcs[is_known],
        )
        if obstacle := find_obstacle(relaxed, changed):
            self._has_arc |= np.isin(problem.arcs[:, :2], obstacle.events).all(axis=1)
            return
        times = earliest_times(relaxed, changed)
        assert times is not None, "there is no obstacle"
        self._add_arcs_that_pass_on(times)
        conflicts = _conflicts(problem, times) & ~self._has_choice
        self._has_choice |= conflicts
        if not conflicts.any():
            plan = plan_within(problem, times)
            if plan.cost < self.plan.cost:
                self.plan = plan
                self._take_in(plan)

    def _take_in(self, plan: Plan) -> None:
        """Add all that the plan's cost comes from, so that the clusters' shares add up to it."""
        arcs, side = self._problem.side_arcs, self._side_of_arc
        binds = (shortfall(arcs, plan.times) == 0) & (plan.times > self._floor)[arcs[:, 1]]
        self._has_choice[side[binds & (plan.changed[side // 2] == side % 2)] // 2] = True
        self._has_choice |= plan.changed & (self._problem.penalty > 0)
        self._add_arcs_that_pass_on(plan.times)

    def _add_arcs_that_pass_on(self, times: Ints) -> None:
        source, target, seconds = self._problem.arcs.T
        self._has_arc |= times[source] + seconds > self._floor[target]

    def _clusters(self) -> list[Cluster]:
        """The connected pieces of the relaxation, smallest first. A choice counts as ~index."""
        problem = self._problem
        arcs = np.flatnonzero(self._has_arc)
        rows = np.flatnonzero(self._has_choice[self._side_of_arc // 2])
        choices = ~(self._side_of_arc[rows] // 2)
        ends = [problem.arcs[arcs, :2]]
        ends += [np.column_stack([choices, problem.side_arcs[rows, end]]) for end in (0, 1)]
        leader = leaders([(one, other) for one, other in np.concatenate(ends).tolist()])
        pieces: dict[int, tuple[list[int], ...]] = defaultdict(lambda: ([], [], []))
        for item in sorted(leader):
            pieces[leader[item]][0 if item >= 0 else 2].append(item if item >= 0 else ~item)
        for arc, source in zip(arcs.tolist(), problem.arcs[arcs, 0].tolist(), strict=True):
            pieces[leader[source]][1].append(arc)
        clusters = [Cluster(*map(tuple, piece)) for piece in pieces.values()]
        return sorted(clusters, key=lambda cluster: len(cluster.choices))


def _conflicts(problem: Problem, times: Ints) -> Flags:
    holds = sides_that_hold(problem, times)
    return np.asarray(~holds[:, 0] & (~holds[:, 1] | (problem.penalty > 0)))
