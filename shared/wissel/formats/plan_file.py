"""Plan files: the answer to a problem file, as JSON."""

from pathlib import Path
from typing import Annotated, Final

import numpy as np
from msgspec import Meta, Struct

from wissel.check import check_plan
from wissel.errors import InputError, InvalidPlanError
from wissel.formats.json_file import read_document, write_document
from wissel.problem import NO_LATEST, Plan, Problem

FORMAT: Final = "wissel-plan"
VERSION: Final = 1


class _PlanFile(Struct):
    format: str
    version: int
    times: list[Annotated[int, Meta(ge=-NO_LATEST, le=NO_LATEST)]]
    changed: list[Annotated[int, Meta(ge=0)]]
    cost: float
    bound: float | None = None
    optimal: bool = False
    seconds: float = 0.0


def write_plan(plan: Plan, path: Path, seconds: float) -> None:
    """Write the plan, with the seconds that it took to make."""
    file = _PlanFile(
        format=FORMAT,
        version=VERSION,
        times=plan.times.tolist(),
        changed=np.flatnonzero(plan.changed).tolist(),
        cost=float(plan.cost),
        bound=None if plan.bound is None else float(plan.bound),
        optimal=bool(plan.optimal),
        seconds=round(seconds, 6),
    )
    write_document(file, path)


def read_plan(path: Path, problem: Problem) -> Plan:
    """The plan in a file; InputError unless it is a valid plan for this problem."""
    file = read_document(path, _PlanFile, FORMAT, VERSION)
    if max(file.changed, default=-1) >= problem.choice_count:
        raise InputError(f"{path}: there is no choice {max(file.changed)}")
    changed = np.zeros(problem.choice_count, np.bool_)
    changed[file.changed] = True
    times = np.array(file.times, np.int64)
    plan = Plan(
        times=times, changed=changed, cost=file.cost, bound=file.bound, optimal=file.optimal
    )
    try:
        check_plan(problem, plan)
    except InvalidPlanError as error:
        raise InputError(f"{path}: {error}") from None
    return plan
