"""Which decisions have been carried out, or can no longer matter."""

from collections.abc import Iterable
from typing import Final

from wissel.advice.decisions import Decision
from wissel.arrays import Flags
from wissel.network.legs import Legs
from wissel.traffic.state import Traffic

GRACE_S: Final = 30 * 60
"""A train is taken to follow the plan, so a late report may yet show that it hasn't passed."""


def expired(
    legs: Legs, traffic: Traffic, cancelled: Flags, decisions: Iterable[Decision]
) -> list[str]:
    """The ids of the decisions whose trains all left their stations at least GRACE_S ago.

    A leg that is `cancelled` counts as run at its last expected time. A decision on measures is
    about a blockage and not about a place, so it is never among these.
    """

    def is_over(decision: Decision) -> bool:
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

    return [one.id for one in decisions if one.kind != "measures" and is_over(one)]
