"""Quality and speed on the reference problems, against their targets.

Run as `python -m benchmarks.problems [ROW...]`. The rows `milp` and `cpsat` take minutes.
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median

import click

from benchmarks.problems_runs import Reference, Solved, references, run
from benchmarks.table import Figure, data_option, report
from wissel.dmpc.method import CONTROLLING, Method
from wissel.solvers import warm_up

SLOW_LIMIT_S = 30.0


def at_most(name: str, value: float, limit: float, unit: str) -> Figure:
    return Figure(name, f"{value:.3f}{unit}", f"at most {limit:g}{unit}", value <= limit)


def count(name: str, flags: list[bool], least: int | None = None) -> Figure:
    least = len(flags) if least is None else least
    return Figure(name, f"{sum(flags)} of {len(flags)}", f"at least {least}", sum(flags) >= least)


def run_all(data: Path, folder: str, method: Method) -> list[Solved]:
    return [run(reference, method) for reference in references(data, folder)]


def global_row(data: Path) -> Iterator[Figure]:
    runs = run_all(data, "dutch", Method(strategy="global"))
    yield at_most("gap", mean(each.gap for each in runs), 0.1, "%")
    yield at_most("median time", median(each.seconds for each in runs), 0.15, " s")
    yield at_most("longest time", max(each.seconds for each in runs), 2, " s")


def lookahead_row(data: Path) -> Iterator[Figure]:
    runs = run_all(data, "dutch", Method(strategy="lookahead"))
    yield at_most("gap", mean(each.gap for each in runs), 0.2, "%")
    yield at_most("median time", median(each.seconds for each in runs), 1, " s")


def ranking_row(data: Path) -> Iterator[Figure]:
    runs = {name: run_all(data, "dutch", Method(strategy=name)) for name in CONTROLLING[1:]}
    gaps = {name: mean(each.gap for each in results) for name, results in runs.items()}
    yield Figure(
        "gaps",
        ", ".join(f"{name} {gap:.3f}%" for name, gap in gaps.items()),
        "lookahead below dmpc4 below dmpc2",
        gaps["lookahead"] < gaps["dmpc4"] < gaps["dmpc2"],
    )
    every = [each for results in runs.values() for each in results]
    yield count("not above no control", [each.cost <= each.reference.no_control for each in every])


def lines_row(data: Path) -> Iterator[Figure]:
    runs = run_all(data, "lines", Method(strategy="global", time_limit=1))
    yield count("optima reached", [each.gap == 0 for each in runs if each.reference.proven])
    yield count("open records beaten", [each.gap < 0 for each in runs if not each.reference.proven])


def cpsat_row(data: Path) -> Iterator[Figure]:
    method = Method(strategy="global", solver="cpsat", time_limit=SLOW_LIMIT_S)
    yield count("proven optimal", [each.optimal for each in run_all(data, "dutch", method)], 30)


def milp_row(data: Path) -> Iterator[Figure]:
    method = Method(strategy="global", solver="milp", time_limit=SLOW_LIMIT_S)
    runs = [run(each, method) for each in references(data, "dutch") if "-h60-" in each.name]
    ratio = median(each.seconds / seconds_to_reach(each.reference, each.cost) for each in runs)
    baseline = (
        f"milp: gap {mean(each.gap for each in runs):.2f}%, "
        f"{sum(each.optimal for each in runs)} of {len(runs)} proven, "
        f"median {median(each.seconds for each in runs):.1f} s"
    )
    yield Figure("times sooner", f"{ratio:.0f} ({baseline})", "at least 200", ratio >= 200)


def seconds_to_reach(reference: Reference, cost: float) -> float:
    """The time of the first search that costs no more: at default effort, then with more time."""
    for limit in (None, 1.0, SLOW_LIMIT_S):
        result = run(reference, Method(strategy="global", time_limit=limit))
        if result.cost <= cost:
            return result.seconds
    return math.inf


ROWS: dict[str, Callable[[Path], Iterator[Figure]]] = {
    "global": global_row,
    "lookahead": lookahead_row,
    "ranking": ranking_row,
    "lines": lines_row,
    "milp": milp_row,
    "cpsat": cpsat_row,
}


@click.command(help=__doc__)
@click.argument("rows", nargs=-1, type=click.Choice(list(ROWS)))
@data_option
def main(rows: tuple[str, ...], data: Path) -> None:
    warm_up()
    report(
        figure._replace(what=f"{row}, {figure.what}")
        for row in rows or ROWS
        for figure in ROWS[row](data)
    )


if __name__ == "__main__":
    main()
