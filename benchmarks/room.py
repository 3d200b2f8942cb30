"""Limited room on the Dutch feed: what it costs in a step, and real blockages in closed loop."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
from msgspec import structs

from benchmarks.dutch import blockage, blockage_rows, closed_loop, dutch_legs, faults_of, stuck
from benchmarks.table import Figure, data_option, report
from wissel.api.situation import Scenario
from wissel.dmpc.method import Method, Strategy
from wissel.network.legs import Legs
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.scenario import random_delays

AT = 11 * 3600


class Blocked(NamedTuple):
    """How one closed loop went."""

    on_time: bool
    faults: list[str]
    step_seconds: tuple[float, ...]


def _step(legs: Legs, seed: int, strategy: Strategy) -> tuple[float, float]:
    """The processor time of one step on fixed tracks, and its plan's cost."""
    settings = Scenario(seed=seed, method=Method(strategy=strategy)).settings()
    dispatch = LocalDispatch(legs, structs.replace(settings, chooses_tracks=False))
    for entry in random_delays(legs, AT, seed):
        dispatch.railway.apply(entry)
    began = time.process_time()
    cost = dispatch.step(AT).plan.cost
    return time.process_time() - began, cost


def steps(data: Path, seeds: int) -> Iterator[Figure]:
    limited, unlimited = (dutch_legs(data, room=room) for room in ("limited", "unlimited"))
    kinds: tuple[tuple[Legs, Strategy], ...] = (
        (unlimited, "lookahead"),
        (limited, "lookahead"),
        (limited, "global"),
    )
    runs = [[_step(legs, seed, name) for legs, name in kinds] for seed in range(1, seeds + 1)]
    free_s, room_s, _ = (statistics.median(run[k][0] for run in runs) for k in range(3))
    free, lookahead, central = (sum(run[k][1] for run in runs) for k in range(3))
    ratio, excess = room_s / free_s, lookahead / central - 1
    times = f"{room_s:.2f} s for {free_s:.2f} s: {ratio:.2f} times"
    yield Figure("the median step, against unlimited room", times, "2", ratio <= 2)
    yield Figure("lookahead's cost above global's", f"{excess:.2%}", "0.3%", excess <= 0.003)
    yield Figure("what room adds to the cost", f"{lookahead / free - 1:.1%}")


def _blocked(data: Path, step_s: int, row: dict[str, str]) -> Blocked:
    legs = dutch_legs(data, room="limited")
    entry, closure = blockage(legs, row)
    run = closed_loop(legs, closure.start, [entry], step_s, measures="off")
    faults = faults_of(legs, run, closure)
    return Blocked(
        not stuck(legs, run), [f"{row['id']}: {fault}" for fault in faults], run.step_seconds
    )


def blockages(data: Path, count: int, step_min: int, jobs: int) -> Iterator[Figure]:
    with ProcessPoolExecutor(jobs) as pool:
        runs = list(pool.map(partial(_blocked, data, 60 * step_min), blockage_rows(data)[:count]))
    on_time, faults = sum(run.on_time for run in runs), [f for run in runs for f in run.faults]
    seconds = [each for run in runs for each in run.step_seconds]
    ended = f"{on_time} of {len(runs)}"
    yield Figure("blockages after which no train is stuck", ended, "all", on_time == len(runs))
    yield Figure("places overfull and rules broken", str(len(faults)), "0", not faults)
    yield from (Figure("", fault) for fault in faults[:20])
    times = f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.1f} s"
    yield Figure(f"their {len(seconds):,} steps", times)


@click.command(help=__doc__)
@data_option
@click.option("--seeds", default=20)
@click.option("--blockages", "count", default=25)
@click.option("--step", "step_min", default=5, help="Minutes from one step to the next.")
@click.option("--jobs", default=2)
def main(data: Path, seeds: int, count: int, step_min: int, jobs: int) -> None:
    def figures() -> Iterator[Figure]:
        yield from steps(data, seeds) if seeds else ()
        yield from blockages(data, count, step_min, jobs) if count else ()

    report(figures())


if __name__ == "__main__":
    main()
