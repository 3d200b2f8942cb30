"""How much delay there is, in each of the ways in which it is counted."""

from collections.abc import Sequence

from msgspec import Struct

from wissel.advice.passenger_delay import passenger_delay_s
from wissel.model.build import Model
from wissel.network.legs import Legs
from wissel.problem import Plan
from wissel.traffic.effects import Restriction
from wissel.traffic.state import Traffic


class DelayFigures(Struct, frozen=True):
    """The delay of one plan or one closed loop, in seconds."""

    events_s: int
    """Summed over all arrivals and departures, as in the paper."""
    trains_s: int
    """Each train's at its last stop, summed."""
    passengers_s: float | None
    """An estimate. None unless the network has boardings."""

    @classmethod
    def of(
        cls,
        legs: Legs,
        traffic: Traffic,
        model: Model,
        plan: Plan,
        restrictions: Sequence[Restriction],
    ) -> "DelayFigures":
        lost_s = None
        if legs.has_boardings:
            lost_s = passenger_delay_s(legs, traffic, model, plan, restrictions)
        return cls(model.delay_s(plan), legs.train_delay_s(model.events, plan.times), lost_s)
