"""stop_times.txt: a trip's rows turned into calls whose times never go back."""

import functools
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from wissel.clock import DAY_S, format_clock, parse_clock
from wissel.errors import InputError
from wissel.formats.gtfs.cells import code, decimal, whole_number
from wissel.formats.gtfs.files import MAX_LINES, MAX_ROWS, FeedFiles, Record
from wissel.formats.gtfs.stops import Stops
from wissel.network.geometry import distance_m
from wissel.network.types import Call

MAX_DAYS = 8
"""A trip ends within this many days of its service day's start."""
MAX_CALLS = 2000
ROUNDING_S = 60
"""A time may lie this much before the one above it; it is then moved up."""

_NO_TIME = -1
_TOP_SPEED = 100
"""In m/s."""
_REQUIRED = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
_OPTIONAL = ("pickup_type", "drop_off_type", "shape_dist_traveled")


class Course(NamedTuple):
    calls: tuple[Call, ...]
    distances: tuple[float, ...]
    """At each call, in the feed's own unit; empty unless the feed gives them all."""


def read_stop_times(
    files: FeedFiles, trips: Collection[str], others: Mapping[str, str]
) -> tuple[dict[str, list[Record]], dict[str, set[str]]]:
    """The rows of the given trips, unchecked, and the stops of the other trips' routes.

    `others` gives each other trip's route.
    """
    rows: dict[str, list[Record]] = defaultdict(list)
    visited: dict[str, set[str]] = defaultdict(set)
    kept = 0
    for record in files.raw_rows("stop_times.txt", _REQUIRED, _OPTIONAL, MAX_LINES):
        trip = record[1][0].strip()
        if trip in trips:
            rows[trip].append(record)
            kept += 1
            if kept > MAX_ROWS:
                raise InputError(
                    f"{files.place('stop_times.txt', record[0])}: more than {MAX_ROWS:,} calls "
                    "of trains around this date, which is the limit"
                )
        elif trip in others:
            visited[others[trip]].add(record[1][2].strip())
    return rows, visited


def stops_in(rows: Mapping[str, list[Record]]) -> set[str]:
    """The stop ids in these trips' rows, as they are written."""
    return {cells[2] for own in rows.values() for _, cells in own}


def read_course(rows: list[Record], stops: Stops) -> Course:
    """One trip's calls. Raises InputError, with the line, if the trip is beyond repair."""
    if len(rows) > MAX_CALLS:
        raise _fault(rows[MAX_CALLS][0], f"more than {MAX_CALLS} calls, which is the limit")
    lines, calls, texts = zip(*_in_sequence(rows, stops), strict=True) if rows else ((), (), ())
    stations = [call.station for call in calls]
    if len(set(stations)) < 2:
        raise InputError("stop_times.txt gives it fewer than two stations")
    for end in (0, -1):
        if calls[end].arrival == _NO_TIME:
            raise _fault(lines[end], "a trip's first and last call need a time")
    timed, distances = list(calls), _distances(texts)
    # A trip's arrival at its origin and departure from its end mean nothing to us.
    timed[0] = replace(calls[0], arrival=calls[0].departure, stops=True)
    timed[-1] = replace(calls[-1], departure=calls[-1].arrival, stops=True)
    if _run_forward(timed, lines):
        _fill_empty_times(timed, distances or _straight_distances(timed, stops))
    if any(map(operator.eq, stations, stations[1:])):
        return _one_call_a_visit(timed, distances)
    return Course(tuple(timed), tuple(distances))


def _fault(line: int, cause: object) -> InputError:
    return InputError(f"stop_times.txt, line {line}: {cause}")


@functools.lru_cache(maxsize=2**17)
def _time(text: str) -> int:
    return parse_clock(text) if text.strip() else _NO_TIME


@functools.lru_cache(maxsize=2**12)
def _sequence(text: str) -> int:
    return whole_number(text, "stop_sequence")


