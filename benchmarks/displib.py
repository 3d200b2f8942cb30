"""`wissel solve` on the problems of DISPLIB that are places and stays, against the best known.

Every solution is checked by `tools/check_displib.py`, which lies beside the data.
"""

import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import click

from benchmarks.problems import at_most, count
from benchmarks.table import Figure, data_option, report

TINY = {"headway1": 34, "swapping1": 30, "swapping2": 15, "infeasible1": None, "infeasible2": None}


def solve(data: Path, source: Path, limit_s: float) -> int | None:
    """The cost of the solution, as the independent check finds it; None if there is none."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "wissel_services", "solve", str(source), "--json"]
        command += ["--out-dir", folder, "--time-limit", str(limit_s)]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode == 2 and "no plan exists" in run.stderr:
            return None
        if run.returncode:
            raise click.ClickException(run.stderr)
        (summary,) = json.loads(run.stdout)["plans"]
        checker = data.parent / "tools" / "check_displib.py"
        cost = int(subprocess.check_output([sys.executable, checker, source, summary["plan"]]))
    if cost != summary["cost"]:
        raise click.ClickException(f"{source.name}: the summary's cost is not the solution's")
    proof = "optimal" if summary["optimal"] else f"bound {summary['bound']}"
    click.echo(f"  {source.name:26} cost {cost}, {proof}, {summary['seconds']:.2f} s", err=True)
    return cost


def gaps(data: Path, families: tuple[str, ...], limit_s: float) -> list[float]:
    """For each problem of these families, its excess over the best known cost, in percent."""
    with (data / "problems" / "displib.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["problem"].startswith(families)]
    results = []
    for row in rows:
        cost = solve(data, data / "problems" / "displib" / f"{row['problem']}.json.gz", limit_s)
        if cost is None or cost < int(row["bound"]):
            raise click.ClickException(f"{row['problem']}: this contradicts the reference's costs")
        results.append(100 * (cost / int(row["best"]) - 1))
    return results


def figures(data: Path) -> Iterator[Figure]:
    folder = data / "problems" / "displib-tiny"
    right = [solve(data, folder / f"{name}.json", 2) == cost for name, cost in TINY.items()]
    yield count("tiny problems: the optimum, or no solution", right)
    proven = gaps(data, ("nor1", "nor2", "nor3", "nor4"), 2)
    yield count("nor1 to nor4 in 2 s: proven optima reached", [gap == 0 for gap in proven])
    hard = gaps(data, ("nor5",), 10)
    yield at_most("nor5 in 10 s: largest gap to the best known", max(hard), 0.5, "%")
    yield Figure("nor5 in 10 s: mean gap", f"{mean(hard):.3f}%")


@click.command(help=__doc__)
@data_option
def main(data: Path) -> None:
    report(figures(data))


if __name__ == "__main__":
    main()
