"""A quick estimate of the time that a train would lose on each track of a stretch.

`model/tracks.py` explains stretches and switches.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from wissel.arrays import Ints
from wissel.model.horizon import Horizon
from wissel.network.legs import Legs, entry_of, exit_of
from wissel.traffic.conditions import Conditions
from wissel.traffic.effects import Restriction
from wissel.traffic.state import Traffic


class Option(NamedTuple):
    """A track for a stretch. Of two that cost the same, the one nearer the usual sorts first."""

    cost_s: int
    """`shut_s`, and what it and the oncoming trains then lose at least by sharing the track."""
    is_opposite: bool
    distance: int
    switch: int
    shut_s: int
    """How long the train would wait for the track to open."""


class TrackLosses:
    """It looks at blockages and oncoming trains. Those take the tracks that `usual` gives them."""

    def __init__(
        self, legs: Legs, traffic: Traffic, conditions: Conditions, horizon: Horizon, usual: Ints
    ) -> None:
        self._legs, self._traffic, self._horizon = legs, traffic, horizon
        self._times, self._usual = horizon.unhindered, usual
        self.blockages: dict[int, list[Restriction]] = defaultdict(list)
        for restriction in conditions.restrictions:
            if restriction.blocked and restriction.end > traffic.now:
                self.blockages[restriction.section].append(restriction)

    def option(self, stretch: Ints, switch: int, usual: int, ready: int) -> Option:
        """What a train that is `ready` then loses with this switch, instead of its `usual` one."""
        closed = self.closed(stretch, switch)
        oncoming = self._oncoming(stretch, switch) if self._legs.room else []
        opens = opening(closed, ready)
        costs = []
        for enters in {opens, *(opening(closed, max(gone, opens)) for _, gone, _ in oncoming)}:
            met = [(comes, is_in) for comes, gone, is_in in oncoming if comes < enters < gone]
            if not any(is_in for _, is_in in met):
                # Only the longest wait counts: trains cross in groups, which share the others.
                costs.append(enters - ready + max((enters - comes for comes, _ in met), default=0))
        distance = switch ^ usual
        return Option(min(costs), bool(distance % 2), distance, switch, opens - ready)

    def closed(self, stretch: Ints, switch: int) -> list[tuple[int, int]]:
        """The periods, ends excluded, in which entering the stretch would lead into a blockage."""
        legs, periods = self._legs, []
        for leg, enters_s, leaves_s in self._passage(stretch):
            periods += [
                (blockage.start - leaves_s, blockage.end - enters_s)
                for blockage in self.blockages.get(int(legs.section[leg]), ())
                if blockage.track in (None, legs.track[leg] ^ switch)
            ]
        return sorted(periods)

    def _oncoming(self, stretch: Ints, switch: int) -> list[tuple[int, int, bool]]:
        """For each opposing train on that track, the period in which entering would hinder it.

        With it comes whether that train is on the stretch already, so that it can't give way.
        """
        legs, planned, gap_s = self._legs, self._horizon.legs, self._legs.rules.separation_s
        trains: dict[int, tuple[int, int, bool]] = {}
        for leg, enters_s, leaves_s in self._passage(stretch):
            on = planned[legs.section[planned] == legs.section[leg]]
            on = on[(self._usual[on] == (legs.track[leg] ^ switch)) & (legs.unit[on] == on)]
            for other in on[legs.station[entry_of(on)] != legs.station[2 * leg]].tolist():
                comes = int(self._times[2 * other]) - gap_s - leaves_s
                gone = int(self._times[2 * other + 1]) + gap_s - enters_s
                was = trains.get(train := int(legs.train[other]), (comes, gone, False))
                is_in = was[2] or bool(self._traffic.done[2 * other])
                trains[train] = min(comes, was[0]), max(gone, was[1]), is_in
        return list(trains.values())

    def _passage(self, stretch: Ints) -> Iterator[tuple[int, int, int]]:
        """Each leg, with the seconds from entering the stretch to entering and to leaving it."""
        since = self._times[[entry_of(stretch), exit_of(stretch)]] - self._times[2 * stretch[0]]
        return zip(stretch.tolist(), since[0].tolist(), since[1].tolist(), strict=True)


def opening(closed: list[tuple[int, int]], time: int) -> int:
    """The first moment from `time` on that is in none of the `closed` periods, which are sorted."""
    for shuts, opens in closed:
        if shuts < time < opens:
            time = opens
    return time
