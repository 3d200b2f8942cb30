"""The journeys that a timetable offers: from each stop of a train to each stop that it leads to.

A traveller stays on board where one trip runs through as another, and may change trains once, at
one of the feed's connections.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from wissel.arrays import Flags, Ints, ranges, spans
from wissel.network.legs import Legs, entry_of, exit_of, ints

NO_CHANGE: Final = -1
_MOST_TRIPS: Final = 6
"""In one journey. Some feeds list one train as several trips."""
_MOST_ITINERARIES: Final = 32
"""That begin with one train. Those with the fewest trips are kept."""
_TIME_BITS: Final = 24


@dataclass(frozen=True)
class Journeys:
    """Every array but `path` has an entry for each journey.

    They are sorted by pair, and then by planned departure.
    """

    path: Ints
    """Legs, in sequences that a traveller can ride one after another."""
    first: Ints
    last: Ints
    """A journey rides the legs `path[first : last + 1]`."""
    board: Ints
    alight: Ints
    """Its first and its last event."""
    pair: Ints
    """The same number for all journeys from one station to another."""
    change: Ints
    """The row of `Legs.connections` at which it changes trains, or NO_CHANGE."""
    is_sensible: Flags
    """False if another journey is better by the timetable: no earlier to leave, no later there."""

    def along(self, marked: Flags) -> Flags:
        """Whether each journey rides any of the `marked` places of `path`."""
        so_far = np.concatenate([[0], np.cumsum(marked)])
        found: Flags = so_far[1:][self.last] > so_far[self.first]
        return found

    def soonest(self, times: Ints, offered: Ints, pair: Ints, ready: Ints) -> Ints:
        """For people who are `ready` to leave, the `offered` journey that arrives first, or -1.

        `times` has a time for each event. `pair` and `ready` have an entry for each person.
        """
        if not len(offered):
            return np.full(len(pair), -1)
        leaves = _by_pair(self.pair[offered], times[self.board[offered]])
        order = np.argsort(leaves, kind="stable")
        offered, leaves = offered[order], leaves[order]
        arrives = _by_pair(self.pair[offered], times[self.alight[offered]])
        unbeaten = arrives == np.minimum.accumulate(arrives[::-1])[::-1]
        offered, leaves = offered[unbeaten], leaves[unbeaten]
        place = np.searchsorted(leaves, _by_pair(pair, ready))
        found = offered[np.minimum(place, len(offered) - 1)]
        return np.where((place < len(offered)) & (self.pair[found] == pair), found, -1)


class _Ride(NamedTuple):
    """The part of an itinerary that is on one trip: the legs from `first` up to `end`."""

    first: int
    end: int
    change: int = NO_CHANGE
    """The row of `Legs.connections` by which one gets on to it."""


def find_journeys(legs: Legs, stops: Flags) -> Journeys:
    """`stops` says for each event whether people can get on or off there."""
    itineraries = list(_itineraries(legs))
    rides = np.array([ride for rides in itineraries for ride in rides], np.int64).reshape(-1, 3)
    path = spans(rides[:, 0], rides[:, 1])
    starts = np.concatenate([[0], np.cumsum(rides[:, 1] - rides[:, 0])])

    # People board on an itinerary's first ride, and alight on its last.
    sizes = ints(map(len, itineraries))
    ends = np.cumsum(sizes)
    on, off = np.flatnonzero(stops[entry_of(path)]), np.flatnonzero(stops[exit_of(path)])
    on_from, on_to = (np.searchsorted(on, starts[ends - sizes + k]) for k in (0, 1))
    on, itinerary = on[spans(on_from, on_to)], np.repeat(np.arange(len(sizes)), on_to - on_from)
    off_from = np.searchsorted(off, np.maximum(on, starts[ends - 1][itinerary]))
    counts = np.searchsorted(off, starts[ends])[itinerary] - off_from
    first, last = np.repeat(on, counts), off[ranges(off_from, counts)]
    itinerary = np.repeat(itinerary, counts)

    board, alight = entry_of(path)[first], exit_of(path)[last]
    origin, destination = legs.station[board], legs.station[alight]
    pair = origin * len(legs.network.stations) + destination
    order, is_sensible = _sorted_and_judged(pair, legs.scheduled[board], legs.scheduled[alight])
    # A train that is overtaken still serves when the faster one fails. A detour never does.
    kept = (is_sensible | (sizes == 1)[itinerary[order]]) & (origin != destination)[order]
    order = order[kept]
    change = ints(max(ride.change for ride in rides) for rides in itineraries)[itinerary[order]]
    return Journeys(
        path=path,
        first=first[order],
        last=last[order],
        board=board[order],
        alight=alight[order],
        pair=pair[order],
        change=change,
        is_sensible=is_sensible[kept],
    )


def _itineraries(legs: Legs) -> Iterator[tuple[_Ride, ...]]:
    """Each train by itself, and with each series of trips that it leads on to."""
    onward, first = _onward(legs), legs.first.tolist()
    for train in range(len(first) - 1):
        waiting: deque[tuple[_Ride, ...]] = deque([(_Ride(first[train], first[train + 1]),)])
        for _ in range(_MOST_ITINERARIES):
            if not waiting:
                break
            yield (rides := waiting.popleft())
            *before, latest = rides
            links = onward.get(int(legs.train[latest.first]), ())
            if not links or len(rides) == _MOST_TRIPS or _has_come_back(legs, rides):
                continue
            has_changed = any(ride.change != NO_CHANGE for ride in rides)
            waiting += [
                (*before, latest._replace(end=end), ride)
                for end, ride in links
                if end > latest.first and not (has_changed and ride.change != NO_CHANGE)
            ]


def _has_come_back(legs: Legs, rides: tuple[_Ride, ...]) -> bool:
    """Whether several trips end where one of them began, as on a circle line."""
    end = legs.station[2 * rides[-1].end - 1]
    return len(rides) > 1 and any(legs.station[2 * ride.first] == end for ride in rides)


def _onward(legs: Legs) -> dict[int, list[tuple[int, _Ride]]]:
    """For each train, the rides that one can go on to, each after the leg where one gets off."""
    links = [
        (arrival, departure, NO_CHANGE)
        for link in legs.network.links
        if link.kind == "through"
        and (arrival := legs.event(link.from_train, link.from_call, departure=False)) is not None
        and (departure := legs.event(link.to_train, link.to_call, departure=True)) is not None
    ]
    links += [(row[0], row[1], index) for index, row in enumerate(legs.connections.tolist())]
    onward = defaultdict(list)
    for off, on, change in links:
        ride = _Ride(on // 2, int(legs.first[legs.train[on // 2] + 1]), change)
        onward[int(legs.train[off // 2])].append((off // 2 + 1, ride))
    return onward


def _sorted_and_judged(pair: Ints, departure: Ints, arrival: Ints) -> tuple[Ints, Flags]:
    """The order of the journeys, and in that order whether no other journey beats each."""
    leaves, arrives = _by_pair(pair, departure), _by_pair(pair, arrival)
    order = np.lexsort((-arrives, leaves))
    leaves, arrives = leaves[order], arrives[order]
    is_new = (np.diff(leaves, prepend=-1) != 0) | (np.diff(arrives, prepend=-1) != 0)
    distinct = arrives[is_new]
    best_later = np.minimum.accumulate(distinct[::-1])[::-1][1:]
    unbeaten = np.append(distinct[:-1] < best_later, True)
    return order, unbeaten[np.cumsum(is_new) - 1]


def _by_pair(pair: Ints, times: Ints) -> Ints:
    """Numbers that sort by pair, and then by time."""
    half = 1 << _TIME_BITS - 1
    keys: Ints = (pair << _TIME_BITS) + np.clip(times, -half, half - 1) + half
    return keys
