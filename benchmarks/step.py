"""One control step on the Dutch feed, as `wissel plan` runs it, and the demo."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks.table import DUTCH_FEED, Figure, data_option, report
from wissel import solvers


class Finished(NamedTuple):
    result: dict[str, Any]
    seconds: float
    megabytes: float


def _wissel(*arguments: object) -> Finished:
    command = [sys.executable, "-m", "wissel_services", *map(str, arguments), "--json"]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{' '.join(command)} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Finished(json.loads(output), time.monotonic() - began, megabytes)


def figures(data: Path, seeds: int) -> Iterator[Figure]:
    solvers.warm_up()
    plan = ("plan", data / DUTCH_FEED, "--at", "11:00")
    checker = data.parent / "tools" / "check_plan.py"
    runs, valid = [], 0
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, "problem.json"), Path(folder, "plan.json")]
        for seed in range(1, seeds + 1):
            delayed = (*plan, "--random-delays", seed)
            runs.append(_wissel(*delayed, "--write-problem", files[0], "--write-plan", files[1]))
            check = subprocess.run([sys.executable, checker, *files], stdout=subprocess.DEVNULL)
            valid += check.returncode == 0
    results = [run.result for run in runs]
    saved = [1 - r["delay_min"] / r["delay_without_control_min"] for r in results]
    step = statistics.median(r["seconds"] for r in results)
    slowest, largest = max(r.seconds for r in runs), max(r.megabytes for r in runs)
    yield Figure("plans that pass check_plan.py", f"{valid} of {seeds}", "all", valid == seeds)
    yield Figure(
        "delay saved, mean (least, most)", "{:.1%} ({:.1%}, {:.1%})".format(*_spread(saved))
    )
    yield Figure(
        "trains in the horizon, median", f"{statistics.median(r['trains'] for r in results):.0f}"
    )
    yield Figure("control step, median", f"{step:.2f} s", "1 s", step <= 1)
    usual = statistics.median(r.seconds for r in runs)
    yield Figure("whole command with both files, median", f"{usual:.2f} s")
    yield Figure("whole command with both files, slowest", f"{slowest:.2f} s", "5 s", slowest <= 5)
    yield Figure("whole command, peak memory", f"{largest:.0f} MB", "600 MB", largest <= 600)
    demo = _wissel("demo").seconds
    yield Figure("wissel demo", f"{demo:.1f} s", "30 s", demo <= 30)


def _spread(values: list[float]) -> tuple[float, float, float]:
    return statistics.fmean(values), min(values), max(values)


@click.command(help=__doc__)
@data_option
@click.option("--seeds", default=20)
def main(data: Path, seeds: int) -> None:
    report(figures(data, seeds))


if __name__ == "__main__":
    main()
