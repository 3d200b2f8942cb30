"""Running and dwell times of each line in each direction. Times are in ticks of half a minute."""

import math
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

from tools.bundled_network.line_plan import Kind, Line, LinePlan

TICK_S = 30
MINUTE = 60 // TICK_S
HOUR = 60 * MINUTE

ACCELERATION_M_S2: dict[Kind, float] = {"Intercity": 0.33, "Sprinter": 0.5}
"""The mean over starting and braking."""
SUPPLEMENT = 1.07
"""What the model lets a late train make up."""
APPROACH_S = 30
"""Lost on the way into or out of a main station."""


class Call(NamedTuple):
    """A stop or passage, timed from the start of the run that leads to it or away from it."""

    station: str
    stops: bool
    arrival: int
    departure: int


class LineRun(NamedTuple):
    """The way between two stops where a train may be held. Its times move only as a whole."""

    id: int
    calls: tuple[Call, ...]

    @property
    def duration(self) -> int:
        """Until the train could start its next run."""
        return self.calls[-1].departure


@dataclass(frozen=True)
class LineService:
    """A line in one direction."""

    line: Line
    direction: int
    runs: tuple[LineRun, ...]

    @property
    def period(self) -> int:
        return self.line.every_min * MINUTE

    @property
    def origin(self) -> str:
        return self.runs[0].calls[0].station

    @property
    def destination(self) -> str:
        return self.runs[-1].calls[-1].station


def time_services(plan: LinePlan) -> list[LineService]:
    """Each line out and back, in that order, with the runs numbered throughout."""
    ids = count()
    services = []
    for line in plan.lines:
        route = plan.route(line)
        for direction, way in enumerate((route, route[::-1])):
            runs = tuple(LineRun(next(ids), calls) for calls in _time_runs(plan, line.kind, way))
            services.append(LineService(line, direction, runs))
    return services


def _time_runs(plan: LinePlan, kind: Kind, way: list[tuple[str, bool]]) -> list[tuple[Call, ...]]:
    runs = []
    calls = [Call(way[0][0], True, 0, 0)]
    for first, last in pairwise(k for k, (_, stops) in enumerate(way) if stops):
        stations = [station for station, _ in way[first : last + 1]]
        start = calls[-1].departure
        for station, seconds in zip(stations[1:], _reached_s(plan, kind, stations), strict=True):
            arrival = max(start + round(seconds / TICK_S), calls[-1].departure + 1)
            stops = station == stations[-1]
            dwell = _dwell(plan, station) if stops else 0
            calls.append(Call(station, stops, arrival, arrival + dwell))
        if stations[-1] in plan.loops or last == len(way) - 1:
            runs.append(tuple(calls))
            calls = [Call(stations[-1], True, 0, 0)]
    return runs


def _dwell(plan: LinePlan, station: str) -> int:
    """At a halt it is too short for a meet or an overtaking, which so needs no rule of its own."""
    if station in plan.main_stations:
        return 2 * MINUTE
    return MINUTE if station in plan.loops else MINUTE // 2


def _reached_s(plan: LinePlan, kind: Kind, stations: list[str]) -> list[float]:
    """When a train reaches each later station, if it stops only at the first and the last."""
    sections = [plan.sections[a][b] for a, b in pairwise(stations)]
    acceleration = ACCELERATION_M_S2[kind]
    reachable = math.sqrt(acceleration * 1000 * sum(section.length_km for section in sections))
    speeds = [min(section.speed_kmh / 3.6, reachable) for section in sections]
    seconds = [1000 * s.length_km / speed for s, speed in zip(sections, speeds, strict=True)]
    for end in (0, -1):
        seconds[end] += speeds[end] / (2 * acceleration)
        seconds[end] += APPROACH_S * (stations[end] in plan.main_stations)
    return [SUPPLEMENT * sum(seconds[: k + 1]) for k in range(len(seconds))]
