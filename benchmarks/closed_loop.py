"""The closed loop on the Dutch feed: `lookahead` against `global`, and the realised timetable."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.audit import violations
from benchmarks.table import DUTCH_FEED, Figure, data_option, report
from wissel import solvers
from wissel.dmpc.method import Method, Strategy
from wissel.formats.feed import load_feed
from wissel.network.legs import Legs
from wissel.operation.settings import OVERHANG_S, STEP_S, Settings
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.loop import simulate
from wissel.simulation.scenario import random_delays

AT = 11 * 3600
STRATEGIES: tuple[Strategy, ...] = ("none", "global", "lookahead")


class Result(NamedTuple):
    delay_s: int
    steps: int
    slowest_s: float
    violations: int
    on_time: bool


@cache
def _legs(feed: Path) -> Legs:
    solvers.warm_up()
    return Legs(load_feed(feed).network)


def _run(feed: Path, seed: int, strategy: Strategy) -> Result:
    legs = _legs(feed)
    settings = Settings(
        method=Method(strategy=strategy),
        overhang_s=OVERHANG_S,
        lead_s=STEP_S,
        uncontrolled="timetable",
        priced=False,
    )
    dispatch = LocalDispatch(legs, settings)
    run = simulate(dispatch, legs, settings, AT, random_delays(legs, AT, seed))
    events = np.flatnonzero(legs.scheduled < run.last.until)
    events = events[legs.scheduled[events] > AT - 2 * 3600]
    known = events[run.ran[events] | np.isin(events, run.first.forecast.events)]
    times = dict(zip(known.tolist(), run.times[known].tolist(), strict=True))
    broken = violations(legs.network, legs.rules, times, run.diverted)
    steps = run.step_seconds
    return Result(run.delay_s, len(steps), max(steps), len(broken), run.last.settled)


def figures(data: Path, scenarios: int, jobs: int) -> Iterator[Figure]:
    began, seeds = time.monotonic(), range(1, scenarios + 1)
    with ProcessPoolExecutor(jobs) as pool:
        work = {s: [pool.submit(_run, data / DUTCH_FEED, n, s) for n in seeds] for s in STRATEGIES}
        results = {name: [job.result() for job in jobs_] for name, jobs_ in work.items()}
    totals = {name: sum(run.delay_s for run in runs) / 60 for name, runs in results.items()}
    for name, runs in results.items():
        steps = sum(run.steps for run in runs)
        yield Figure(f"{name}: total delay", f"{totals[name]:,.0f} min in {steps} steps")
    every = [run for runs in results.values() for run in runs]
    slowest = max(run.slowest_s for run in results["lookahead"])
    excess = totals["lookahead"] / totals["global"] - 1
    broken = sum(run.violations for run in every)
    yield Figure("lookahead: slowest step", f"{slowest:.2f} s", "3 s", slowest <= 3)
    yield Figure("lookahead: delay above global", f"{excess:.2%}", "0.5%", excess <= 0.005)
    yield Figure("constraints broken as realised", str(broken), "0", broken == 0)
    yield Figure("runs that end on time", f"{sum(run.on_time for run in every)} of {len(every)}")
    yield Figure("took", f"{time.monotonic() - began:.0f} s for {scenarios} scenarios")


@click.command(help=__doc__)
@data_option
@click.option("--scenarios", default=20)
@click.option("--jobs", default=2)
def main(data: Path, scenarios: int, jobs: int) -> None:
    report(figures(data, scenarios, jobs))


if __name__ == "__main__":
    main()
