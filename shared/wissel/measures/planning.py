"""Measures from step to step: taking in verdicts, following revisions, and proposing."""

from collections.abc import Mapping, Sequence
from typing import Final

from msgspec import Struct, structs

from wissel.advice.decisions import Decision
from wissel.measures import stock
from wissel.measures.crossings import Blockage, Line, blockages_in, lines_through
from wissel.measures.outlook import Outlook
from wissel.measures.platforms import Platforms
from wissel.measures.policy import ANNOUNCED_S, Policy
from wissel.measures.proposing import Proposal, planned, propose, stamp
from wissel.network.legs import Legs
from wissel.traffic.cuts import LineMeasures, effect_of
from wissel.traffic.effects import Effect

_NOTICE_S: Final = 2 * 3600
"""Measures are proposed this long before a blockage starts."""
_REFRESH_S: Final = 5 * 60
_OVER_S: Final = 3 * 3600
"""So long after its last cut, a line's measures are no longer looked at."""


class Measures(Struct, frozen=True, kw_only=True):
    """The part of a railway's state that is about measures."""

    in_force: tuple[LineMeasures, ...] = ()
    """In the order in which they came. Each is planned on top of those before it."""
    proposals: tuple[Proposal, ...] = ()
    accepted: tuple[str, ...] = ()
    """The ids of the lines whose acceptance has been taken in, and not been undone."""

    def effect(self, legs: Legs) -> Effect:
        return effect_of(legs, self.in_force)

    def supplied(self, legs: Legs) -> set[int]:
        """The departures that the measures in force give a unit."""
        stops = (cut.departure for line in self.in_force for cut in line.cuts if cut.departure)
        return {2 * leg for stop in stops if (leg := stop.leg(legs)) is not None}

    def carried_over(self, legs: Legs) -> "Measures":
        """Without the lines of which the next day's network has no train."""
        kept = (line for line in self.in_force if any(c.train in legs.by_key for c in line.cuts))
        return structs.replace(self, in_force=tuple(kept))


