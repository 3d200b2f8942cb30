"""Where a step lets the search choose a train's track.

A second track for every train would make the problem much larger, and nearly all trains have no
use for one. So it is offered where a train is likely to wait, or to keep another waiting,
and wherever a train is off its own track already.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final, NamedTuple

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.model.tracks import TrackChooser, parallel_runs
from wissel.network.legs import Legs, entry_of, exit_of
from wissel.traffic.state import Traffic

if TYPE_CHECKING:
    from wissel.model.build import Model

_LEAST_WAIT_S: Final = 60
_WORTH_WAITING_S: Final = 15 * 60
"""A blocked track is offered if it opens at most this long after the train would have left."""


class Offer(NamedTuple):
    """A choice between two tracks for one train, from one crossover to another."""

    legs: Ints
    switches: tuple[int, int]
    """As in `model/tracks.py`. The second has a price."""
    taken: int
    """Which of the two the train takes by the orders in force: 0 or 1."""


class OfferFinder:
    """`model` has the tracks in force, and `times` each event's time in a likely plan.

    The legs that are `barred` keep their track.
    """

    def __init__(
        self, legs: Legs, traffic: Traffic, model: "Model", times: Ints, barred: Flags
    ) -> None:
        conditions, horizon, track = model.conditions, model.horizon, model.track
        assert legs.room is not None, "with unlimited room the routes are fixed"
        self._legs, self._room, self._conditions = legs, legs.room, conditions
        self._horizon, self._track, self._times = horizon, track, times
        self._switch = track ^ legs.track
        self._chooser = TrackChooser(legs, traffic, conditions, horizon, {})
        self._is_free = np.zeros(legs.count + 1, np.bool_)
        self._is_free[horizon.legs] = ~barred[horizon.legs]
        self._is_free[legs.couplings[:, 0] // 2] = False
        self._is_offered = np.zeros(legs.count + 1, np.bool_)
        self._starts = np.append(conditions.starts[0::2] | conditions.cancelled, True)
        self._is_in_conflict = self._conflicts()

    def offers(self) -> list[Offer]:
        """In the order in which the trains are planned to begin them."""
        found = []
        for stretch in (*self._diverted(), *self._at_blockages(), *self._between_crossovers()):
            if self._is_open(stretch) and (offer := self._offer(stretch)):
                found.append(offer)
                self._is_offered[stretch] = True
        return sorted(found, key=lambda offer: int(self._legs.scheduled[2 * offer.legs[0]]))

    def _conflicts(self) -> Flags:
        """For each leg, whether its train waits for the one ahead on the track, or is awaited."""
        legs, times, own = self._legs, self._times, self._horizon.legs
        own = own[np.lexsort((times[exit_of(own)], self._track[own], legs.section[own]))]
        events = np.column_stack([entry_of(own), exit_of(own)])
        ready = np.where(self._conditions.starts[events], 0, times[events - 1])
        ready += self._conditions.process[events]
        waits = times[events] - np.maximum(ready, self._horizon.unhindered[events]) >= _LEAST_WAIT_S
        is_close = (
            np.diff(times[events], axis=0) <= legs.section_headway[legs.section[own[1:, None]]]
        )
        is_held = (is_close & waits[1:]).any(axis=1)
        is_held &= (np.diff(legs.section[own]) == 0) & (np.diff(self._track[own]) == 0)
        conflicts = np.zeros(legs.count + 1, np.bool_)
        conflicts[own[:-1][is_held]] = conflicts[own[1:][is_held]] = True
        # It may also wait for an oncoming train, for a blockage, or for a station's only track.
        is_special = self._room.has_one_track[legs.station[events]] & (events % 2 == 1)
        is_special |= np.isin(legs.section[events // 2], self._conditions.half_blocked)
        conflicts[own[(waits & is_special).any(axis=1)]] = True
        return conflicts

    def _diverted(self) -> Iterator[Ints]:
        """Each run on a parallel track that its train has yet to begin."""
        own, switch = self._horizon.legs, self._switch
        for run in parallel_runs(self._conditions, own, switch):
            if self._starts[run[0]] or switch[run[0] - 1] != switch[run[0]]:
                yield run

    def _at_blockages(self) -> Iterator[Ints]:
        for stretch in self._chooser.past_blockages():
            if self._switch[stretch[0]] or self._is_in_conflict[stretch].any():
                yield stretch

    def _between_crossovers(self) -> Iterator[Ints]:
        """The stretches around the conflicts on sections with parallel tracks."""
        legs, end = self._legs, 0
        is_wanted = self._is_in_conflict[:-1] & (legs.section_tracks[legs.section] > 2)
        for leg in np.flatnonzero(is_wanted & (self._switch == 0)).tolist():
            if leg < end:
                continue
            first, end = leg, leg + 1
            while not self._starts[first] and not self._has_crossover(2 * first):
                first -= 1
            # Where each track of a station is a place, a train passes only if it stays over.
            while not self._starts[end] and (
                not self._has_crossover(2 * end) or (is_wanted[end] and self._is_by_lane(2 * end))
            ):
                end += 1
            if self._has_crossover(2 * first) and self._has_crossover(2 * end - 1):
                yield np.arange(first, end)

    def _is_open(self, stretch: Ints) -> bool:
        """Whether the whole stretch is still to be decided, and depends on no other."""
        first, end = int(stretch[0]), int(stretch[-1]) + 1
        beside = [
            leg
            for leg, start in ((first - 1, first), (end, end))
            if not self._starts[start] and self._is_by_lane(2 * start)
        ]
        return bool(
            self._is_free[stretch].all()
            and not self._is_offered[[*stretch, *beside]].any()
            and not any(self._switch[leg] and self._switch[leg] % 2 == 0 for leg in beside)
            and (self._switch[stretch] == self._switch[first]).all()
        )

    def _offer(self, stretch: Ints) -> Offer | None:
        switch, entry = int(self._switch[stretch[0]]), 2 * int(stretch[0])
        other = self._chooser.second_best(stretch, switch)
        waits_s = int(self._times[entry] - self._horizon.unhindered[entry])
        if other is None or other.shut_s > waits_s + _WORTH_WAITING_S:
            return None
        if other.switch == 0:
            return Offer(stretch, (0, switch), taken=1)
        return Offer(stretch, (switch, other.switch), taken=0)

    def _has_crossover(self, event: int) -> bool:
        """Also whether the model can keep the trains' order there without a choice across it."""
        station = self._legs.station[event]
        is_parted = self._is_by_lane(event) or self._legs.reorders[station]
        return bool(self._room.has_crossover[station] and is_parted)

    def _is_by_lane(self, event: int) -> bool:
        return bool(self._room.has_one_track[self._legs.station[event]])
