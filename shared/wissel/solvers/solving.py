"""One way in to all three solvers, and what they all promise."""

import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.errors import InputError
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.gains import keep_gains
from wissel.solvers.kernel import cache
from wissel.solvers.repair import keep_orders
from wissel.solvers.reversal import Reversals
from wissel.solvers.serving import first_come
from wissel.solvers.times import floor_times, plan_of_orders, without_idle_changes

Solver: TypeAlias = Callable[[Problem, Ints, Plan, float | None], Plan]
"""Takes a problem, its floor times, a plan to beat, and a deadline on the monotonic clock."""

_SOLVING_SHARE = 0.98
"""The rest of a time limit is for tidying and checking the plan."""


def solve(
    problem: Problem,
    *,
    solver: str = "search",
    start: Flags | None = None,
    handovers: Ints | None = None,
    time_limit: float | None = None,
) -> Plan:
    """A plan that is no worse than keeping the sides `start` and these handovers.

    By default those are the timetable's, as for `keep_orders`. The plan differs from them only
    where that pays. With a `time_limit` in seconds, the solver goes on until then or until it has a
    proof. Without one, it does a fixed amount of work, and the same input gives the same plan.
    """
    run = load_solver(solver)
    deadline = None if time_limit is None else time.monotonic() + _SOLVING_SHARE * time_limit
    planned = np.zeros(problem.choice_count, np.bool_)
    wanted = planned if start is None else start
    plan = plan_of_orders(problem, wanted, handovers) or keep_orders(problem, wanted, handovers)
    floor = floor_times(problem)
    bound, optimal = cost_of(problem, floor, planned), False
    if plan.cost > bound:
        found = run(problem, floor, plan, deadline)
        bound, optimal = max(bound, found.bound or 0.0), found.optimal
        if found.cost < plan.cost:
            gains = keep_gains(problem, found, wanted, plan.times)
            plan = min(plan, gains, key=lambda plan: plan.cost)
    plan = without_idle_changes(problem, plan)
    optimal = optimal or plan.cost <= bound
    return replace(plan, bound=plan.cost if optimal else bound, optimal=optimal)


def load_solver(name: str) -> Solver:
    """Import a solver. OR-Tools takes a moment, which is best spent before a clock starts."""
    if name == "cpsat":
        from wissel.solvers.cpsat import solve_cpsat

        return solve_cpsat
    if name == "milp":
        from wissel.solvers.milp import solve_milp

        return solve_milp
    if name == "search":
        from wissel.solvers.proving import solve_search

        return solve_search
    raise InputError("the solver must be one of search, cpsat, milp")


def warm_up() -> None:
    """Compile or load all of the kernel before a clock starts, by solving a tiny problem."""
    pair = np.arange(2)
    problem = Problem(
        earliest=np.array([300, 360]),
        latest=np.full(2, NO_LATEST),
        scheduled=np.array([0, 360]),
        weight=np.array([1.0, 3.0]),
        train=pair,
        section=0 * pair,
        area=0 * pair,
        arcs=np.empty((0, 3), np.int64),
        side_start=np.arange(3),
        side_arcs=np.array([[0, 1, 180], [1, 0, 180]]),
        penalty=np.zeros(1),
        train_names=("slow", "fast"),
        section_names=("track",),
        place_tracks=np.ones(1, np.int64),
        place_names=("halt",),
        stays=np.array([[0, 0, 0, 200], [0, 1, 1, 200]]),
    )
    Reversals(problem, solve(problem)).extra_cost(pair[:1])
    first_come(problem)
    cache.mark_full()
