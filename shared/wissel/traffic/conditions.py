"""All disturbances and sightings together, as limits on each event."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.network.legs import Legs
from wissel.traffic.effects import Effect, Restriction
from wissel.traffic.state import Traffic


@dataclass(frozen=True)
class Conditions:
    """What holds for the trains apart from each other."""

    floor: Ints
    """No event is before this time."""
    process: Ints
    cancelled: Flags
    """For each leg, whether it will never be entered."""
    starts: Flags
    """Whether nothing of its own train comes before an event: it is the train's first, or the
    leg before it is cancelled. So a train may start late, or resume after a gap."""
    restrictions: tuple[Restriction, ...]
    turnarounds: Ints
    """As in Legs, and after them those that measures have added."""
    decided_tracks: tuple[tuple[int, int, int], ...] = ()
    """By a dispatcher's word: a first leg, the end of its stretch, and the first leg's track."""

    @classmethod
    def of(cls, legs: Legs, traffic: Traffic, effects: Sequence[Effect]) -> "Conditions":
        floor = np.maximum(legs.scheduled, traffic.not_before)
        process = np.where(traffic.skipped, 0, legs.process)
        cancelled = (traffic.cancelled[0::2] | cancelled_by(legs, effects)) & ~traffic.done[0::2]
        starts = legs.starts.copy()
        starts[2::2] |= cancelled[:-1]
        restrictions: list[Restriction] = []
        for effect in effects:
            for event, time in effect.not_before:
                floor[event] = max(floor[event], time)
            for event, seconds in effect.longer:
                process[event] = max(process[event], seconds)
            restrictions += effect.restrictions
        process[starts] = 0
        turns = np.array([turn for effect in effects for turn in effect.turns], np.int64)
        turnarounds = np.concatenate([legs.turnarounds, turns.reshape(-1, 3)])
        return cls(floor, process, cancelled, starts, tuple(restrictions), turnarounds)

    @property
    def half_blocked(self) -> list[int]:
        """The sections with a blockage on just some of their tracks."""
        return [each.section for each in self.restrictions if each.track is not None]

    def without(self, traffic: Traffic, left_out: Flags) -> "Conditions":
        """The same conditions, with these legs cancelled too unless they have been entered."""
        cancelled = self.cancelled | (left_out & ~traffic.done[0::2])
        starts = self.starts.copy()
        starts[2::2] |= cancelled[:-1]
        process = np.where(starts, 0, self.process)
        return replace(self, process=process, cancelled=cancelled, starts=starts)


def cancelled_by(legs: Legs, effects: Iterable[Effect]) -> Flags:
    """For each leg, whether a disturbance cancels it."""
    cancelled = np.zeros(legs.count, dtype=np.bool_)
    for effect in effects:
        for first, end in effect.cancelled:
            cancelled[first:end] = True
    return cancelled
