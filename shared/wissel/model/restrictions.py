"""Blockages and speed restrictions in the model."""

from collections.abc import Sequence

import numpy as np

from wissel.arrays import Ints
from wissel.model.draft import Draft, arcs
from wissel.model.horizon import Horizon
from wissel.network.legs import Legs
from wissel.traffic.choices import Kind, Subjects
from wissel.traffic.conditions import Conditions
from wissel.traffic.effects import Restriction
from wissel.traffic.state import Traffic


class Restrictions:
    """The restrictions of one step, and the track that each leg takes because of them."""

    def __init__(
        self, legs: Legs, traffic: Traffic, conditions: Conditions, horizon: Horizon
    ) -> None:
        self._legs, self._traffic, self._horizon = legs, traffic, horizon
        self._process, self._starts = conditions.process, conditions.starts
        self._half_blocked = {r.section for r in conditions.restrictions if r.track is not None}
        self._blockages = [r for r in conditions.restrictions if r.blocked and r.end > traffic.now]
        self._slow = [r for r in conditions.restrictions if not r.blocked]
        self.track = np.where(traffic.done[0::2], traffic.track[0::2], legs.track)
        for blockage in self._blockages:
            if blockage.track is not None:
                self._divert(blockage, blockage.track)
        if legs.room:
            self._keep_to_the_wrong_track()

    def blockages(self, draft: Draft) -> None:
        """A train clears the section before the blockage starts, or enters after it ends.

        One that is on the section already runs on to its end.
        """
        for blockage in self._blockages:
            facing = self._facing(blockage)
            too_late = self._horizon.unhindered[2 * facing + 1] > blockage.start
            draft.not_before(2 * facing[too_late], blockage.end)
            racing = facing[~too_late]
            if len(racing):
                start = draft.anchor(blockage.start, blockage.section)
                end = draft.anchor(blockage.end, blockage.section)
                closed_s = blockage.end - blockage.start
                about = Subjects.of(
                    Kind.BLOCKAGE, 2 * racing, time=blockage.start, seconds=closed_s
                )
                draft.either(about, arcs(2 * racing + 1, start, 0), arcs(end, 2 * racing, 0))

    def speed_restrictions(self, draft: Draft) -> None:
        """A train that enters during the period runs slowly."""
        for limit in self._slow:
            on = self._on(limit.section)
            entry = self._horizon.unhindered[2 * on]
            planned = self._legs.scheduled[2 * on + 1] - self._legs.scheduled[2 * on]
            seconds = planned + limit.extra_s if limit.extra_s else limit.running_s
            slowly = arcs(2 * on, 2 * on + 1, seconds)
            matters = (slowly[:, 2] > self._process[2 * on + 1]) & (entry < limit.end)
            entered, before = self._traffic.done[2 * on], entry < limit.start
            draft.require(slowly[matters & entered & ~before])
            if (racing := matters & ~entered & before).any():
                start = draft.anchor(limit.start, limit.section)
                about = Subjects.of(Kind.BEFORE_SLOW, 2 * on, time=limit.start, seconds=seconds)
                draft.either(about.where(racing), arcs(2 * on[racing], start, 1), slowly[racing])
            if (during := matters & ~entered & ~before).any():
                end = draft.anchor(limit.end, limit.section)
                about = Subjects.of(Kind.AFTER_SLOW, 2 * on, time=limit.end, seconds=seconds)
                draft.either(about.where(during), slowly[during], arcs(end, 2 * on[during], 0))

    def _on(self, section: int) -> Ints:
        planned = self._horizon.legs
        return planned.compress(self._legs.section[planned] == section)

    def _facing(self, blockage: Restriction) -> Ints:
        """The legs that could enter the blocked tracks before they open."""
        on = self._on(blockage.section)
        on = on[~self._traffic.done[2 * on] & (self._horizon.unhindered[2 * on] < blockage.end)]
        return on if blockage.track is None else on[self.track[on] == blockage.track]

    def _divert(self, blockage: Restriction, track: int) -> None:
        """Send the trains that would meet it over an open track, of their direction if any."""
        tracks = range(self._legs.section_tracks[blockage.section])
        open_ = [other for other in tracks if not _closed(self._blockages, blockage, other)]
        if open_:
            facing = self._facing(blockage)
            caught = facing[self._horizon.unhindered[2 * facing + 1] > blockage.start]
            other = min(open_, key=lambda other: (other - track) % 2)
            if self._legs.room is None:
                self.track[caught] = other
            else:
                for leg in caught.tolist():
                    self._divert_between_crossovers(leg, track ^ other)

    def _divert_between_crossovers(self, leg: int, switch: int) -> None:
        """Put a train on another track from the crossover before this leg to the one after it.

        `switch` turns a track's number into the other's. A train that has passed the last
        crossover stays where it is, unless nothing says that its next station lacks one.
        """
        legs, first = self._legs, leg
        while self._keeps_its_track(first) and not self._traffic.done[2 * first - 2]:
            first -= 1
        is_past_it = self._keeps_its_track(first) and self.track[first - 1] == self.track[leg]
        if is_past_it and legs.network.stations[legs.station[2 * first]].crossover is False:
            return
        self.track[first : leg + 1] ^= switch
        self._run_on(leg, switch)

    def _keep_to_the_wrong_track(self) -> None:
        """A train that has entered the wrong track can't leave it before a crossover."""
        legs, done, planned = self._legs, self._traffic.done, self._horizon.legs
        next_legs = planned[~done[2 * planned] & ~self._starts[2 * planned] & done[2 * planned - 2]]
        for leg in (next_legs - 1)[self.track[next_legs - 1] != legs.track[next_legs - 1]].tolist():
            self._run_on(leg, int(self.track[leg] ^ legs.track[leg]))

    def _run_on(self, leg: int, switch: int) -> None:
        legs = self._legs
        while leg + 1 < legs.count and self._keeps_its_track(leg + 1):
            leg += 1
            if (track := legs.track[leg] ^ switch) < legs.section_tracks[legs.section[leg]]:
                self.track[leg] = track

    def _keeps_its_track(self, leg: int) -> bool:
        """Whether a train can't change track where this leg begins.

        Where nothing is known, the ends of a blocked stretch are taken to have crossovers, and
        the stations inside it to have none.
        """
        legs = self._legs
        if self._starts[2 * leg]:
            return False
        sections = legs.section[leg - 1 : leg + 1].tolist()
        tracks = legs.section_tracks[sections]
        if sections[0] == sections[1] or tracks[0] != tracks[1] or tracks[0] % 2:
            return False
        crossover = legs.network.stations[legs.station[2 * leg]].crossover
        return self._half_blocked.issuperset(sections) if crossover is None else not crossover


def _closed(blockages: Sequence[Restriction], during: Restriction, track: int) -> bool:
    return any(
        other.section == during.section
        and other.track in (None, track)
        and other.start <= during.start
        and during.end <= other.end
        for other in blockages
    )
