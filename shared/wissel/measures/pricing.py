"""What a set of measures comes to, once the search has put the trains in order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np
from msgspec import Struct

from wissel import solvers
from wissel.advice.passenger_delay import expected_times
from wissel.arrays import Flags
from wissel.measures.crossings import Blockage
from wissel.measures.outlook import Outlook
from wissel.measures.policy import LATE_MIN
from wissel.model.feasible import model_of
from wissel.traffic.cuts import LineMeasures

_AFTERMATH_S: Final = 45 * 60
"""How long after a blockage's end its effects are counted."""


class Price(Struct, frozen=True):
    passenger_delay_s: float
    late_trains: int
    """How many trains are very late at some point."""


class Pricer:
    """Prices alternatives for one blockage alike.

    To be quick it plans only the trains that are due through the blockage, their units' other
    trips, and what runs at the stations where trains may queue or turn.
    """

    def __init__(self, outlook: Outlook, blockage: Blockage, stations: Sequence[int]) -> None:
        self._outlook, self._until = outlook, blockage.end + _AFTERMATH_S
        self._left_out = ~_concerned(outlook, blockage, stations, self._until)
        scheduled = outlook.legs.scheduled
        self._counted = ~outlook.traffic.done & (scheduled < self._until)

    def price(self, lines: Sequence[LineMeasures]) -> Price:
        outlook = self._outlook.with_measures(lines)
        legs, traffic, conditions = outlook.legs, outlook.traffic, outlook.conditions
        fewer = conditions.without(traffic, self._left_out)
        model, start = model_of(legs, traffic, fewer, self._until - traffic.now, reorders=True)
        plan = solvers.solve(model.problem, start=start.changed, handovers=start.handovers)
        horizon = replace(model.horizon, unhindered=outlook.times)
        in_full = replace(model, conditions=conditions, horizon=horizon)
        times = expected_times(legs, traffic, in_full, plan, conditions.restrictions)
        is_late = times[model.events] - legs.scheduled[model.events] > 60 * LATE_MIN
        late_trains = len(np.unique(legs.train[model.events[is_late] // 2]))
        return Price(
            legs.passengers.loss_s(times, conditions.cancelled, self._counted), late_trains
        )


def _concerned(outlook: Outlook, blockage: Blockage, stations: Sequence[int], until: int) -> Flags:
    """For each leg, whether it is planned when pricing."""
    legs, times = outlook.legs, outlook.times
    stopped = np.isin(legs.section, blockage.sections) & ~outlook.traffic.done[0::2]
    stopped &= (times[1::2] > blockage.start) & (times[0::2] < until)
    whole = np.zeros(len(legs.network.trains), np.bool_)
    whole[legs.train[stopped]] = True
    ties = legs.train[outlook.conditions.turnarounds[:, :2] // 2]
    for _ in range(3):
        whole[ties[whole[ties[:, 0]], 1]] = True
    concerned: Flags = whole[legs.train] | np.isin(legs.station.reshape(-1, 2), stations).any(
        axis=1
    )
    return concerned
