"""All disturbances and sightings together, as limits on each event."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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
        return cls(floor, process, cancelled, starts, tuple(restrictions))


def cancelled_by(legs: Legs, effects: Iterable[Effect]) -> Flags:
    """For each leg, whether a disturbance cancels it."""
    cancelled = np.zeros(legs.count, dtype=np.bool_)
    for effect in effects:
        for first, end in effect.cancelled:
            cancelled[first:end] = True
    return cancelled
