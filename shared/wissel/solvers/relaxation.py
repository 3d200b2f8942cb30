"""Proving a plan optimal, one small part of the problem at a time.

The relaxation keeps only the arcs, choices and stays that have mattered so far. They fall into
clusters that share no event. Leaving constraints out can only lower the cost, so the clusters'
least costs add up to a lower bound. The plan is optimal once no cluster can do better than it does.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import (
    handover_arcs,
    handovers_at,
    holding_back,
    stay_arcs,
    waiting_times,
)
from wissel.solvers.interruption import is_past
from wissel.solvers.limits import least_gain, shortfall
from wissel.solvers.selection import leaders, piece_of
from wissel.solvers.times import earliest_times, find_obstacle, plan_within, sides_that_hold

Prover: TypeAlias = Callable[[Problem, Plan], Plan]
"""Takes a problem whose `earliest` are its floor times, and a plan. Gives one with a bound."""


class _Cluster(NamedTuple):
    events: tuple[int, ...]
    arcs: tuple[int, ...]
    choices: tuple[int, ...]
    stays: tuple[int, ...]


class _Answer(NamedTuple):
    """A cluster's best decisions. Its cost and bound leave out the cost of the floor times."""

    changed: Flags
    handovers: Ints
    cost: float
    bound: float
    effort: float


