"""Reads the line plan and finds each line's way over the corridors."""

import csv
import heapq
import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

FOLDER = Path(__file__).parent
KM_PER_DEGREE = 111.2
CURVES = 1.1
"""Track length over the straight distance between neighbouring stations."""

Kind = Literal["Intercity", "Sprinter"]


class Station(NamedTuple):
    name: str
    lat: float
    lon: float


class Section(NamedTuple):
    tracks: int
    speed_kmh: int
    length_km: float


class Line(NamedTuple):
    series: int
    kind: Kind
    every_min: int
    calls: str


class Connection(NamedTuple):
    station: str
    feeder: int
    origin: str
    onward: int
    destination: str


class _File(msgspec.Struct, forbid_unknown_fields=True):
    loops: str
    main_stations: str
    station_tracks: dict[str, int]
    corridors: list[tuple[int, int, str]]
    lines: list[Line]
    connections: list[Connection]


@dataclass(frozen=True)
class LinePlan:
    stations: dict[str, Station]
    sections: dict[str, dict[str, Section]]
    """By the stations at its ends, either way round."""
    main_stations: frozenset[str]
    loops: frozenset[str]
    """Where trains may be held; the main stations are among them."""
    lines: list[Line]
    connections: list[Connection]
    station_tracks: dict[str, int]
    """Of the stations that have more than a loop each way."""

    def route(self, line: Line) -> list[tuple[str, bool]]:
        """Every station on the line's way out, and whether it stops there."""
        first, *rest = line.calls.split()
        route = [(first, True)]
        for before, call in pairwise([first, *rest]):
            if call != "..":
                between = self._shortest_way(route[-1][0], call)[1:-1]
                route += [(station, before == "..") for station in between]
                route.append((call, True))
        return route

    def _shortest_way(self, start: str, end: str) -> list[str]:
        queue = [(0.0, [start])]
        reached = set()
        while queue:
            km, way = heapq.heappop(queue)
            if way[-1] == end:
                return way
            if way[-1] not in reached:
                reached.add(way[-1])
                for station, section in self.sections[way[-1]].items():
                    heapq.heappush(queue, (km + section.length_km, [*way, station]))
        raise ValueError(f"no corridor leads from {start} to {end}")


def read_line_plan() -> LinePlan:
    """The plan in line_plan.toml, on the stations of stations.csv."""
    file = msgspec.toml.decode((FOLDER / "line_plan.toml").read_bytes(), type=_File)
    with (FOLDER / "stations.csv").open(encoding="utf-8", newline="") as table:
        stations = {
            row["code"]: Station(row["name"], float(row["lat"]), float(row["lon"]))
            for row in csv.DictReader(table)
        }
    sections: dict[str, dict[str, Section]] = {code: {} for code in stations}
    for tracks, speed_kmh, codes in file.corridors:
        for a, b in pairwise(codes.split()):
            length_km = CURVES * _distance_km(stations[a], stations[b])
            sections[a][b] = sections[b][a] = Section(tracks, speed_kmh, length_km)
    main = frozenset(file.main_stations.split())
    loops = main.union(file.loops.split())
    return LinePlan(
        stations, sections, main, loops, file.lines, file.connections, file.station_tracks
    )


def _distance_km(a: Station, b: Station) -> float:
    east = (a.lon - b.lon) * math.cos(math.radians((a.lat + b.lat) / 2))
    return KM_PER_DEGREE * math.hypot(a.lat - b.lat, east)