def _in_sequence(rows: list[Record], stops: Stops) -> list[tuple[int, Call, str]]:
    """Each row's line, call and distance, in running order and without repeated rows."""
    parsed: dict[int, tuple[int, Call, str]] = {}
    for line, (_, sequence, stop, arrives, departs, pickup, drop_off, distance) in rows:
        try:
            number, arrival, departure = _sequence(sequence), _time(arrives), _time(departs)
        except InputError as error:
            raise _fault(line, error) from error
        stop = stop.strip()
        if (station := stops.station_of.get(stop)) is None:
            raise _fault(line, f"stop {stop!r} is not in stops.txt")
        if arrival == _NO_TIME or departure == _NO_TIME:
            arrival = departure = max(arrival, departure)
        passes = "1" in pickup and arrival == departure and code(pickup) == "1" == code(drop_off)
        call = Call(station, arrival, departure, not passes, stop, number)
        if number not in parsed:
            parsed[number] = line, call, distance
        elif parsed[number][1] != call:
            raise _fault(line, f"stop_sequence {number} is used twice")
    return [parsed[number] for number in sorted(parsed)]


def _run_forward(calls: list[Call], lines: Sequence[int]) -> bool:
    """Mend the times that go back, in place. Returns whether any call has no time."""
    latest, gaps = calls[0].departure, False
    for index, call in enumerate(calls):
        if latest <= call.arrival <= call.departure:
            latest = call.departure
        elif call.arrival == _NO_TIME:
            gaps = True
        else:
            arrival = _not_before(latest, call.arrival, lines[index])
            latest = _not_before(arrival, call.departure, lines[index])
            calls[index] = replace(call, arrival=arrival, departure=latest)
    if latest > MAX_DAYS * DAY_S:
        raise _fault(lines[-1], f"the trip ends after more than {MAX_DAYS} days")
    return gaps


def _not_before(latest: int, time: int, line: int) -> int:
    """Mends rounding, and a clock that starts again at midnight."""
    if latest - time > DAY_S * 3 // 4:
        time += DAY_S
    if latest - time > ROUNDING_S:
        raise _fault(line, f"time goes back from {format_clock(latest)} to {format_clock(time)}")
    return max(latest, time)


def _distances(texts: Sequence[str]) -> list[float]:
    if not texts[-1]:
        return []
    try:
        distances = list(map(decimal, texts))
    except ValueError:
        return []
    usable = all(abs(distance) < 1e12 for distance in distances) and distances == sorted(distances)
    return distances if usable else []


def _straight_distances(calls: list[Call], stops: Stops) -> list[float]:
    stations = [stops.stations[call.station] for call in calls]
    steps = [distance_m(*pair) or math.nan for pair in itertools.pairwise(stations)]
    # A position may be missing, or so wrong that no train could cover the way.
    if not sum(steps) <= _TOP_SPEED * (calls[-1].arrival - calls[0].departure + ROUNDING_S):
        steps = [1.0] * len(steps)
    return list(itertools.accumulate(steps, initial=0.0))


def _fill_empty_times(calls: list[Call], distances: list[float]) -> None:
    timed = [index for index, call in enumerate(calls) if call.arrival != _NO_TIME]
    for start, end in itertools.pairwise(timed):
        leaves = calls[start].departure
        span = distances[end] - distances[start]
        for index in range(start + 1, end):
            share = (distances[index] - distances[start]) / span if span else 0.5
            time = leaves + round(share * (calls[end].arrival - leaves))
            calls[index] = replace(calls[index], arrival=time, departure=time)


def _one_call_a_visit(calls: list[Call], distances: list[float]) -> Course:
    """Two rows in a row at one station, as for a change of platform, are one call."""
    merged, kept = [calls[0]], [0]
    for index, call in enumerate(calls[1:], start=1):
        if call.station == merged[-1].station:
            merged[-1] = replace(
                merged[-1], departure=call.departure, stops=True, last_sequence=call.stop_sequence
            )
        else:
            merged.append(call)
            kept.append(index)
    merged[0] = replace(merged[0], arrival=merged[0].departure)
    merged[-1] = replace(merged[-1], departure=merged[-1].arrival)
    return Course(tuple(merged), tuple(distances[index] for index in kept) if distances else ())
