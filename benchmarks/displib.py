"""`wissel solve` on the problems of DISPLIB, against the best known costs.

Every solution is checked by `tools/check_displib.py`, which lies beside the data. One that beats
the best known cost, and any kept before, is kept in `benchmarks/records/`.
"""

import csv
import gzip
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import click

from benchmarks.problems import at_most, count
from benchmarks.table import Figure, data_option, report

TINY = {"headway1": 34, "swapping1": 30, "swapping2": 15, "infeasible1": None, "infeasible2": None}
RECORDS = Path(__file__).parent / "records"


class Result(NamedTuple):
    cost: int
    best: int
    competition: int
    seconds: float
    """The whole command's."""


def solve(data: Path, source: Path, limit_s: float, best: int = 0) -> int | None:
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
        if cost < best:
            keep_record(Path(summary["plan"]), cost)
    if cost != summary["cost"]:
        raise click.ClickException(f"{source.name}: the summary's cost is not the solution's")
    proof = "optimal" if summary["optimal"] else f"bound {summary['bound']}"
    click.echo(f"  {source.name:26} cost {cost}, {proof}, {summary['seconds']:.2f} s", err=True)
    return cost


def keep_record(solution: Path, cost: int) -> None:
    record = RECORDS / f"{solution.name}.gz"
    if (
        record.exists()
        and json.loads(gzip.decompress(record.read_bytes()))["objective_value"] <= cost
    ):
        return
    RECORDS.mkdir(exist_ok=True)
    record.write_bytes(gzip.compress(solution.read_bytes(), mtime=0))


def solve_all(data: Path, families: tuple[str, ...], limit_s: float) -> list[Result]:
    with (data / "problems" / "displib.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["problem"].startswith(families)]
    results = []
    for row in rows:
        source, best = data / "problems" / "displib" / f"{row['problem']}.json.gz", int(row["best"])
        began = time.perf_counter()
        cost = solve(data, source, limit_s, best)
        if cost is None or cost < int(row["bound"]):
            raise click.ClickException(f"{row['problem']}: this contradicts the reference's costs")
        results.append(Result(cost, best, int(row["competition"]), time.perf_counter() - began))
    return results


def gaps(results: list[Result]) -> list[float]:
    """Each problem's excess over the best known cost, in percent."""
    return [100 * (result.cost / result.best - 1) for result in results]


def wab_figures(data: Path, limit_s: float, most_gap: float) -> Iterator[Figure]:
    results = solve_all(data, ("wab",), limit_s)
    name = f"wab in {limit_s:g} s"
    yield at_most(f"{name}: mean gap to the best known", mean(gaps(results)), most_gap, "%")
    yield Figure(f"{name}: below the best known", str(sum(gap < 0 for gap in gaps(results))))
    theirs = gaps([result._replace(cost=result.competition) for result in results])
    yield Figure("wab in the 2025 competition: mean gap", f"{mean(theirs):.3f}%")


def figures(data: Path) -> Iterator[Figure]:
    folder = data / "problems" / "displib-tiny"
    right = [solve(data, folder / f"{name}.json", 2) == cost for name, cost in TINY.items()]
    yield count("tiny problems: the optimum, or no solution", right)
    proven = solve_all(data, ("nor1", "nor2", "nor3", "nor4"), 2)
    yield count("nor1 to nor4 in 2 s: proven optima reached", [gap == 0 for gap in gaps(proven)])
    hard = gaps(solve_all(data, ("nor5",), 10))
    yield at_most("nor5 in 10 s: largest gap to the best known", max(hard), 0.5, "%")
    yield Figure("nor5 in 10 s: mean gap", f"{mean(hard):.3f}%")
    optima = [result.cost == result.best for result in solve_all(data, ("smi", "swi"), 20)]
    yield count("smi and swi in 20 s: proven optima reached", optima, len(optima) - 1)
    quick = proven + solve_all(data, ("nor5", "smi", "swi", "wab"), 2)
    yield count("a checked solution within 10 s", [result.seconds <= 10 for result in quick])
    yield from wab_figures(data, 60, 20)


@click.command(help=__doc__)
@data_option
@click.option("--long", is_flag=True, help="Only wab, for 10 minutes each: nearly three hours.")
def main(data: Path, long: bool) -> None:
    report(wab_figures(data, 600, 5) if long else figures(data))


if __name__ == "__main__":
    main()
