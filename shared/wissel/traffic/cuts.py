"""Measures as they are stored: which trains are cut short, and whose rolling stock goes on.

They name trains by key and stations by id, so that they hold on the next day's network too.
"""

from collections.abc import Iterable
from typing import Final

from msgspec import Struct

from wissel.network.legs import Legs
from wissel.problem import NO_LATEST
from wissel.traffic.effects import Effect

TURNING_S: Final = 6 * 60
"""The least time in which a train that is cut short can leave again as another."""


class Stop(Struct, frozen=True, array_like=True):
    """A train's call at a station."""

    train: str
    station: str
    visit: int = 0
    """How often the train has been there before."""

    @classmethod
    def at(cls, legs: Legs, event: int) -> "Stop":
        train = legs.network.trains[legs.train[event // 2]]
        call = (event + 1) // 2 - int(legs.first[legs.train[event // 2]])
        station = train.calls[call].station
        visit = sum(earlier.station == station for earlier in train.calls[:call])
        return cls(train.key, legs.network.stations[station].id, visit)

    def leg(self, legs: Legs) -> int | None:
        """The number of the leg that leaves this call, or would. None if there is no such call."""
        if (index := legs.by_key.get(self.train)) is None:
            return None
        stations, calls = legs.network.stations, legs.network.trains[index].calls
        here = [n for n, call in enumerate(calls) if stations[call.station].id == self.station]
        return int(legs.first[index]) + here[self.visit] if self.visit < len(here) else None


class Cut(Struct, frozen=True, kw_only=True):
    """A train that doesn't run from `start` to `end`, and the unit that is there to go on."""

    start: Stop
    end: Stop
    giver: str = ""
    """The key of the train whose unit, left over by its own cut, takes this one's place."""
    arrival: Stop | None = None
    """Where that unit comes in. None if it is in a siding."""
    departure: Stop | None = None
    """What it leaves as: the rest of this train, or its next trip. None if there is neither."""

    @property
    def train(self) -> str:
        return self.start.train

    def legs(self, legs: Legs) -> tuple[int, int] | None:
        """The first leg that is cancelled, and the one after the last."""
        first, end = self.start.leg(legs), self.end.leg(legs)
        return None if first is None or end is None else (first, end)

    def turn(self, legs: Legs) -> tuple[int, int] | None:
        """The unit's arrival and departure, as events."""
        arrival = self.arrival.leg(legs) if self.arrival else None
        departure = self.departure.leg(legs) if self.departure else None
        return None if arrival is None or departure is None else (2 * arrival - 1, 2 * departure)


class LineMeasures(Struct, frozen=True, kw_only=True):
    """The cuts on one line for one cause. Only together do they leave every unit in its place."""

    id: str
    cause: str
    """The id of the blockage, or the key of the cancelled train."""
    line: str
    """What people call the line."""
    cuts: tuple[Cut, ...]
    planned_for: str = ""
    """A digest of the blockage and the trains as they were known then. Empty for a cancellation."""
    trains_an_hour: int | None = None
    """How many of the line's trains are let through a one-track blockage."""


def effect_of(legs: Legs, lines: Iterable[LineMeasures]) -> Effect:
    """Measures in the model's terms: cancelled legs, and new turnarounds."""
    cuts = [cut for line in lines for cut in line.cuts]
    seconds = turning_s(legs)
    cancelled = tuple(found for cut in cuts if (found := cut.legs(legs)))
    return Effect(
        begins=min((int(legs.scheduled[2 * first]) for first, _ in cancelled), default=NO_LATEST),
        cancelled=cancelled,
        turns=tuple((*turn, seconds) for cut in cuts if (turn := cut.turn(legs))),
    )


def turning_s(legs: Legs) -> int:
    return max(TURNING_S, legs.rules.turnaround_s)
