"""Problems and plans, free of railway detail. The slow imports wait until a function is called."""

import os
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from wissel.dmpc.method import Method, Solver, Strategy
from wissel.errors import InputError
from wissel.problem import Plan, Problem


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file, `.json` or `.json.gz`. InputError names what is wrong with it."""
    from wissel.formats import problem_file

    return problem_file.read_problem(Path(path))


def read_plan(path: str | os.PathLike[str], problem: Problem) -> Plan:
    """Read a plan file. InputError unless it is a valid plan for this problem."""
    from wissel.formats import plan_file

    return plan_file.read_plan(Path(path), problem)


def solve(
    problem: Problem,
    *,
    strategy: Strategy = "lookahead",
    solver: Solver = "search",
    max_rounds: int = 10,
    time_limit: float | None = None,
) -> Plan:
    """Plan a problem, as `wissel solve` does. The keywords are that command's options.

    The plan is checked, and costs no more than keeping the planned orders. InputError if the
    problem has no plan.
    """
    from wissel import solvers
    from wissel.dmpc.step import plan_step

    method = Method(strategy=strategy, solver=solver, max_rounds=max_rounds, time_limit=time_limit)
    solvers.warm_up()
    return plan_step(replace(problem), method).plan


def keep_orders(problem: Problem, changed: ArrayLike | None = None) -> Plan:
    """Turn chosen sides into a valid plan, with every event as early as those sides allow.

    `changed` has a boolean for each choice: true takes its changed side. The default is the
    planned side everywhere. Nothing is optimised. But if these sides deadlock, or make an event
    miss its latest time, some are switched, and the plan's `changed` shows which.
    InputError if the problem has no plan.
    """
    from wissel import solvers

    sides = None if changed is None else np.array(changed, dtype=np.bool_)
    if sides is not None and sides.shape != (problem.choice_count,):
        raise InputError(f"{sides.size} sides for {problem.choice_count} choices")
    solvers.warm_up()
    return solvers.keep_orders(replace(problem), sides)
