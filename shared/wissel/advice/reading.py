"""Reading one plan for people: its advice and its moves come from the same causes."""

from collections.abc import Container, Iterable, Sequence
from typing import TypeVar

from msgspec import structs

from wissel.advice.binding import with_added_arcs
from wissel.advice.briefing import Briefing
from wissel.advice.changes import Advice, Adviser, train_name
from wissel.advice.decisions import Decision, binding_moves
from wissel.advice.finding import MoveFinder
from wissel.advice.instructions import Instruction
from wissel.advice.stretches import changed_stretches
from wissel.advice.timing import Timing
from wissel.advice.wording import listing
from wissel.arrays import Ints
from wissel.model.build import Model
from wissel.network.legs import Legs
from wissel.problem import Plan

_Line = TypeVar("_Line", Advice, Instruction)


class Reading:
    """What a plan of the model asks for, under these decisions.

    `locked_until` has, for each of the problem's events, the soonest that the step could put it.
    """

    def __init__(
        self,
        legs: Legs,
        model: Model,
        plan: Plan,
        decisions: Sequence[Decision],
        locked_until: Ints,
    ) -> None:
        self._legs, self._model, self._plan, self._decisions = legs, model, plan, decisions
        problem = with_added_arcs(legs, model, binding_moves(legs, decisions))
        self._timing = Timing(legs, model, problem, plan)
        self._stretches = changed_stretches(legs, model, plan)
        self._finder = MoveFinder(legs, model, plan, self._timing, locked_until)
        self._finder.find(self._stretches)

    def briefing(self, before: Briefing, now: int) -> Briefing:
        """The plan's instructions, and what has become of those that were given before."""
        moves = self._finder.moves
        return before.after_step(self._legs, self._model, self._timing, moves, self._decisions, now)

    def advice(self, unadvised: Plan | None) -> list[Advice]:
        """The plan's advice. It is priced if the plan that keeps every order is given."""
        adviser = Adviser(self._legs, self._model, self._plan, self._timing, unadvised)
        return adviser.advice(self._stretches, self._finder.deadlines)


def marked(
    lines: Iterable[_Line], legs: Legs, now: int, listed: Container[str] | None
) -> tuple[_Line, ...]:
    """The lines, with a caution where a train has started but the live feed doesn't list it."""
    found = []
    for line in lines:
        trains = (legs.network.trains[legs.by_key[key]] for key in _keys(line))
        started = (train for train in trains if train.calls[0].departure <= now)
        unseen = [] if listed is None else [train for train in started if train.key not in listed]
        if unseen:
            text = f"{line.text} The live feed lacks {listing(map(train_name, unseen))}."
            numbers = tuple(train.number for train in unseen)
            found.append(structs.replace(line, text=text, unreported=numbers))
        else:
            found.append(line)
    return tuple(found)


def _keys(line: Advice | Instruction) -> Sequence[str]:
    if isinstance(line, Advice):
        return line.first_key, line.second_key
    return [each.key for each in line.trains]
