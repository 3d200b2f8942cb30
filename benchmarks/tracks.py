"""What the choice of track saves on the Dutch feed, beside fixed tracks, and how long it takes."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
from msgspec import structs

from benchmarks.audit import violations
from benchmarks.audit_room import overfilled
from benchmarks.dutch import blockage, blockage_rows, dutch_legs
from benchmarks.table import Figure, data_option, report
from wissel.api.situation import Scenario
from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Disturbed
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.scenario import random_delays

AT = 11 * 3600


class Step(NamedTuple):
    """One step as `wissel plan` makes it, and its processor time."""

    bulletin: Bulletin
    seconds: float


def _both_ways(legs: Legs, scenario: Scenario, at: int, inputs: list[Disturbed]) -> list[Step]:
    """With fixed tracks, and with the choice."""
    steps = []
    for chooses in (False, True):
        settings = structs.replace(scenario.settings(), chooses_tracks=chooses, measures="off")
        dispatch = LocalDispatch(legs, settings)
        for entry in inputs:
            dispatch.railway.apply(entry)
        began = time.process_time()
        steps.append(Step(dispatch.step(at), time.process_time() - began))
    return steps


def _faults(legs: Legs, bulletin: Bulletin) -> list[str]:
    forecast, network = bulletin.forecast, legs.network
    times = dict(zip(forecast.events.tolist(), forecast.times.tolist(), strict=True))
    broken = violations(network, legs.rules, times, forecast.diverted)
    return broken + overfilled(network, times, forecast.diverted)


def _compared(name: str, legs: Legs, pairs: list[list[Step]]) -> Iterator[Figure]:
    fixed, chosen = ([pair[way].bulletin for pair in pairs] for way in (0, 1))
    each = [
        1 - b.plan.cost / a.plan.cost for a, b in zip(fixed, chosen, strict=True) if a.plan.cost
    ]
    cost = 1 - sum(b.plan.cost for b in chosen) / sum(a.plan.cost for a in fixed)
    trains = 1 - sum(b.train_delay_s or 0 for b in chosen) / sum(
        a.train_delay_s or 0 for a in fixed
    )
    yield Figure(f"{name}: cost saved", f"{cost:.1%}, from {min(each):.2%} to {max(each):.1%}")
    yield Figure(f"{name}: trains' delay saved", f"{trains:.1%}")
    worse = sum(saved < 0 for saved in each)
    yield Figure(f"{name}: worse", f"{worse} of {len(pairs)}", "none", not worse, is_aim=True)
    changes = [sum(m.kind == "track" for i in b.instructions for m in i.moves) for b in chosen]
    yield Figure(f"{name}: moves to a parallel track, median", f"{statistics.median(changes):g}")
    before_s, after_s = (statistics.median(pair[way].seconds for pair in pairs) for way in (0, 1))
    times = f"{after_s:.2f} s for {before_s:.2f} s: {after_s / before_s:.2f} times"
    yield Figure(f"{name}: the median step", times, "1.5", after_s <= 1.5 * before_s, is_aim=True)
    faults = [fault for bulletin in chosen for fault in _faults(legs, bulletin)]
    yield Figure(f"{name}: places overfull and rules broken", str(len(faults)), "0", not faults)
    yield from (Figure("", fault) for fault in faults[:20])


def figures(data: Path, seeds: int) -> Iterator[Figure]:
    legs = dutch_legs(data, room="limited")
    delayed = [
        _both_ways(legs, Scenario(seed=seed), AT, random_delays(legs, AT, seed))
        for seed in range(1, seeds + 1)
    ]
    yield from _compared("random delays", legs, delayed)
    blocked = []
    for row in blockage_rows(data):
        entry, closure = blockage(legs, row | {"track": "1"})
        if all(legs.section_tracks[section] > 1 for section in closure.sections):
            blocked.append(_both_ways(legs, Scenario(), closure.start, [entry]))
    yield from _compared("one track blocked", legs, blocked)


@click.command(help=__doc__)
@data_option
@click.option("--seeds", default=20)
def main(data: Path, seeds: int) -> None:
    report(figures(data, seeds))


if __name__ == "__main__":
    main()
