"""The reference problems, and one timed run on one of them."""

import csv
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click

from wissel.dmpc.method import Method
from wissel.dmpc.step import plan_step
from wissel.formats.problem_file import read_problem
from wissel.problem import Problem
from wissel.solvers import load_solver


class Reference(NamedTuple):
    name: str
    problem: Problem
    best: float
    bound: float
    proven: bool
    no_control: float


class Solved(NamedTuple):
    reference: Reference
    cost: float
    optimal: bool
    seconds: float

    @property
    def gap(self) -> float:
        """The excess over the best known cost, in percent."""
        return 100 * (self.cost / self.reference.best - 1)


@cache
def references(data: Path, folder: str) -> list[Reference]:
    with (data / "problems" / f"{folder}.csv").open(encoding="utf-8") as file:
        return [
            Reference(
                name=row["problem"],
                problem=read_problem(data / "problems" / folder / f"{row['problem']}.json.gz"),
                best=float(row["best"]),
                bound=float(row["bound"]),
                proven=row["proven"] == "1",
                no_control=float(row.get("no_control", "inf")),
            )
            for row in csv.DictReader(file)
        ]


def run(reference: Reference, method: Method) -> Solved:
    """Time one step, from the parsed file to the checked plan, and log it on standard error."""
    load_solver(method.solver)
    began, began_cpu = time.perf_counter(), time.process_time()
    plan = plan_step(reference.problem, method).plan
    result = Solved(reference, plan.cost, plan.optimal, time.perf_counter() - began)
    click.echo(
        f"  {reference.name:12} {method.strategy} {method.solver}: cost {plan.cost:.0f}, "
        f"bound {plan.bound:.0f}, gap {result.gap:.3f}%, {result.seconds:.3f} s "
        f"({time.process_time() - began_cpu:.3f} s of CPU){', optimal' if plan.optimal else ''}",
        err=True,
    )
    if plan.cost < reference.bound or (plan.bound or 0) > reference.best:
        raise click.ClickException(f"{reference.name}: this contradicts the reference's costs")
    return result
