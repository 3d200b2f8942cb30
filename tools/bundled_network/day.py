"""Repeats the hourly pattern over a day: numbered trips, their train sets and connections."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from tools.bundled_network.rules import CHANGE_MAX, CHANGE_MIN, TURN_MIN, Change
from tools.bundled_network.services import HOUR, MINUTE, Call, LineService

FIRST_START = 5 * HOUR
LAST_START = 24 * HOUR + 30 * MINUTE
LAST_END = 25 * HOUR + 30 * MINUTE
TURN_MAX = 30 * MINUTE
"""A train set that would stand longer goes to the sidings, and passes on no delay."""


class DayTrip(NamedTuple):
    number: int
    service: LineService
    calls: list[Call]
    """Timed from the start of the day."""


def day_trips(services: list[LineService], starts: list[int]) -> list[DayTrip]:
    """All trips. Numbers count up within the series: odd on the way out, even on the way back."""
    trips = []
    for service in services:
        first = FIRST_START + starts[service.runs[0].id] % service.period
        for start in range(first, LAST_START, service.period):
            half_hours = (start - FIRST_START) // (30 * MINUTE)
            number = service.line.series + 11 + 2 * half_hours + service.direction
            trips.append(DayTrip(number, service, _calls(service, starts, start)))
    return [trip for trip in trips if trip.calls[-1].arrival <= LAST_END]


def _calls(service: LineService, starts: list[int], start: int) -> list[Call]:
    run_starts = [start]
    for run, following in pairwise(service.runs):
        hold = (starts[following.id] - starts[run.id] - run.duration) % HOUR
        run_starts.append(run_starts[-1] + run.duration + hold)
    calls = [Call(service.origin, True, start, start)]
    for run, at in zip(service.runs, run_starts, strict=True):
        calls[-1] = calls[-1]._replace(departure=at)
        calls += [Call(c.station, c.stops, at + c.arrival, at + c.departure) for c in run.calls[1:]]
    calls[-1] = calls[-1]._replace(departure=calls[-1].arrival)
    return calls


def blocks(trips: list[DayTrip]) -> dict[int, int]:
    """For each trip's number, that of its train set's first trip. A set stays on its line."""
    standing: dict[tuple[int, str], deque[DayTrip]] = defaultdict(deque)
    block: dict[int, int] = {}
    for trip in sorted(trips, key=lambda trip: trip.calls[0].departure):
        series, departure = trip.service.line.series, trip.calls[0].departure
        sets = standing[series, trip.service.origin]
        while sets and departure - sets[0].calls[-1].arrival > TURN_MAX:
            sets.popleft()
        ready = sets and departure - sets[0].calls[-1].arrival >= TURN_MIN
        block[trip.number] = block[sets.popleft().number] if ready else trip.number
        standing[series, trip.service.destination].append(trip)
    return block


def connections(trips: list[DayTrip], changes: Iterable[Change]) -> Iterator[tuple[str, int, int]]:
    """The station and the two trains' numbers of each guaranteed connection."""
    for station, feeder, onward in changes:
        departures = _calls_at(trips, onward, station)
        for number, into in _calls_at(trips, feeder, station).items():
            for onward_number, away in departures.items():
                if CHANGE_MIN <= away.departure - into.arrival <= CHANGE_MAX:
                    yield station, number, onward_number


def _calls_at(trips: list[DayTrip], service: LineService, station: str) -> dict[int, Call]:
    return {
        trip.number: call
        for trip in trips
        if trip.service is service
        for call in trip.calls
        if call.station == station
    }
