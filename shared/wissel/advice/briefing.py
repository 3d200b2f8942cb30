"""What dispatchers have been told: the instructions that stand, and those that have expired."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Final

from msgspec import Struct, structs

from wissel.advice.decisions import Decision
from wissel.advice.instructions import Instruction, Instructor, place_id
from wissel.advice.moves import Move
from wissel.advice.timing import Timing
from wissel.model.build import Model
from wissel.network.legs import Legs

HISTORY_S: Final = 30 * 60
"""For so long after its deadline, a dispatcher can say of an instruction that it didn't happen."""
MOST_EXPIRED: Final = 300
NOTICE_S: Final = 15 * 60
"""A move is firm from so long before its deadline. Until then it is provisional."""
_DUE_S: Final = 60
"""A hold is due for so long before it is taken to be under way."""


class Briefing(Struct, frozen=True, kw_only=True):
    """It is stored with the railway's state. Times are those of the day's network."""

    current: tuple[Instruction, ...] = ()
    expired: tuple[Instruction, ...] = ()
    """Those whose deadline has passed, the newest first, each with just the moves that were due.
    They are taken to have been carried out."""
    due_since: dict[str, int] = {}
    """By `place_id`, the first deadline of each train that has something asked of it."""
    decided: tuple[tuple[str, ...], ...] = ()
    """The `matter` of each move that a dispatcher's decision had settled."""

    def after_step(
        self,
        legs: Legs,
        model: Model,
        timing: Timing,
        moves: Mapping[int, Sequence[Move]],
        decisions: Iterable[Decision],
        now: int,
    ) -> "Briefing":
        """The briefing for a new plan, which has these moves."""
        due_since, timed = {}, {}
        firm = {move.request for each in self.current for move in each.moves if move.firm}
        for event, found in moves.items():
            own = [_with_notice(move, now, firm) for move in found]
            place = place_id(legs, event)
            since = self.due_since.get(place, now + 1)
            due_since[place] = since if since <= now else min(move.by_s for move in own)
            timed[event] = [_under_way(move, now) for move in own] if _is_old(since, now) else own
        binding = [move for decision in decisions for move in decision.binding()]
        accepted = {move.matter for move in binding if not move.rejected}
        standing = {instruction.id for instruction in self.current}
        current = Instructor(legs, model, timing, accepted).instructions(timed, standing)
        return Briefing(
            current=tuple(current),
            expired=self._expired(now),
            due_since=due_since,
            decided=tuple(move.matter for move in binding),
        )

    def with_ignored(self, name: str) -> "Briefing":
        """With the expired instruction of this id marked as not carried out."""
        marked = (structs.replace(e, ignored=e.ignored or e.id == name) for e in self.expired)
        return structs.replace(
            self,
            current=tuple(each for each in self.current if each.id != name),
            expired=tuple(marked),
            due_since={place: time for place, time in self.due_since.items() if place != name},
        )

    def moves(self) -> list[Move]:
        """Those of the instructions that stand, unless a decision brought them about."""
        every = (move for each in self.current for move in each.moves)
        return [move for move in every if move.matter not in self.decided]

    def _expired(self, now: int) -> tuple[Instruction, ...]:
        """An instruction expires anew only for a move that wasn't due before."""
        kept = {each.id: each for each in self.expired if each.by_s > now - HISTORY_S}
        for instruction in self.current:
            due = [move for move in instruction.moves if move.by_s < now and not move.under_way]
            before = kept.get(instruction.id)
            known = {move.matter for move in before.moves} if before and not before.ignored else ()
            if any(move.matter not in known for move in due):
                kept[instruction.id] = structs.replace(instruction, moves=tuple(due))
        return tuple(sorted(kept.values(), key=lambda each: -each.by_s)[:MOST_EXPIRED])


def _with_notice(move: Move, now: int, firm: Container[tuple[str, ...]]) -> Move:
    """A move that is firm stays so, even if its deadline is put off."""
    return structs.replace(move, firm=move.by_s <= now + NOTICE_S or move.request in firm)


def _is_old(since: int, now: int) -> bool:
    return since <= now - _DUE_S


def _under_way(move: Move, now: int) -> Move:
    """A train that is being held can still be let go, until the one that it waits for goes."""
    if move.by_s > now or move.closes_s <= move.by_s:
        return move
    return structs.replace(move, by_s=move.closes_s, under_way=True)
