"""Copies of the Dutch feed side by side, joined into one network by through trains."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final, TypeAlias

from wissel.clock import parse_clock
from wissel.network.types import Network

Row: TypeAlias = dict[str, str]

JOINS: Final = (("GN", "ASD"), ("ES", "GVC"), ("HRL", "RSD"))
"""New lines, each from a terminus of one copy to a terminus of its eastern neighbour."""
_RAIL: Final = "2"
_SHIFT_DEGREES: Final = 4.5
_CROSSING_S: Final = range(10 * 60, 25 * 60)
_INTERVAL_S: Final = 25 * 60


def name_in(copy: int, name: str) -> str:
    return f"{name}-{copy}"


def write_joined(feed: Path, copies: int, folder: Path) -> dict[str, str]:
    """Write the feed, and return the through train that each trip has become the second half of.

    A train that ended at a new line runs on over it, as a train that began at the other end.
    """
    with zipfile.ZipFile(feed) as archive:
        tables = {
            name: list(csv.DictReader(io.StringIO(archive.read(name).decode())))
            for name in archive.namelist()
        }
    calls: dict[str, list[Row]] = defaultdict(list)
    routes = {row["route_id"] for row in tables["routes.txt"] if row["route_type"] == _RAIL}
    trains = {row["trip_id"] for row in tables["trips.txt"] if row["route_id"] in routes}
    for row in tables["stop_times.txt"]:
        if row["trip_id"] in trains:
            calls[row["trip_id"]].append(row)
    through = {
        name_in(copy + step, second): name_in(copy, first)
        for first, second, step in _halves(calls)
        for copy in range(copies)
        if 0 <= copy + step < copies
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        count = copies if {"stop_id", "trip_id"} & rows[0].keys() else 1
        copied = (_copy(row, copy) for copy in range(count) for row in rows)
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(_run_through(copied, through))
    return through


def connected_share(network: Network) -> float:
    """The share of the stations that lie in the largest connected piece."""
    pieces = {station: {station} for station in range(len(network.stations))}
    for section in network.sections:
        small, large = sorted((pieces[section.a], pieces[section.b]), key=len)
        if small is not large:
            large |= small
            pieces.update(dict.fromkeys(small, large))
    return max(map(len, pieces.values())) / len(pieces)


def _halves(calls: dict[str, list[Row]]) -> Iterator[tuple[str, str, int]]:
    """Pairs of trips that fit together, and whether the second is a copy east (1) or west (-1)."""
    free = dict(calls)
    for west, east in JOINS:
        for start, end, step in ((west, east, 1), (east, west, -1)):
            arrivals, departures = _ends(free, start, -1), _ends(free, end, 0)
            earliest = 0
            for arrival, first in arrivals:
                fitting = (t for time, t in departures if time - arrival in _CROSSING_S)
                second = next((trip for trip in fitting if trip in free and trip != first), None)
                if second and first in free and arrival >= earliest:
                    del free[first], free[second]
                    earliest = arrival + _INTERVAL_S
                    yield first, second, step


def _ends(calls: dict[str, list[Row]], stop: str, end: int) -> list[tuple[int, str]]:
    """The trips whose first (0) or last (-1) call is at this stop, by its time."""
    rows = (rows[end] for rows in calls.values() if rows[end]["stop_id"] == stop)
    return sorted((parse_clock(row["arrival_time"]), row["trip_id"]) for row in rows)


def _copy(row: Row, copy: int) -> Row:
    names = row.keys() & {"stop_id", "stop_name", "trip_id", "trip_short_name"}
    changes = {column: name_in(copy, row[column]) for column in names}
    if "stop_lon" in row:
        changes["stop_lon"] = str(float(row["stop_lon"]) + _SHIFT_DEGREES * copy)
    return row | changes


def _run_through(rows: Iterable[Row], through: dict[str, str]) -> Iterator[Row]:
    """A second half loses its row in trips.txt, and its calls follow the first half's."""
    for row in rows:
        first = through.get(row.get("trip_id", ""))
        if first is None:
            yield row
        elif "stop_sequence" in row:
            yield row | {"trip_id": first, "stop_sequence": str(1000 + int(row["stop_sequence"]))}
