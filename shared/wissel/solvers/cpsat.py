"""CP-SAT: proofs for the clusters of conflicts that the search can't prove quickly."""

import math
import time
from collections import defaultdict
from typing import Any

import numpy as np
from msgspec.structs import replace
from ortools.sat.python import cp_model

from wissel.arrays import Ints
from wissel.check import cost_of
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import stay_arcs
from wissel.solvers.limits import least_gain, margin, most_delay, needs
from wissel.solvers.proving import refine_by_search, solve_search
from wissel.solvers.relaxation import Relaxation
from wissel.solvers.times import plan_within

_FEASIBILITY_WORK = 20.0
_SEARCH_SHARE = 0.1
"""The part of a time limit in which the search finds a plan that is worth proving."""
_SEARCH_WORK = 100_000_000
# The limits without a deadline.
_DETERMINISTIC_TIME = 3.0
_REFINEMENTS = 50


def solve_cpsat(problem: Problem, floor: Ints, start: Plan, deadline: float | None) -> Plan:
    """The search's plan, proven or improved until the time or the work is used up."""
    now = time.monotonic()
    head_start = None if deadline is None else now + _SEARCH_SHARE * (deadline - now)
    plan = solve_search(problem, floor, start, head_start)
    if plan.optimal:
        return plan
    relaxation = Relaxation(problem, floor, plan, deadline)
    work_left = _DETERMINISTIC_TIME if deadline is None else math.inf

    def prove(piece: Problem, start: Plan) -> Plan:
        nonlocal work_left
        seconds = math.inf if deadline is None else deadline - time.monotonic()
        plan, work = CpSatModel(piece, piece.earliest, start).improve(seconds, work_left)
        work_left -= work
        return plan

    refinements = 0
    while deadline is not None or refinements < _REFINEMENTS:
        refinements += 1
        is_refined = refine_by_search(relaxation, deadline, _SEARCH_WORK)
        if not is_refined and not relaxation.refine(prove, effort=_SEARCH_WORK + 1):
            break
    return relaxation.plan()


class CpSatModel:
    """A problem as a CP-SAT model, with a variable for each event's delay past its floor time.

    With a `start`, the variables range only as far as a plan that is no dearer could need.
    """

    def __init__(self, problem: Problem, floor: Ints, start: Plan | None = None) -> None:
        self._problem, self._floor, self._start = problem, floor, start
        self._floor_cost = cost_of(problem, floor, np.zeros(problem.choice_count, np.bool_))
        self._most = most_delay(
            problem, floor, start.cost - self._floor_cost if start else math.inf
        )
        self._model = cp_model.CpModel()
        self._delay = [self._model.new_int_var(0, most, "") for most in self._most.tolist()]
        self._changed = [self._model.new_bool_var("") for _ in range(problem.choice_count)]
        for source, target, need in needs(
            np.concatenate([problem.arcs, stay_arcs(problem)]), floor
        ):
            self._model.add(self._delay[target] >= self._delay[source] + need)
        for side in range(2 * problem.choice_count):
            self._add_side(side)
        self._add_room()

    def any_plan(self) -> Plan:
        """A plan of any cost; else InfeasibleError."""
        solver, status = self._solve(math.inf, _FEASIBILITY_WORK)
        if plan := self._plan(solver, status):
            return plan
        verdict = "exists" if status == cp_model.INFEASIBLE else "was found"
        raise InfeasibleError(f"no plan {verdict}: the trains deadlock or are too late")

    def improve(self, seconds: float, work: float) -> tuple[Plan, float]:
        """The best plan within these limits, and how much deterministic time it took."""
        start = self._start
        assert start is not None, "only a plan can be improved"
        self._add_cost(start)
        solver, status = self._solve(seconds, work)
        found = self._plan(solver, status)
        plan = found if found and found.cost < start.cost else start
        bound = self._floor_cost + (solver.best_objective_bound if found else 0.0)
        optimal = plan.cost - bound < least_gain(self._problem, plan.cost)
        plan = replace(plan, bound=plan.cost if optimal else bound, optimal=optimal)
        return plan, float(solver.deterministic_time)

    def _add_side(self, side: int) -> None:
        first, end = self._problem.side_start[side : side + 2]
        is_taken = self._changed[side // 2] if side % 2 else ~self._changed[side // 2]
        for source, target, need in needs(self._problem.side_arcs[first:end], self._floor):
            delay = self._delay[target]
            self._model.add(delay >= self._delay[source] + need).only_enforce_if(is_taken)
            if need > 0:
                # Implied, but it gives the linear relaxation a hold that big-M doesn't.
                self._model.add(delay >= need * is_taken)

    def _add_room(self) -> None:
        """Each stay is an interval, and a place's intervals overlap no more than it has tracks."""
        problem, model, floor = self._problem, self._model, self._floor.tolist()
        intervals: dict[int, list[Any]] = defaultdict(list)
        for place, enter, leave, margin_s in problem.stays.tolist():
            start = self._delay[enter] + floor[enter]
            end = self._delay[leave] + floor[leave] + margin_s
            longest = floor[leave] + int(self._most[leave]) + margin_s - floor[enter]
            length = model.new_int_var(margin_s, longest, "")
            if self._start:
                model.add_hint(
                    length, int(self._start.times[leave] - self._start.times[enter]) + margin_s
                )
            intervals[place].append(model.new_interval_var(start, length, end, ""))
        for place, stays in intervals.items():
            tracks = int(problem.place_tracks[place])
            if tracks == 1:
                model.add_no_overlap(stays)
            elif tracks < len(stays):
                model.add_cumulative(stays, [1] * len(stays), tracks)

    def _add_cost(self, hint: Plan) -> None:
        problem, model = self._problem, self._model
        margins, hinted = margin(problem, self._floor).tolist(), (hint.times - self._floor).tolist()
        lateness = list(self._delay)
        for event, delay in enumerate(self._delay):
            model.add_hint(delay, hinted[event])
            if margins[event]:
                lateness[event] = model.new_int_var(0, int(self._most[event]), "")
                model.add(lateness[event] >= delay - margins[event])
                model.add_hint(lateness[event], max(hinted[event] - margins[event], 0))
        for flag, is_changed in zip(self._changed, hint.changed.tolist(), strict=True):
            model.add_hint(flag, is_changed)
        prices = [*problem.weight.tolist(), *problem.penalty.tolist()]
        model.minimize(cp_model.LinearExpr.weighted_sum(lateness + self._changed, prices))

    def _solve(self, seconds: float, work: float) -> tuple[Any, Any]:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_time_in_seconds = max(seconds, 0.0)
        solver.parameters.max_deterministic_time = max(work, 0.0)
        return solver, solver.solve(self._model)

    def _plan(self, solver: Any, status: Any) -> Plan | None:
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        changed = np.array([solver.value(flag) for flag in self._changed], np.bool_)
        times = self._floor + np.array([solver.value(delay) for delay in self._delay], np.int64)
        return plan_within(self._problem, times, changed)
