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
    generator = random.Random(seed)
    entries = legs.scheduled[0::2]
    in_hour = np.flatnonzero((at - 3600 <= entries) & (entries < at))
    trains = np.unique(legs.train[in_hour]).tolist()
    count = max(round(SHARE * len(trains)), min(1, len(trains)))
    network = legs.network
    delays: list[Disturbed] = []
    for train in sorted(generator.sample(trains, count)):
        leg = generator.choice(in_hour[legs.train[in_hour] == train].tolist())
        disturbance = Disturbance(
            kind="late",
            id=f"random-{len(delays) + 1}",
            train=network.trains[train].trip_id,
            station=network.stations[legs.station[2 * leg]].id,
            delay_min=round(min(generator.weibullvariate(SCALE_MIN, SHAPE), MAX_DELAY_MIN), 2),
        )
        delays.append(Disturbed(disturbance, network.origin, int(entries[leg])))
    return delays
