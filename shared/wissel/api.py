"""The functions that `wissel` exports. Each imports the solvers only when it is called."""

import os
from pathlib import Path

from wissel.check import check_plan
from wissel.dmpc.method import Method, Solver, Strategy
from wissel.problem import Plan, Problem

__all__ = ["check_plan", "read_plan", "read_problem", "solve"]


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
    """A checked plan that is no worse than the planned orders, as `wissel solve` makes it."""
    from wissel import solvers
    from wissel.dmpc.step import plan_step

    method = Method(strategy=strategy, solver=solver, max_rounds=max_rounds, time_limit=time_limit)
    solvers.warm_up()
    return plan_step(problem, method).plan
