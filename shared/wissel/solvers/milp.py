"""The paper's big-M model (its equations 1 to 4 and section 2.2) in SCIP: the baseline."""

import itertools
import time
from typing import Any

import numpy as np
from msgspec.structs import replace
from ortools.linear_solver import pywraplp

from wissel.arrays import Ints
from wissel.check import cost_of
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.handovers import handover_arcs, stay_arcs
from wissel.solvers.limits import least_gain, margin, most_delay, needs
from wissel.solvers.repair import price
from wissel.solvers.times import floor_times

_NODES = 200
"""The work allowed without a deadline."""


def solve_milp(problem: Problem, floor: Ints, start: Plan, deadline: float | None) -> Plan:
    """The best plan that SCIP finds from `start`, with its bound."""
    floor_cost = cost_of(problem, floor, np.zeros_like(start.changed))
    model = _Model(problem, floor, _tightest_delay(problem, floor, start.cost - floor_cost))
    model.hint(start)
    status = model.solve(deadline)
    if status not in (pywraplp.Solver.OPTIMAL, pywraplp.Solver.FEASIBLE):
        return replace(start, bound=None, optimal=False)
    # SCIP works to a tolerance, so only its binaries are used. The times are worked out exactly.
    changed = np.array([flag.solution_value() > 0.5 for flag in model.changed], bool)
    found = price(problem, changed, model.handovers())
    plan = found if found and found.cost < start.cost else start
    bound = min(floor_cost + model.solver.Objective().BestBound(), plan.cost)
    return replace(plan, bound=bound, optimal=plan.cost - bound < least_gain(problem, plan.cost))


def _tightest_delay(problem: Problem, floor: Ints, budget: float) -> Ints:
    """Each event's greatest delay, tightened by those of the events that must follow it."""
    backwards = replace(
        problem,
        earliest=-(floor + most_delay(problem, floor, budget)),
        latest=np.full(problem.event_count, NO_LATEST),
        arcs=problem.arcs[:, [1, 0, 2]],
        stays=problem.stays[:0],
    )
    return -floor_times(backwards) - floor


class _Model:
    """The variables are delays past the floor times, so equation 2 holds by their lower limits."""

    def __init__(self, problem: Problem, floor: Ints, most: Ints) -> None:
        self.solver = pywraplp.Solver.CreateSolver("SCIP")
        self._problem, self._floor, self._most = problem, floor, most.tolist()
        self.delay = [self.solver.NumVar(0, limit, "") for limit in self._most]
        self.changed = [self.solver.BoolVar("") for _ in range(problem.choice_count)]
        self._add_fixed_arcs()
        self._add_choices()
        self._hands_over: dict[tuple[int, int], Any] = {}
        for place in np.unique(problem.stays[:, 0]).tolist():
            self._add_room(
                np.flatnonzero(problem.stays[:, 0] == place), problem.place_tracks[place]
            )
        self._add_cost()

    def hint(self, plan: Plan) -> None:
        values = [*(plan.times - self._floor).tolist(), *plan.changed.tolist()]
        taken = set(map(tuple, plan.handovers.tolist()))
        values += [pair in taken for pair in self._hands_over]
        variables = [*self.delay, *self.changed, *self._hands_over.values()]
        self.solver.SetHint(variables, [float(value) for value in values])

    def handovers(self) -> Ints:
        taken = [pair for pair, flag in self._hands_over.items() if flag.solution_value() > 0.5]
        return np.array(taken, np.int64).reshape(-1, 2)

    def solve(self, deadline: float | None) -> int:
        if deadline is None:
            self.solver.SetSolverSpecificParametersAsString(f"limits/totalnodes = {_NODES}")
        else:
            milliseconds = min(1000 * (deadline - time.monotonic()), 2**40)
            self.solver.SetTimeLimit(max(1, int(milliseconds)))
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
        return int(self.solver.Solve(parameters))

    def _add_fixed_arcs(self) -> None:
        """Equation 1."""
        arcs = np.concatenate([self._problem.arcs, stay_arcs(self._problem)])
        for source, target, need in needs(arcs, self._floor):
            self._add_arc(source, target, need)

    def _add_choices(self) -> None:
        """Equations 3 and 4, each arc with the smallest big-M that switches it off."""
        side_start = self._problem.side_start
        sides = np.repeat(np.arange(len(side_start) - 1), np.diff(side_start)).tolist()
        for side, (source, target, need) in zip(
            sides, needs(self._problem.side_arcs, self._floor), strict=True
        ):
            big = max(need + self._most[source], 0)
            if side % 2:
                self._add_arc(source, target, need - big).SetCoefficient(
                    self.changed[side // 2], -big
                )
            else:
                self._add_arc(source, target, need).SetCoefficient(self.changed[side // 2], big)

    def _add_room(self, stays: Ints, tracks: int) -> None:
        """A binary for each handover that may hold. They join the stays into one chain a track."""
        if len(stays) <= tracks:
            return
        pairs = np.array(list(itertools.permutations(stays.tolist(), 2)), np.int64)
        enough = self.solver.Constraint(float(len(stays) - tracks), self.solver.infinity())
        gives, takes = ({s: self.solver.Constraint(0, 1) for s in stays.tolist()} for _ in range(2))
        arcs = needs(handover_arcs(self._problem, pairs), self._floor)
        for (giver, taker), (source, target, need) in zip(pairs.tolist(), arcs, strict=True):
            if need <= self._most[target]:
                flag = self._hands_over[giver, taker] = self.solver.BoolVar("")
                for row in (enough, gives[giver], takes[taker]):
                    row.SetCoefficient(flag, 1)
                if (big := need + self._most[source]) > 0:
                    self._add_arc(source, target, need - big).SetCoefficient(flag, -big)

    def _add_cost(self) -> None:
        objective = self.solver.Objective()
        weights, margins = self._problem.weight, margin(self._problem, self._floor)
        for delay, weight, free in zip(self.delay, weights.tolist(), margins.tolist(), strict=True):
            late = delay
            if free and weight:
                late = self.solver.NumVar(0, self.solver.infinity(), "")
                self.solver.Add(late >= delay - free)
            objective.SetCoefficient(late, weight)
        for flag, penalty in zip(self.changed, self._problem.penalty.tolist(), strict=True):
            objective.SetCoefficient(flag, penalty)
        objective.SetMinimization()

    def _add_arc(self, source: int, target: int, need: int) -> Any:
        row = self.solver.Constraint(need, self.solver.infinity())
        if source != target:
            row.SetCoefficient(self.delay[target], 1)
            row.SetCoefficient(self.delay[source], -1)
        return row
