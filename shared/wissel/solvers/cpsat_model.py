"""Some of a problem's arcs and choices as a CP-SAT model."""

import math
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.limits import margin, most_delay, shortfall


class Cluster(NamedTuple):
    """Indices of fixed arcs and choices, and of the events that they join."""

    events: tuple[int, ...]
    arcs: tuple[int, ...]
    choices: tuple[int, ...]


class Answer(NamedTuple):
    """Costs count only what the cluster adds to the cost of the floor times."""

    changed: Flags | None
    cost: float
    bound: float
    """Infinite if the cluster has no plan."""
    work: float


class ClusterModel:
    """Variables are delays beyond the floor times. Only plans within `budget` need to fit."""

    def __init__(self, problem: Problem, floor: Ints, cluster: Cluster, budget: float) -> None:
        self._problem, self._floor, self._cluster = problem, floor, cluster
        self._model = cp_model.CpModel()
        fixed = problem.arcs[list(cluster.arcs)]
        sides = {
            side: problem.side_arcs[problem.side_start[side] : problem.side_start[side + 1]]
            for choice in cluster.choices
            for side in (2 * choice, 2 * choice + 1)
        }
        events = np.array(cluster.events, np.int64)
        most = most_delay(problem, floor, events, np.concatenate([fixed, *sides.values()]), budget)
        self._most = dict(zip(cluster.events, most.tolist(), strict=True))
        self._delay = {e: self._model.new_int_var(0, most, "") for e, most in self._most.items()}
        self._changed = {choice: self._model.new_bool_var("") for choice in cluster.choices}
        for source, target, need in self._needs(fixed):
            self._model.add(self._delay[target] >= self._delay[source] + need)
        for side, arcs in sides.items():
            self._add_side(
                arcs, self._changed[side // 2] if side % 2 else ~self._changed[side // 2]
            )

    def minimise_from(self, plan: Plan) -> None:
        """Add the cost, with the plan as a hint."""
        problem, model = self._problem, self._model
        margins = margin(problem, self._floor)
        terms, prices = [], []
        for event, delay in self._delay.items():
            present, free = int(plan.times[event] - self._floor[event]), int(margins[event])
            model.add_hint(delay, min(present, self._most[event]))
            late = delay
            if free:
                late = model.new_int_var(0, self._most[event], "")
                model.add(late >= delay - free)
                model.add_hint(late, max(present - free, 0))
            terms.append(late)
            prices.append(float(problem.weight[event]))
        for choice, flag in self._changed.items():
            model.add_hint(flag, bool(plan.changed[choice]))
            terms.append(flag)
            prices.append(float(problem.penalty[choice]))
        model.minimize(cp_model.LinearExpr.weighted_sum(terms, prices))

    def solve(self, seconds: float, work: float) -> Answer:
        """Solve within these seconds and this much of CP-SAT's deterministic time."""
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.max_deterministic_time = work
        status = solver.solve(self._model)
        spent = float(solver.deterministic_time)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer(None, math.inf, math.inf if status == cp_model.INFEASIBLE else 0.0, spent)
        changed = np.array([solver.value(flag) for flag in self._changed.values()], np.bool_)
        cost = float(solver.objective_value)
        bound = cost if status == cp_model.OPTIMAL else float(solver.best_objective_bound)
        return Answer(changed, cost, bound, spent)

    def _add_side(self, arcs: Ints, is_taken: Any) -> None:
        for source, target, need in self._needs(arcs):
            delay = self._delay[target]
            self._model.add(delay >= self._delay[source] + need).only_enforce_if(is_taken)
            if need > 0:
                # Implied, but it gives the linear relaxation a hold that big-M doesn't.
                self._model.add(delay >= need * is_taken)

    def _needs(self, arcs: Ints) -> list[list[int]]:
        rows: list[list[int]] = np.column_stack(
            [arcs[:, :2], shortfall(arcs, self._floor)]
        ).tolist()
        return rows
