"""The paper's scenario (section 4)."""

import random
from typing import Final

import numpy as np

from wissel.network.legs import Legs
from wissel.operation.inputs import Disturbed
from wissel.traffic.disturbances import MAX_DELAY_MIN, Disturbance

SHARE: Final = 0.1
SCALE_MIN: Final = 5.0
SHAPE: Final = 0.8


def random_delays(legs: Legs, at: int, seed: int) -> list[Disturbed]:
    """A tenth of the trains that run in the hour before `at`, each late at one departure."""
    return [
        at_departure(legs, departure, "late", f"random-{number}", minutes)
        for number, (departure, minutes) in enumerate(drawn_delays(legs, at, seed), start=1)
    ]


def drawn_delays(legs: Legs, at: int, seed: int | str) -> list[tuple[int, float]]:
    """The departures and the minutes of `random_delays`."""
    generator = random.Random(seed)
    entries = legs.scheduled[0::2]
    in_hour = np.flatnonzero((at - 3600 <= entries) & (entries < at))
    trains = np.unique(legs.train[in_hour]).tolist()
    count = max(round(SHARE * len(trains)), min(1, len(trains)))
    delays = []
    for train in sorted(generator.sample(trains, count)):
        leg = generator.choice(in_hour[legs.train[in_hour] == train].tolist())
        delays.append((2 * leg, min(generator.weibullvariate(SCALE_MIN, SHAPE), MAX_DELAY_MIN)))
    return delays


def at_departure(legs: Legs, departure: int, kind: str, name: str, minutes: float) -> Disturbed:
    """A disturbance of this kind and id, as it would be reported for a train at a station."""
    network = legs.network
    disturbance = Disturbance(
        kind=kind,
        id=name,
        train=network.trains[legs.train[departure // 2]].trip_id,
        station=network.stations[legs.station[departure]].id,
        delay_min=round(minutes, 2),
    )
    return Disturbed(disturbance, network.origin, int(legs.scheduled[departure]))