class MeasuresPlanner:
    """Brings the measures up to date for one step.

    `outlook` has the disturbances and no measures. With `apply`, whatever is proposed counts as
    accepted unless it is rejected. With `refresh`, proposals are kept fit to be accepted.
    """

    def __init__(
        self,
        outlook: Outlook,
        disturbances: Mapping[str, Effect],
        decisions: Sequence[Decision],
        *,
        apply: bool,
        refresh: bool,
    ) -> None:
        self._outlook, self._legs, self._now = outlook, outlook.legs, outlook.now
        self._apply, self._refresh = apply, refresh and not apply
        self._verdicts = {
            decision.id: decision for decision in decisions if decision.kind == "measures"
        }
        self.blockages = blockages_in(disturbances, self._now)

    def updated(self, before: Measures) -> tuple[Measures, Outlook]:
        """The measures from now on, and the outlook with those that are in force."""
        lines = {line.id: line for line in before.in_force}
        accepted = [d for d in self._verdicts.values() if d.verdict == "accept"]
        for decision in accepted:
            if decision.measures and decision.id not in before.accepted:
                lines.setdefault(decision.id, decision.measures)
        in_force, outlook = self._followed(list(lines.values()))
        refused = {id_ for id_, decision in self._verdicts.items() if decision.verdict == "reject"}

        proposals = []
        for blockage in self.blockages.values():
            if blockage.start - _NOTICE_S <= self._now < blockage.end:
                earlier = next((p for p in before.proposals if p.cause == blockage.id), None)
                proposal = self._proposal(outlook, blockage, earlier, in_force, refused)
                proposals.append(proposal)
                if self._apply and proposal is not earlier:
                    in_force += proposal.lines
                    outlook = outlook.with_measures(proposal.lines)

        supplied = Measures(in_force=tuple(in_force)).supplied(self._legs)
        taken = refused | {line.id for line in in_force}
        for line in list(stock.without_a_unit(outlook, supplied)):
            if line.id not in taken:
                proposals.append(Proposal(cause=line.cause, lines=(line,)))
                in_force += [line] * self._apply
                outlook = outlook.with_measures([line] * self._apply)
        ids = tuple(decision.id for decision in accepted)
        after = Measures(in_force=tuple(in_force), proposals=tuple(proposals), accepted=ids)
        return after, outlook.with_effect(stock.turns_in_place(outlook, after.supplied(self._legs)))

    def _followed(self, lines: list[LineMeasures]) -> tuple[list[LineMeasures], Outlook]:
        """These lines' measures, planned anew wherever what they rest on has changed."""
        outlook, followed = self._outlook, []
        platforms: dict[str, Platforms] = {}
        for line in lines:
            verdict = self._verdicts.get(line.id)
            undo = not (verdict.verdict == "accept" if verdict else self._apply)
            if not line.planned_for:
                line = self._for_cancellation(outlook, line, undo=undo)
            elif not self._is_over(line):
                blockage = self.blockages.get(line.cause)
                undo |= blockage is None
                if stamp(outlook, line, blockage, undo=undo) != line.planned_for:
                    sections, end = (
                        (blockage.sections, blockage.end) if blockage else ([], self._now)
                    )
                    room = platforms.setdefault(line.cause, Platforms(outlook, sections, end))
                    policy = Policy(trains_an_hour=None if undo else line.trains_an_hour, undo=undo)
                    line = planned(
                        outlook, self._line(line, sections), blockage, room, policy, line
                    )
            if line.cuts or (line.planned_for and not undo):
                followed.append(line)
                outlook = outlook.with_measures([line])
        return followed, outlook

    def _for_cancellation(
        self, outlook: Outlook, line: LineMeasures, *, undo: bool
    ) -> LineMeasures:
        """Its cuts go when they are undone or the unit comes after all, while there is time."""
        span = line.cuts[0].legs(self._legs)
        if span is None or self._legs.scheduled[2 * span[0]] < self._now - ANNOUNCED_S:
            return line
        has_unit = outlook.comes_from(2 * span[0]) is not None or outlook.traffic.done[2 * span[0]]
        return structs.replace(line, cuts=()) if undo or has_unit else line

    def _proposal(
        self,
        outlook: Outlook,
        blockage: Blockage,
        earlier: Proposal | None,
        in_force: Sequence[LineMeasures],
        refused: set[str],
    ) -> Proposal:
        if earlier and earlier.made_for == blockage.digest(self._legs):
            answered = refused | {line.id for line in in_force}
            open_ = [line for line in earlier.lines if line.id not in answered]
            age_s = self._legs.network.origin + self._now - earlier.made_at
            is_stale = age_s >= _REFRESH_S or any(map(self._is_overtaken, open_))
            if not (self._refresh and open_ and is_stale):
                return earlier
        return propose(outlook, blockage, in_force, refused)

    def _is_overtaken(self, line: LineMeasures) -> bool:
        """Whether a train has passed the station where it was to be cut short."""
        spans = (cut.legs(self._legs) for cut in line.cuts)
        return any(span and self._outlook.traffic.done[2 * span[0]] for span in spans)

    def _is_over(self, line: LineMeasures) -> bool:
        blockage = self.blockages.get(line.cause)
        spans = [span for cut in line.cuts if (span := cut.legs(self._legs))]
        times = [int(self._legs.scheduled[2 * end - 1]) for _, end in spans]
        times += [blockage.end] if blockage else []
        return max(times, default=self._now) < self._now - _OVER_S

    def _line(self, measures: LineMeasures, sections: Sequence[int]) -> Line:
        lines = lines_through(self._legs, measures.cause, sections)
        gone = Line(measures.id, measures.line, frozenset())
        return next((line for line in lines if line.id == measures.id), gone)
