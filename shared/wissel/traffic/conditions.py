"""All disturbances and sightings together, as limits on each event."""

from collections.abc import Iterable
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
    restrictions: tuple[Restriction, ...]

    @classmethod
    def of(cls, legs: Legs, traffic: Traffic, effects: Iterable[Effect]) -> "Conditions":
        floor = np.maximum(legs.scheduled, traffic.not_before)
        process = np.where(traffic.skipped, 0, legs.process)
        cancelled = traffic.cancelled[0::2].copy()
        restrictions: list[Restriction] = []
        for effect in effects:
            for event, time in effect.not_before:
                floor[event] = max(floor[event], time)
            for event, seconds in effect.longer:
                process[event] = max(process[event], seconds)
            for first, end in effect.cancelled:
                cancelled[first:end] = True
            restrictions += effect.restrictions
        return cls(floor, process, cancelled & ~traffic.done[0::2], tuple(restrictions))
