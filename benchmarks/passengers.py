"""Estimated loads against the operator's counts, and what planning for passengers saves them."""

import csv
import time
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from benchmarks.dutch import dutch_legs
from benchmarks.table import Figure, data_option, report
from wissel.advice.passenger_delay import passenger_delay_s
from wissel.arrays import Floats
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.operation.settings import Settings
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.scenario import random_delays

AT = 8 * 3600
LEAST_CORRELATION = 0.8


def _section_loads(legs: Legs, data: Path) -> tuple[Floats, Floats]:
    """For each counted section, its travellers in a day: as estimated, and as counted."""
    network, directory = legs.network, Directory(legs.network)
    is_today = np.array([train.date == network.date for train in network.trains])[legs.train]
    load = np.bincount(legs.section, legs.passengers.on_board * is_today)
    with (data / "railways/nl-section-loads.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    ends = ((directory.station(row["from"]), directory.station(row["to"])) for row in rows)
    estimated = [load[directory.sections_between(*pair)].mean() for pair in ends]
    return np.array(estimated), np.array([float(row["travellers"]) for row in rows])


def _ranks(values: Floats) -> Floats:
    """Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    ranks: Floats = (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2
    return ranks


def loads(counted: Legs, guessed: Legs, data: Path) -> Iterator[Figure]:
    began = time.process_time()
    journeys = len(counted.passengers.count)
    yield Figure(f"estimating {journeys:,} journeys", f"{time.process_time() - began:.2f} s")
    for legs, source in ((counted, "the table"), (guessed, "the service")):
        estimated, real = _section_loads(legs, data)
        correlation = float(np.corrcoef(_ranks(estimated), _ranks(real))[0, 1])
        target = (f"at least {LEAST_CORRELATION}", correlation >= LEAST_CORRELATION)
        what = f"loads from {source}, {len(real)} sections"
        yield Figure(f"{what}: rank correlation", f"{correlation:.2f}", *target)
        yield Figure(f"{what}: median ratio", f"{np.median(estimated / real):.2f}")


def _step(legs: Legs, counted: Legs, seed: int) -> tuple[float, float, float]:
    """One step on `legs`: the delay of `counted`'s passengers, the trains' delay, and its time."""
    dispatch = LocalDispatch(legs, Settings(uncontrolled="timetable"))
    delays = random_delays(legs, AT, seed)
    began = time.process_time()
    bulletin = dispatch.step(AT, delays)
    seconds = time.process_time() - began
    traffic, task = dispatch.railway.state.traffic, dispatch.task
    assert traffic is not None
    assert task is not None
    lost_s = passenger_delay_s(counted, traffic, task.model, bulletin.plan, ())
    return lost_s, bulletin.delay_s, seconds


def steps(counted: Legs, guessed: Legs, seeds: int) -> Iterator[Figure]:
    with_table, without = (
        np.mean([_step(legs, counted, seed) for seed in range(1, seeds + 1)], axis=0)
        for legs in (counted, guessed)
    )
    people, trains, _ = with_table / without - 1
    what = f"{seeds} steps at 08:00, with the table against without"
    yield Figure(f"{what}: passengers' delay", f"{people:+.1%}", "lower", bool(people < 0))
    yield Figure(f"{what}: trains' delay", f"{trains:+.1%}")
    yield Figure(f"{what}: time", f"{with_table[2]:.2f} s against {without[2]:.2f} s")


@click.command()
@data_option
@click.option("--seeds", default=5, show_default=True, help="How many sets of random delays.")
def main(data: Path, seeds: int) -> None:
    counted = dutch_legs(data, passengers=data / "railways/nl-passengers.csv")
    guessed = dutch_legs(data)
    report(
        figure
        for part in (loads(counted, guessed, data), steps(counted, guessed, seeds))
        for figure in part
    )


if __name__ == "__main__":
    main()
