"""What the hourly pattern must and should satisfy, as tables over the gap between two runs."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tools.bundled_network.line_plan import LinePlan
from tools.bundled_network.services import HOUR, MINUTE, LineRun, LineService

HEADWAY = 3 * MINUTE
SEPARATION = MINUTE
CHANGE_MIN, CHANGE_MAX = 3 * MINUTE, 7 * MINUTE
TURN_MIN, TURN_IDEAL = 6 * MINUTE, 18 * MINUTE

BUNCHING_COST = 100
"""On each section, for two trains of a kind at the same moment; nothing if evenly spread."""

Table = NDArray[np.int64]
GAPS: Table = np.arange(HOUR, dtype=np.int64)
NOTHING: Table = np.zeros(HOUR, dtype=np.int64)


class Rule(NamedTuple):
    """Both tables are indexed by the start of run `b` minus that of run `a`, modulo the hour."""

    a: int
    b: int
    forbidden: Table = NOTHING
    cost: Table = NOTHING


class Leg(NamedTuple):
    """A run's use of one section."""

    service: LineService
    run: int
    enters: int
    leaves: int
    manner: tuple[str, bool, bool, str]
    """The station before, whether the train stops at either end, and the station after."""


class Change(NamedTuple):
    """A guaranteed connection in one direction."""

    station: str
    feeder: LineService
    onward: LineService


def all_rules(plan: LinePlan, services: list[LineService]) -> list[Rule]:
    legs = _legs_by_section(services)
    return [
        *_headways(plan, legs),
        *_separations(plan, legs),
        *_connections(changes(plan, services)),
        *_even_spread(legs),
        *_short_turnarounds(services),
    ]


def changes(plan: LinePlan, services: list[LineService]) -> Iterator[Change]:
    """The plan's connections, each for the journey out and the journey back."""
    leaving = {(s.line.series, s.origin): s for s in services}
    towards = {(s.line.series, s.destination): s for s in services}
    for station, feeder, origin, onward, destination in plan.connections:
        yield Change(station, leaving[feeder, origin], towards[onward, destination])
        yield Change(station, leaving[onward, destination], towards[feeder, origin])


def _legs_by_section(services: list[LineService]) -> dict[tuple[str, str], list[Leg]]:
    legs = defaultdict(list)
    for service in services:
        hops = [(run.id, a, b) for run in service.runs for a, b in pairwise(run.calls)]
        way = ["", service.origin, *(b.station for _, _, b in hops), ""]
        for k, (run, a, b) in enumerate(hops):
            manner = (way[k], a.stops, b.stops, way[k + 3])
            legs[a.station, b.station].append(Leg(service, run, a.departure, b.arrival, manner))
    return legs


def _between(low: int, high: int, a: LineService, b: LineService) -> Table:
    """1 for the gaps that lie from `low` to `high` for some train of `a` and some train of `b`."""
    return ((GAPS - low) % min(a.period, b.period) <= high - low).astype(np.int64)


def _headways(plan: LinePlan, legs: dict[tuple[str, str], list[Leg]]) -> Iterator[Rule]:
    for (start, end), users in legs.items():
        for a, b in combinations(users, 2):
            if plan.sections[start][end].tracks < 4 or _may_share_track(a, b):
                level = (a.enters - b.enters, a.leaves - b.leaves)
                low, high = min(level) - HEADWAY + 1, max(level) + HEADWAY - 1
                yield Rule(a.run, b.run, forbidden=_between(low, high, a.service, b.service))


def _may_share_track(a: Leg, b: Leg) -> bool:
    """GTFS names no tracks, so a reader may put two trains that run alike on the same one."""
    return a.service.line.kind == b.service.line.kind or a.manner == b.manner


def _separations(plan: LinePlan, legs: dict[tuple[str, str], list[Leg]]) -> Iterator[Rule]:
    for (start, end), users in legs.items():
        if start < end and plan.sections[start][end].tracks == 1:
            for a, b in product(users, legs[end, start]):
                low = a.enters - b.leaves - SEPARATION + 1
                high = a.leaves - b.enters + SEPARATION - 1
                yield Rule(a.run, b.run, forbidden=_between(low, high, a.service, b.service))


def _connections(wanted: Iterator[Change]) -> Iterator[Rule]:
    for station, feeder, onward in wanted:
        into = next(run for run in feeder.runs if run.calls[-1].station == station)
        away = next(run for run in onward.runs if run.calls[0].station == station)
        arrival = into.calls[-1].arrival
        allowed = _between(arrival + CHANGE_MIN, arrival + CHANGE_MAX, feeder, onward)
        yield Rule(into.id, away.id, forbidden=1 - allowed)


def _even_spread(legs: dict[tuple[str, str], list[Leg]]) -> Iterator[Rule]:
    for users, kind in product(legs.values(), ("Intercity", "Sprinter")):
        alike = [leg for leg in users if leg.service.line.kind == kind]
        for a, b in combinations(alike, 2):
            even = HOUR // sum(HOUR // leg.service.period for leg in alike)
            period = min(a.service.period, b.service.period)
            behind = (GAPS + b.enters - a.enters) % period
            short = np.maximum(0, even - np.minimum(behind, period - behind))
            yield Rule(a.run, b.run, cost=BUNCHING_COST * short**2 // even**2)


def _short_turnarounds(services: list[LineService]) -> Iterator[Rule]:
    for out, back in zip(services[::2], services[1::2], strict=True):
        yield _turnaround(out.runs[-1], back.runs[0], out.period)
        yield _turnaround(back.runs[-1], out.runs[0], out.period)


def _turnaround(into: LineRun, away: LineRun, period: int) -> Rule:
    turn = TURN_MIN + (GAPS - into.calls[-1].arrival - TURN_MIN) % period
    return Rule(into.id, away.id, cost=np.maximum(0, turn - TURN_IDEAL) // 2)
