"""The rest of the day as measures see it: each train by itself, and its rolling stock."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from wissel.arrays import Ints
from wissel.model.horizon import unhindered_times
from wissel.network.legs import Legs
from wissel.traffic.conditions import Conditions
from wissel.traffic.cuts import LineMeasures, effect_of
from wissel.traffic.effects import Effect
from wissel.traffic.state import Traffic

_TRIPS_FOLLOWED: Final = 12


class Tie(NamedTuple):
    """The other end of a turnaround, and the least time between the two ends."""

    event: int
    seconds: int


class Outlook:
    """What is expected under some disturbances and measures, if no train hinders another."""

    def __init__(self, legs: Legs, traffic: Traffic, effects: Sequence[Effect]) -> None:
        self.legs, self.traffic, self.effects = legs, traffic, tuple(effects)
        self.now = traffic.now

    def with_measures(self, lines: Iterable[LineMeasures]) -> "Outlook":
        return self.with_effect(effect_of(self.legs, lines))

    def with_effect(self, effect: Effect) -> "Outlook":
        if not effect.cancelled and not effect.turns:
            return self
        return Outlook(self.legs, self.traffic, (*self.effects, effect))

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions.of(self.legs, self.traffic, self.effects)

    @cached_property
    def times(self) -> Ints:
        """When each event happened, or could at the soonest if there were no blockage."""
        to_run = np.flatnonzero(~self.traffic.done[1::2] & ~self.conditions.cancelled)
        return unhindered_times(self.legs, self.traffic, self.conditions, to_run)

    def run_of(self, leg: int) -> range:
        """The legs that a train runs without a break, around this one."""
        cancelled, train = self.conditions.cancelled, self.legs.train[leg]
        first, end = leg, leg + 1
        while first > self.legs.first[train] and not cancelled[first - 1]:
            first -= 1
        while end < self.legs.first[train + 1] and not cancelled[end]:
            end += 1
        return range(first, end)

    def comes_from(self, departure: int) -> Tie | None:
        """The arrival that brings the unit for the first departure of a run, if that is known."""
        return self._tie(departure, 1)

    def goes_on_as(self, arrival: int) -> Tie | None:
        """The departure that the unit makes after the last arrival of a run, if that is known."""
        return self._tie(arrival, 0)

    def waits_for_itself(self, arrival: int, departure: int) -> bool:
        """Whether the unit that makes this departure is the one to make that arrival afterwards."""
        for _ in range(_TRIPS_FOLLOWED):
            last = 2 * self.run_of(departure // 2).stop - 1
            if last == arrival:
                return True
            if (tie := self.goes_on_as(last)) is None:
                break
            departure = tie.event
        return False

    def _tie(self, event: int, column: int) -> Tie | None:
        rows = self.conditions.turnarounds
        for row in rows[rows[:, column] == event].tolist():
            if not self.conditions.cancelled[row[1 - column] // 2]:
                return Tie(row[1 - column], row[2])
        return None
