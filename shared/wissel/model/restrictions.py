"""Blockages and speed restrictions in the model."""

from wissel.arrays import Ints
from wissel.model.draft import Draft, arcs
from wissel.model.horizon import Horizon
from wissel.network.legs import Legs
from wissel.traffic.choices import Kind, Subjects
from wissel.traffic.conditions import Conditions
from wissel.traffic.effects import Restriction
from wissel.traffic.state import Traffic


class Restrictions:
    """The restrictions of one step. `track` has the track that each leg takes in it, or -1."""

    def __init__(
        self, legs: Legs, traffic: Traffic, conditions: Conditions, horizon: Horizon, track: Ints
    ) -> None:
        self._legs, self._traffic, self._horizon = legs, traffic, horizon
        self._process, self._track = conditions.process, track
        restrictions = list(conditions.restrictions)
        if legs.room:
            # The search can tell choices apart by their numbers, so those follow no table's rows.
            # Recordings without room hold plans that are numbered by the rows.
            restrictions.sort(key=repr)
        self.blocking = [r for r in restrictions if r.blocked and r.end > traffic.now]
        self._slow = [r for r in restrictions if not r.blocked]

    def blockages(self, draft: Draft) -> None:
        """A train clears the section before the blockage starts, or enters after it ends.

        One that is on the section already runs on to its end.
        """
        for blockage in self.blocking:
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
        return on if blockage.track is None else on[self._track[on] == blockage.track]
