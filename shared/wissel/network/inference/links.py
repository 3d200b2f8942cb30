"""Trains that wait for each other: through-running, turnarounds and connections."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wissel.network.timetable import ListedTrain, Transfer, TransferEnd
from wissel.network.types import Link, Train

CONNECTION_S = 1200
"""A timed transfer that names no trips joins only trains that are planned this close."""
NAMED_S = 6 * 3600
"""Named trips are joined within this time, so that tomorrow's is not taken for today's."""
_THROUGH_S = 900
_LOOK_BACK = 8


class _Visit(NamedTuple):
    time: int
    train: int
    call: int


def find_links(
    runs: Sequence[ListedTrain], trains: Sequence[Train], transfers: Sequence[Transfer]
) -> tuple[Link, ...]:
    """What blocks, train numbers and transfers say. `trains[i]` is made from `runs[i]`."""
    links: dict[tuple[int, int, int, int], Link] = {}
    for link in itertools.chain(_successions(runs, trains), _transfers(runs, trains, transfers)):
        calls = link.from_train, link.from_call, link.to_train, link.to_call
        # Passengers can't miss a train that they are in.
        if link.kind != "connection" or calls not in links:
            links[calls] = link
    return tuple(links[calls] for calls in sorted(links))


def _successions(runs: Sequence[ListedTrain], trains: Sequence[Train]) -> Iterator[Link]:
    """Each trip follows the last one of its block, or with its number, to end where it starts."""
    groups = defaultdict(list)
    for index, run in enumerate(runs):
        groups[run.date, "number", run.number].append(index)
        if run.block:
            groups[run.date, "block", run.block].append(index)
    for members in groups.values():
        for position, index in enumerate(members[1:], start=1):
            start = trains[index].calls[0]
            earlier = members[max(0, position - _LOOK_BACK) : position]
            done = [
                other for other in earlier if trains[other].calls[-1].arrival <= start.departure
            ]
            ends = [trains[other].calls[-1] for other in done]
            latest = max((end.arrival for end in ends), default=0)
            for other, end in zip(done, ends, strict=True):
                if end.arrival == latest and end.station == start.station:
                    yield _succession(trains, other, index)


def _succession(trains: Sequence[Train], first: int, second: int) -> Link:
    before, after = trains[first], trains[second]
    onward = before.sections[-1] != after.sections[0]
    soon = after.calls[0].departure - before.calls[-1].arrival <= _THROUGH_S
    through = before.number == after.number or (onward and soon)
    return Link("through" if through else "turnaround", first, len(before.calls) - 1, second, 0)


def _transfers(
    runs: Sequence[ListedTrain], trains: Sequence[Train], transfers: Sequence[Transfer]
) -> Iterator[Link]:
    if not transfers:
        return
    visits = _Visits(runs, trains)
    for transfer in dict.fromkeys(transfers):
        departures = visits.matching(transfer.target, departing=True)
        for arrival in visits.matching(transfer.source, departing=False):
            for departure in _onward(runs, trains, transfer, arrival, departures):
                min_s = transfer.min_s and min(transfer.min_s, departure.time - arrival.time)
                yield Link(transfer.kind, *arrival[1:], *departure[1:], min_s)


def _onward(
    runs: Sequence[ListedTrain],
    trains: Sequence[Train],
    transfer: Transfer,
    arrival: _Visit,
    departures: list[_Visit],
) -> Iterator[_Visit]:
    """The first matching departure in each direction after an arrival."""
    named = bool(transfer.source.trip and transfer.target.trip)
    earliest = arrival.time + (0 if named else transfer.min_s or 0)
    first = bisect.bisect_left(departures, (earliest,))
    last = bisect.bisect_left(
        departures, (arrival.time + 1 + (NAMED_S if named else CONNECTION_S),)
    )
    served = set() if named else {trains[arrival.train].sections[arrival.call - 1]}
    for departure in departures[first:last]:
        section = trains[departure.train].sections[departure.call]
        same_line = not named and runs[departure.train].route == runs[arrival.train].route
        if departure.train != arrival.train and not same_line and section not in served:
            served.add(section)
            yield departure


class _Visits:
    """The stops of all trains, to be found by trip or by station."""

    def __init__(self, runs: Sequence[ListedTrain], trains: Sequence[Train]) -> None:
        self._runs = runs
        self._trains = trains
        self._stops: dict[str | int | None, list[tuple[int, int]]] = defaultdict(list)
        for index, train in enumerate(trains):
            trips = [train.trip_id, *(copy.trip_id for copy in train.copies)]
            for number, call in enumerate(train.calls):
                if call.stops:
                    for trip in trips:
                        self._stops[trip].append((index, number))
                    self._stops[call.station].append((index, number))

    def matching(self, end: TransferEnd, *, departing: bool) -> list[_Visit]:
        """In order of time. Where no stop is named, the trip's own start or end is meant."""
        visits = []
        for index, number in self._stops.get(end.trip or end.station, []):
            calls = self._trains[index].calls
            own_end, far_end = (0, len(calls) - 1) if departing else (len(calls) - 1, 0)
            call = calls[number]
            here = call.station == end.station if end.stop else number == own_end
            on_route = end.trip or end.route in ("", self._runs[index].route)
            if here and on_route and number != far_end:
                visits.append(_Visit(call.departure if departing else call.arrival, index, number))
        return sorted(visits)
