"""A network's timetable as arrays, a row for each leg.

Leg `k` has two events: its entry `2 * k`, a departure, and its exit `2 * k + 1`, an arrival.
A train's legs are consecutive, so the event before `e` is `e - 1`.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.network.room import Room
from wissel.network.rules import Rules
from wissel.network.types import Link, Network

if TYPE_CHECKING:
    from wissel.network.passengers.loads import Passengers


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def entry_of(legs: Ints) -> Ints:
    """Each leg's departure."""
    return 2 * legs


def exit_of(legs: Ints) -> Ints:
    """Each leg's arrival."""
    return 2 * legs + 1


def leg_of(events: Ints) -> Ints:
    return events >> 1


def events_of(legs: Ints) -> Ints:
    """Both events of each leg, in running order."""
    return np.column_stack([entry_of(legs), exit_of(legs)]).ravel()


class Legs:
    """What the model needs of a network, worked out once."""

    def __init__(self, network: Network, rules: Rules | None = None) -> None:
        self.network = network
        self.rules = rules or Rules()
        trains = network.trains
        self.by_key = {train.key: index for index, train in enumerate(trains)}
        counts = ints(len(train.sections) for train in trains)
        self.first = np.concatenate([[0], np.cumsum(counts)])
        """Train `t` has the legs from `first[t]` up to `first[t + 1]`."""
        self.train = np.repeat(np.arange(len(trains)), counts)
        self.section = ints(chain.from_iterable(train.sections for train in trains))
        self.track = ints(chain.from_iterable(train.tracks for train in trains))
        self.count = len(self.train)
        self.added: Flags = np.repeat(np.array([t.added for t in trains], np.bool_), counts)
        """Whether a leg is of an added train, for which the timetable has left no room."""

        call = np.arange(self.count) + self.train
        calls = list(chain.from_iterable(train.calls for train in trains))
        stations, arrivals, departures = (
            ints(map(attrgetter(field), calls)) for field in ("station", "arrival", "departure")
        )
        self.station = np.column_stack([stations[call], stations[call + 1]]).ravel()
        self.scheduled = np.column_stack([departures[call], arrivals[call + 1]]).ravel()
        self.starts: Flags = np.zeros(2 * self.count, dtype=np.bool_)
        """Whether an event is its train's first."""
        self.starts[2 * self.first[:-1]] = True
        self.process = self._process_times()
        """The least time since the train's previous event: a running or a dwell time."""

        sections = network.sections
        ids = [station.id for station in network.stations]
        self.section_names = tuple(f"{ids[section.a]}-{ids[section.b]}" for section in sections)
        self.section_area = ints(section.area for section in sections)
        self.section_tracks = ints(section.tracks for section in sections)
        self.section_headway = ints(
            self.rules.headway_s if section.headway_s is None else section.headway_s
            for section in sections
        )

        self.connections = self._link_arcs(k for k in network.links if k.kind == "connection")
        self.turnarounds = self._link_arcs(k for k in network.links if k.kind != "connection")
        self.unit = self._units()
        """Legs that run coupled share a unit: the first of them."""
        self._portions = np.flatnonzero(self.unit != np.arange(self.count))
        self.couplings = self._coupling_arcs()

        self.room = Room(self) if network.room == "limited" else None
        """None where any number of trains fit."""
        self.reorders: Flags = np.array([each.reorders for each in network.stations], np.bool_)
        """For each station, whether trains can pass each other there."""
        if self.room:
            self.reorders &= ~self.room.has_no_passing
        self.follows: Flags = ~(self.reorders[self.station[0::2]] | self.starts[0::2])
        """Whether a leg is entered in the order of the leg before: no train can pass there."""
        corridor_starts = np.append(np.flatnonzero(~self.follows), self.count)
        corridor = np.cumsum(~self.follows) - 1
        self.corridor_start = corridor_starts[corridor]
        self.corridor_end = corridor_starts[corridor + 1]

    @cached_property
    def has_boardings(self) -> bool:
        """Whether a table gave the stations' boardings. Passengers' delay is the cost then."""
        return any(station.boardings is not None for station in self.network.stations)

    @cached_property
    def passengers(self) -> "Passengers":
        """Who travels on these legs. It is worked out when first asked for."""
        from wissel.network.passengers.loads import Passengers

        return Passengers(self)

    @cached_property
    def through(self) -> Ints:
        """A row (arrival, departure, seconds) wherever one train goes on as another trip."""
        return self._link_arcs(link for link in self.network.links if link.kind == "through")

    @cached_property
    def stops(self) -> Flags:
        """For each leg, whether its train stops at its end."""
        calls = chain.from_iterable(train.calls[1:] for train in self.network.trains)
        return np.fromiter(map(attrgetter("stops"), calls), dtype=np.bool_)

    @cached_property
    def platforms(self) -> frozenset[tuple[int, int, int]]:
        """Each station, section and track by which the timetable has a train arrive and stop."""
        own = np.flatnonzero(self.stops & (self.section_tracks[self.section] > 2))
        columns = self.station[exit_of(own)], self.section[own], self.track[own]
        return frozenset(zip(*(column.tolist() for column in columns), strict=True))

    def train_delay_s(self, events: Ints, times: Ints) -> int:
        """Each train's delay at its last stop among these ascending events, summed.

        `times` starts with those of the events. A train of several trips counts once.
        """
        arrivals = np.flatnonzero((events % 2 == 1) & self.stops[leg_of(events)])
        trip = self.train[leg_of(events[arrivals])]
        before, after = self.train[leg_of(self.through[:, :2])].T
        goes_on = np.isin(trip, before[np.isin(after, trip)])
        last = arrivals[(np.diff(trip, append=-1) != 0) & ~goes_on]
        return int(np.maximum(times[last] - self.scheduled[events[last]], 0).sum())

    def event(self, train: int, call: int, *, departure: bool) -> int | None:
        """A train's event at a call. It doesn't arrive at its first call, or leave its last."""
        event = 2 * (int(self.first[train]) + call) - (not departure)
        return event if event in self.train_events(train) else None

    def train_events(self, train: int) -> range:
        return range(2 * int(self.first[train]), 2 * int(self.first[train + 1]))

    def call(self, events: Ints) -> Ints:
        """For each event, the number of its call within its train."""
        calls: Ints = (events + 1) // 2 - self.first[self.train[events // 2]]
        return calls

    def leaders(self, running: Flags) -> Ints:
        """For each leg that is `running`, the first of the running legs that it is coupled to."""
        leader, portions = np.arange(self.count), self._portions[running[self._portions]]
        units, first, rank = np.unique(self.unit[portions], return_index=True, return_inverse=True)
        leader[portions] = np.where(running[units], units, portions[first])[rank]
        return leader

    def _process_times(self) -> Ints:
        planned = np.diff(self.scheduled, prepend=0)
        process = np.minimum(planned, self.rules.dwell_s)
        process[1::2] = np.rint(planned[1::2] * self.rules.running_share)
        process[self.starts] = 0
        return process

    def _link_arcs(self, links: Iterable[Link]) -> Ints:
        defaults = {
            "connection": self.rules.connection_s,
            "turnaround": self.rules.turnaround_s,
            "through": self.rules.dwell_s,
        }
        arcs = []
        for link in links:
            source = self.event(link.from_train, link.from_call, departure=False)
            target = self.event(link.to_train, link.to_call, departure=True)
            if source is not None and target is not None:
                wanted = defaults[link.kind] if link.min_s is None else link.min_s
                planned = int(self.scheduled[target] - self.scheduled[source])
                arcs.append((source, target, min(wanted, planned)))
        return np.array(arcs, dtype=np.int64).reshape(-1, 3)

    def _units(self) -> Ints:
        unit = np.arange(self.count)
        couplings = self.network.couplings
        one = ints(self.first[c.train] + c.leg for c in couplings)
        other = ints(self.first[c.other_train] + c.other_leg for c in couplings)
        while (unit[one] != unit[other]).any():
            np.minimum.at(unit, one, unit[other])
            np.minimum.at(unit, other, unit[one])
        return unit

    def _coupling_arcs(self) -> Ints:
        one, other = events_of(self._portions), events_of(self.unit[self._portions])
        sources, targets = np.concatenate([one, other]), np.concatenate([other, one])
        return np.column_stack([sources, targets, np.zeros_like(sources)])
