"""Real Dutch blockages in closed loop: measures, against waiting and against cancelling."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.audit_units import stranded
from benchmarks.dutch import blockage, blockage_rows, closed_loop, dutch_legs, faults_of, realised
from benchmarks.table import Figure, data_option, report
from wissel.api.situation import Scenario
from wissel.network.legs import Legs
from wissel.operation.inputs import Disturbed
from wissel.operation.settings import OVERHANG_S, MeasuresMode
from wissel.simulation.dispatch import LocalDispatch
from wissel.traffic.disturbances import Disturbance

LONG_S = 3600
VERY_LATE_S = 1800


class Loop(NamedTuple):
    passenger_min: float
    late_trains: int
    faults: list[str]


class Compared(NamedTuple):
    is_long: bool
    proposal_s: float
    waiting: Loop
    measures: Loop
    cancelling: Loop


def _loop(
    legs: Legs, row: dict[str, str], step_s: int, mode: MeasuresMode, more: list[Disturbed]
) -> Loop:
    entry, closure = blockage(legs, row)
    run = closed_loop(legs, closure.start, [entry, *more], step_s, measures=mode)
    faults = faults_of(legs, run, closure)
    if not more:
        faults += stranded(legs.network, realised(run), run.cancelled.tolist())
    late = legs.train[np.flatnonzero(run.ran & (run.times - legs.scheduled > VERY_LATE_S)) // 2]
    named = [f"{row['id']}, measures {mode}: {fault}" for fault in faults]
    return Loop((run.passenger_delay_s or 0) / 60, len(set(late.tolist())), named)


def _cancellations(legs: Legs, row: dict[str, str]) -> list[Disturbed]:
    """Every train that would cross is cancelled, from where it is when the blockage starts."""
    _, closure = blockage(legs, row)
    network, entries, exits = legs.network, legs.scheduled[0::2], legs.scheduled[1::2]
    due = (
        np.isin(legs.section, list(closure.sections))
        & (entries >= closure.start)
        & (entries < closure.end)
    )
    rows = []
    for train in np.unique(legs.train[due & (exits > closure.start)]).tolist():
        leg = next(
            leg for leg in range(*legs.first[train : train + 2]) if entries[leg] >= closure.start
        )
        trip, station = network.trains[train].trip_id, network.stations[legs.station[2 * leg]].id
        cancelled = Disturbance(kind="cancelled", id=trip, train=trip, station=station)
        rows.append(Disturbed(cancelled, network.origin, int(entries[leg])))
    return rows


def _proposal_s(legs: Legs, row: dict[str, str]) -> float:
    """The processor time of the step that a live run makes when it hears of the blockage."""
    entry, closure = blockage(legs, row)
    dispatch = LocalDispatch(legs, Scenario().settings(overhang_s=OVERHANG_S))
    dispatch.step(closure.start - 60)
    began = time.process_time()
    dispatch.step(closure.start, [entry])
    return time.process_time() - began


def _compared(data: Path, step_s: int, row: dict[str, str]) -> Compared:
    # A live run has loaded these by its first blockage, or does so once.
    import wissel.measures.turning  # noqa: F401

    legs = dutch_legs(data, passengers=data / "railways/nl-passengers.csv")
    _, closure = blockage(legs, row)
    return Compared(
        is_long=closure.end - closure.start >= LONG_S,
        proposal_s=_proposal_s(legs, row),
        waiting=_loop(legs, row, step_s, "off", []),
        measures=_loop(legs, row, step_s, "apply", []),
        cancelling=_loop(legs, row, step_s, "off", _cancellations(legs, row)),
    )


def figures(data: Path, rows: list[dict[str, str]], step_s: int, jobs: int) -> Iterator[Figure]:
    runs = []
    with ProcessPoolExecutor(jobs) as pool:
        for row, run in zip(rows, pool.map(partial(_compared, data, step_s), rows), strict=True):
            runs.append(run)
            each = "; ".join(
                f"{loop.passenger_min:,.0f} min, {loop.late_trains} late" for loop in run[2:]
            )
            what = f"{row['from']}-{row['to']} {row['start']}: waiting, measures, cancelling"
            yield Figure(what, f"{each}; {run.proposal_s:.1f} s")
            yield from (
                Figure("", f) for loop in (run.waiting, run.measures) for f in loop.faults[:3]
            )
    long = [run for run in runs if run.is_long]
    measures = sum(run.measures.passenger_min for run in long)
    below_waiting = 1 - measures / sum(run.waiting.passenger_min for run in long)
    below_cancelling = 1 - measures / sum(run.cancelling.passenger_min for run in long)
    worse = sum(run.measures.passenger_min > run.waiting.passenger_min for run in runs)
    late, waiting = (
        sum(r.measures.late_trains for r in runs),
        sum(r.waiting.late_trains for r in runs),
    )
    faults = [fault for run in runs for fault in (*run.waiting.faults, *run.measures.faults)]
    median_s, slowest_s = (
        statistics.median(r.proposal_s for r in runs),
        max(r.proposal_s for r in runs),
    )
    what = f"passengers' delay in {len(long)} long blockages, below"
    yield Figure(f"{what} waiting", f"{below_waiting:.0%}", "25%", below_waiting >= 0.25)
    yield Figure(f"{what} cancelling", f"{below_cancelling:.0%}", "0%", below_cancelling > 0)
    yield Figure("scenarios in which it is above waiting", str(worse), "0", not worse)
    yield Figure(
        "trains over 30 minutes late", f"{late} for {waiting}", "a quarter", 4 * late <= waiting
    )
    yield Figure("faults that the audit finds", str(len(faults)), "0", not faults)
    times = f"median {median_s:.1f} s, slowest {slowest_s:.1f} s"
    yield Figure(
        "to a plan with proposed measures", times, "2 s, 8 s", median_s <= 2 and slowest_s <= 8
    )


@click.command(help=__doc__)
@data_option
@click.option("--only", multiple=True, help="The id of a blockage. Default: all.")
@click.option("--step", "step_min", default=5, help="Minutes from one step to the next.")
@click.option("--jobs", default=2)
def main(data: Path, only: tuple[str, ...], step_min: int, jobs: int) -> None:
    rows = [row for row in blockage_rows(data) if not only or row["id"] in only]
    report(figures(data, rows, 60 * step_min, jobs))


if __name__ == "__main__":
    main()
