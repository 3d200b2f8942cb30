"""The Dutch feed on its real tracks, and its real blockages, for the benchmarks that use them."""

import csv
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from benchmarks.audit import violations
from benchmarks.audit_room import Closure, overfilled, trespassers
from benchmarks.table import DUTCH_FEED
from wissel import solvers
from wissel.api.runs import loop_settings
from wissel.api.situation import Scenario
from wissel.clock import parse_clock
from wissel.formats.delays import parse_disturbance
from wissel.formats.feed import load_feed
from wissel.network.legs import Legs
from wissel.operation.inputs import Disturbed
from wissel.operation.ledger import Ledger
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.loop import Simulation, simulate


@cache
def dutch_legs(data: Path, **options: Any) -> Legs:
    """With the sections and stations tables. `options` are further feed options."""
    solvers.warm_up()
    tables = {
        "sections": data / "feeds/nl-sections.csv",
        "stations": data / "railways/nl-stations.csv",
    }
    return Legs(load_feed(data / DUTCH_FEED, **tables, **options).network)


def blockage_rows(data: Path) -> list[dict[str, str]]:
    with (data / "railways/nl-blockages.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def blockage(legs: Legs, row: dict[str, str]) -> tuple[Disturbed, Closure]:
    """A row as an input that is known from its start, and as what an audit needs."""
    ledger, disturbance = Ledger(legs), parse_disturbance(row)
    entry, _ = ledger.admit(disturbance, parse_clock(row["start"]))
    ledger.apply(entry)
    closed = ledger.effects[entry.disturbance.id].restrictions
    return entry, Closure(frozenset(r.section for r in closed), closed[0].start, closed[0].end)


def realised(run: Simulation) -> dict[int, int]:
    """The time of each event that happened under control, or shortly before it."""
    before = run.first.forecast.events[~run.first.forecast.in_horizon]
    known = np.union1d(np.flatnonzero(run.ran), before[run.times[before] < run.first.now])
    return dict(zip(known.tolist(), run.times[known].tolist(), strict=True))


def closed_loop(
    legs: Legs, at: int, inputs: list[Disturbed], step_s: int, **more: Any
) -> Simulation:
    """As `wissel simulate` runs it, but with `step_s` between steps. `more` are settings."""
    settings = structs.replace(Scenario().settings(**loop_settings(0)), **more)
    return simulate(LocalDispatch(legs, settings), legs, settings, at, inputs, step_s=step_s)


def faults_of(legs: Legs, run: Simulation, closure: Closure) -> list[str]:
    """What the audits find in a realised timetable, and what the loop itself owns up to."""
    times, network = realised(run), legs.network
    faults = [place.text for place in run.overfull] + overfilled(network, times, run.diverted)
    faults += violations(network, legs.rules, times, run.diverted)
    faults += trespassers(network, times, closure)
    return faults + [f"{network.trains[train].key} is stuck" for train in stuck(legs, run)]


def stuck(legs: Legs, run: Simulation) -> list[int]:
    """The trains that are late when the loop ends, though they should have arrived by then.

    A night train may run on beyond the network's timetable, and is no sign of a deadlock.
    """
    forecast = run.last.forecast
    late = forecast.events[forecast.in_horizon & (forecast.times > legs.scheduled[forecast.events])]
    trains = np.unique(legs.train[late // 2]).tolist()
    return [t for t in trains if legs.network.trains[t].calls[-1].arrival < run.last.now]
