"""Which decisions have been carried out, or can no longer matter."""

from collections.abc import Container, Iterable
from typing import Final

from wissel.advice.decisions import Decision
from wissel.arrays import Flags
from wissel.network.legs import Legs
from wissel.traffic.state import Traffic

GRACE_S: Final = 30 * 60
"""A train is taken to follow the plan, so a late report may yet show that it hasn't passed."""


def expired(
    legs: Legs,
    traffic: Traffic,
    cancelled: Flags,
    decisions: Iterable[Decision],
    causes: Container[str] = (),
) -> list[str]:
    """The ids of the decisions whose trains all left their stations at least GRACE_S ago.

    A leg that is `cancelled` counts as run at its last expected time. A decision on measures also
    stands for as long as their blockage is among the `causes` that still have a package.
    """

    def is_over(decision: Decision) -> bool:
        if line := decision.measures:
            spans = filter(None, (cut.legs(legs) for cut in line.cuts))
            is_past = all(legs.scheduled[2 * end - 1] <= traffic.now - GRACE_S for _, end in spans)
            return is_past and line.cause not in causes
        parts = decision.binding()
        keys = {key for part in parts for key in (part.first_key, part.second_key)}
        stations = {station for part in parts for station in part.route}
        return all(
            (traffic.done[event] or cancelled[event // 2])
            and traffic.times[event] <= traffic.now - GRACE_S
            for key in keys & legs.by_key.keys()
            for event in legs.train_events(legs.by_key[key])
            if legs.network.stations[legs.station[event]].id in stations
        )

    return [one.id for one in decisions if is_over(one)]
