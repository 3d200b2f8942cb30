"""The traffic state: what has happened, and what the plan in force expects."""

from typing import Final

import numpy as np
from msgspec import Struct, field, structs

from wissel.arrays import Flags, Ints
from wissel.network.legs import Legs
from wissel.traffic.choices import NO_EVENT, OrdersInForce

NEVER: Final = -(2**40)
_PER_EVENT: Final = (
    "times",
    "done",
    "in_plan",
    "track",
    "observed",
    "not_before",
    "skipped",
    "cancelled",
)


class Traffic(Struct, kw_only=True, eq=False):
    """Where the trains are, and how they are to go on.

    Every array has an entry for each event of the network.
    """

    now: int
    planned_until: int
    """The plan in force covers the events before this time."""
    times: Ints
    """When an event happened, or else when the last plan that had it expected it."""
    done: Flags
    in_plan: Flags
    """Whether the plan in force has a time for the event."""
    track: Ints
    observed: Flags
    """Done according to the operator, not merely according to the plan."""
    not_before: Ints
    skipped: Flags
    cancelled: Flags
    orders: OrdersInForce = field(default_factory=OrdersInForce)
    tracks_hold: bool = False
    """Whether plans choose tracks. A train then keeps its `track` until a plan changes it."""

    @classmethod
    def on_time(cls, legs: Legs, now: int) -> "Traffic":
        nowhere = np.zeros(2 * legs.count, dtype=np.bool_)
        return cls(
            now=now,
            planned_until=now,
            times=legs.scheduled.copy(),
            done=legs.scheduled < now,
            in_plan=nowhere.copy(),
            track=np.repeat(legs.track, 2),
            observed=nowhere.copy(),
            not_before=np.full(2 * legs.count, NEVER),
            skipped=nowhere.copy(),
            cancelled=nowhere,
        )

    def adopt(
        self, events: Ints, times: Ints, tracks: Ints, orders: OrdersInForce, until: int
    ) -> None:
        """Put a plan for these events into force."""
        self.orders = orders
        self.times[events] = times
        self.track[events] = tracks
        self.in_plan[:] = False
        self.in_plan[events] = True
        self.planned_until = until

    def advance(self, now: int) -> None:
        """Let the trains follow the plan in force until `now`."""
        self.done |= self.in_plan & (self.times < now)
        self.now = now

    def extended(self, legs: Legs) -> "Traffic":
        """The same traffic on a network that has gained trains at its end. They are on time."""
        fresh, count = Traffic.on_time(legs, self.now), len(self.times)
        arrays = {
            name: np.concatenate([getattr(self, name), getattr(fresh, name)[count:]])
            for name in _PER_EVENT
        }
        return structs.replace(self, **arrays)

    def carried_over(self, old: Legs, new: Legs, cancelled: Flags) -> "Traffic":
        """The same traffic on the next day's network, where disturbances cancel these legs."""
        shift = old.network.origin - new.network.origin
        carried = Traffic.on_time(new, self.now + shift)
        source, target = _same_events(old, new)
        for name in ("times", "not_before"):
            getattr(carried, name)[target] = getattr(self, name)[source] + shift
        for name in ("done", "in_plan", "observed", "skipped", "cancelled"):
            getattr(carried, name)[target] = getattr(self, name)[source]
        unused = carried.cancelled | np.repeat(cancelled, 2)
        # A train that was led along other sections has events of its own; none is done too soon.
        for train in np.unique(new.train[target[~carried.done[target]] // 2]):
            events = new.train_events(train)
            own = slice(events.start, events.stop)
            carried.done[own] &= np.logical_and.accumulate(carried.done[own] | unused[own])
        diverted = self.track[source] != old.track[source // 2]
        carried.track[target[diverted]] = self.track[source[diverted]]
        new_event = np.full(2 * old.count, NO_EVENT)
        new_event[source] = target
        carried.orders = self.orders.renumbered(new_event, shift)
        return carried


def _same_events(old: Legs, new: Legs) -> tuple[Ints, Ints]:
    """Events of two networks that are the same train at the same station, in two arrays."""
    pairs = []
    for key, train in new.by_key.items():
        if key in old.by_key:
            before = _visits(old, old.by_key[key])
            pairs += [(before[v], event) for v, event in _visits(new, train).items() if v in before]
    source, target = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return source, target


def _visits(legs: Legs, train: int) -> dict[tuple[str, int, int], int]:
    visits: dict[tuple[str, int, int], int] = {}
    for event in legs.train_events(train):
        station = legs.network.stations[legs.station[event]].id
        count = 0
        while (station, event % 2, count) in visits:
            count += 1
        visits[station, event % 2, count] = event
    return visits