class Relaxation:
    """The best plan so far, and the constraints that its proof has needed."""

    def __init__(self, problem: Problem, floor: Ints, plan: Plan, deadline: float | None) -> None:
        arcs = np.concatenate([problem.arcs, stay_arcs(problem)])
        problem = replace(problem, earliest=floor, arcs=arcs)
        self._problem, self._floor, self._plan = problem, floor, plan
        self._floor_cost = cost_of(problem, floor, np.zeros_like(plan.changed))
        self._bound = max(self._floor_cost, plan.bound or 0.0)
        self._least_gain = least_gain(problem, plan.cost)
        self._deadline = math.inf if deadline is None else deadline
        sides = np.arange(2 * problem.choice_count)
        self._side_of_arc = np.repeat(sides, np.diff(problem.side_start))
        self._has_arc = np.zeros(len(problem.arcs), np.bool_)
        self._has_choice = _conflicts(problem, floor)
        self._rivals: set[tuple[int, int]] = set()
        """Pairs of stays that have been seen to compete for a track."""
        self._answers: dict[_Cluster, _Answer] = {}
        self._take_in(plan)

    def plan(self) -> Plan:
        bound = self._plan.cost if self._is_proven() else self._bound
        return replace(self._plan, bound=bound, optimal=self._is_proven())

    def is_over(self) -> bool:
        return self._is_proven() or is_past(self._deadline)

    def offer(self, plan: Plan) -> None:
        """Take what is better in a plan that was found elsewhere: its cost, or its bound."""
        self._bound = max(self._bound, plan.bound or 0.0)
        if plan.cost < self._plan.cost:
            self._plan = plan
            self._take_in(plan)

    def refine(self, prover: Prover, effort: float) -> bool:
        """Solve the clusters, and add the constraints that their answers break.

        False if that gave neither a new constraint nor a better plan.

        A cluster is left as it is if it is proven, or has been given this much effort before.
        """
        if self.is_over():
            return False
        changed, bound = self._plan.changed.copy(), self._floor_cost
        handovers = [self._waits(self._plan)]
        for cluster in self._clusters():
            if answer := self._answer(cluster, prover, effort):
                bound += answer.bound
                if answer.cost <= self._share(cluster) - self._least_gain:
                    changed[list(cluster.choices)] = answer.changed
                    handovers[0] = handovers[0][~np.isin(handovers[0][:, 0], cluster.stays)]
                    handovers.append(answer.handovers)
        self._bound = max(self._bound, bound)
        before = self._progress()
        if not self.is_over():
            self._learn_from(changed, np.concatenate(handovers))
        return self._progress() != before

    def _is_proven(self) -> bool:
        return self._plan.cost - self._bound < self._least_gain

    def _progress(self) -> tuple[float, ...]:
        return self._has_arc.sum(), self._has_choice.sum(), len(self._rivals), self._plan.cost

    def _answer(self, cluster: _Cluster, prover: Prover, effort: float) -> _Answer | None:
        known = self._answers.get(cluster)
        if (known and known.effort >= effort) or self.is_over():
            return known
        events, arcs, choices, stays = (np.array(indices, np.int64) for indices in cluster)
        piece = piece_of(self._problem, events, arcs, choices, stays)
        start = plan_within(piece, self._plan.times[events], self._plan.changed[choices])
        base = cost_of(piece, piece.earliest, np.zeros_like(start.changed))
        plan = prover(piece, start)
        self._answers[cluster] = _Answer(
            changed=plan.changed,
            handovers=stays[plan.handovers],
            cost=plan.cost - base,
            bound=max((plan.bound or 0.0) - base, known.bound if known else 0.0),
            effort=math.inf if plan.optimal else effort,
        )
        return self._answers[cluster]

    def _share(self, cluster: _Cluster) -> float:
        """What the plan costs in this cluster, beyond the floor times."""
        events, choices, problem = list(cluster.events), list(cluster.choices), self._problem
        due = np.maximum(self._floor[events], problem.scheduled[events])
        delay = problem.weight[events] * np.maximum(self._plan.times[events] - due, 0)
        return float(delay.sum() + problem.penalty[choices][self._plan.changed[choices]].sum())

    def _learn_from(self, changed: Flags, handovers: Ints) -> None:
        """Follow these handovers and the known choices' sides through the whole problem."""
        problem = self._problem
        is_known = self._has_choice[self._side_of_arc // 2]
        counts = np.diff(problem.side_start) * np.repeat(self._has_choice, 2)
        relaxed = replace(
            problem,
            arcs=np.concatenate([problem.arcs, handover_arcs(problem, handovers)]),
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
        crowded = handovers_at(problem, times)
        crowded = crowded[waiting_times(problem, crowded, times) > 0, 1]
        self._add_rivals(crowded, times)
        if not conflicts.any() and not len(crowded):
            self.offer(plan_within(problem, times))

    def _take_in(self, plan: Plan) -> None:
        """Add every constraint that delays an event of this plan, and every penalty it pays."""
        arcs, side = self._problem.side_arcs, self._side_of_arc
        binds = (shortfall(arcs, plan.times) == 0) & (plan.times > self._floor)[arcs[:, 1]]
        self._has_choice[side[binds & (plan.changed[side // 2] == side % 2)] // 2] = True
        self._has_choice |= plan.changed & (self._problem.penalty > 0)
        self._add_arcs_that_pass_on(plan.times)
        self._add_rivals(self._waits(plan)[:, 1], plan.times)

    def _waits(self, plan: Plan) -> Ints:
        """The plan's handovers that hold a train back."""
        handovers = handovers_at(self._problem, plan.times)
        return handovers[holding_back(self._problem, handovers, plan.times, self._floor)]

    def _add_rivals(self, stays: Ints, times: Ints) -> None:
        """Add each of these stays, with those that hold or free a track just when it enters."""
        place, enter, leave, margin = self._problem.stays.T
        start, until = times[enter], times[leave] + margin
        for stay in stays.tolist():
            present = (place == place[stay]) & (start <= start[stay]) & (start[stay] <= until)
            self._rivals.update((stay, other) for other in np.flatnonzero(present).tolist())

    def _add_arcs_that_pass_on(self, times: Ints) -> None:
        source, target, seconds = self._problem.arcs.T
        self._has_arc |= times[source] + seconds > self._floor[target]

    def _clusters(self) -> list[_Cluster]:
        """The connected pieces of the relaxation, smallest first. A choice counts as ~index."""
        problem = self._problem
        arcs = np.flatnonzero(self._has_arc)
        rows = np.flatnonzero(self._has_choice[self._side_of_arc // 2])
        choices = ~(self._side_of_arc[rows] // 2)
        ends = [problem.arcs[arcs, :2]]
        ends += [np.column_stack([choices, problem.side_arcs[rows, end]]) for end in (0, 1)]
        rivals = np.array(sorted(self._rivals), np.int64).reshape(-1, 2)
        stays = np.unique(rivals)
        ends += [problem.stays[:, 1][rivals], problem.stays[stays, 1:3]]
        leader = leaders([(one, other) for one, other in np.concatenate(ends).tolist()])
        pieces: dict[int, tuple[list[int], ...]] = defaultdict(lambda: ([], [], [], []))
        for item in sorted(leader):
            pieces[leader[item]][0 if item >= 0 else 2].append(item if item >= 0 else ~item)
        for arc, source in zip(arcs.tolist(), problem.arcs[arcs, 0].tolist(), strict=True):
            pieces[leader[source]][1].append(arc)
        for stay, enter in zip(stays.tolist(), problem.stays[stays, 1].tolist(), strict=True):
            pieces[leader[enter]][3].append(stay)
        clusters = [_Cluster(*map(tuple, piece)) for piece in pieces.values()]
        return sorted(clusters, key=lambda cluster: len(cluster.choices) + len(cluster.stays))


def _conflicts(problem: Problem, times: Ints) -> Flags:
    holds = sides_that_hold(problem, times)
    return np.asarray(~holds[:, 0] & (~holds[:, 1] | (problem.penalty > 0)))
