"""A step in which it has a price to take back what dispatchers have been told.

Only the changed side of a choice can have a penalty. So where an instruction stands for that side,
the controllers get the choice with its sides exchanged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from msgspec import structs

from wissel import solvers
from wissel.advice.binding import named_legs, sides
from wissel.advice.moves import Move
from wissel.arrays import Flags, Floats, Ints
from wissel.check import check_plan, cost_of
from wissel.dmpc.rounds import Outcome
from wissel.network.legs import Legs
from wissel.operation.step_problem import StepProblem
from wissel.problem import Plan, Problem
from wissel.solvers.selection import sides_of

_PROVISIONAL_SHARE: Final = 1 / 6
"""Of the price, for a move that isn't firm yet."""


@dataclass(frozen=True)
class SteadyStep(StepProblem):
    """The step `plain`, with those prices."""

    plain: StepProblem
    priced: Problem
    exchanged: Flags

    @property
    def problem(self) -> Problem:
        return self.priced

    def accept(self, outcome: Outcome) -> Plan:
        return self.plain.accept(self._unpriced(outcome))

    def published(self, legs: Legs, outcome: Outcome) -> tuple[StepProblem, Plan]:
        return self.plain.published(legs, self._unpriced(outcome))

    def first_come(self, legs: Legs) -> Plan:
        return self.plain.first_come(legs)

    def on_tracks(self, legs: Legs, track: Ints, times: Ints) -> StepProblem:
        return self.plain.on_tracks(legs, track, times)

    def _unpriced(self, outcome: Outcome) -> Outcome:
        check_plan(self.priced, outcome.plan)
        plan = _exchanged(self.plain.problem, outcome.plan, self.exchanged)
        return structs.replace(outcome, plan=solvers.without_idle_changes(self.plain.problem, plan))


def with_standing_moves(
    legs: Legs, task: StepProblem, moves: Sequence[Move], undoing_s: int
) -> StepProblem:
    """The step in which undoing a firm move costs what `undoing_s` of delay to its train would."""
    changed, prices = task.start.changed, _prices(legs, task, moves, undoing_s)[task.locked.free]
    if not prices.any():
        return task
    penalty = task.problem.penalty + np.where(changed, -prices, prices)
    exchanged = penalty < 0
    side_start, side_arcs = sides_of(task.problem, np.arange(len(changed)), exchanged)
    priced = structs.replace(
        task.problem, side_start=side_start, side_arcs=side_arcs, penalty=abs(penalty)
    )
    fields = task.fields(start=_exchanged(priced, task.start, exchanged))
    return SteadyStep(**fields, plain=task, priced=priced, exchanged=exchanged)


def _prices(legs: Legs, task: StepProblem, moves: Sequence[Move], undoing_s: int) -> Floats:
    """For each of the model's choices, the price of leaving its side in force.

    A move rests on the orders that it asks for, and on the tracks of its trains.
    """
    model, changed = task.model, task.locked.in_full(task.start.changed)
    prices, offered = np.zeros(len(changed)), model.offered
    for move in moves:
        own = legs.train_events(legs.by_key[move.second_key])
        events = slice(*model.local(np.array([own.start, own.stop])))
        weight = model.problem.weight[events][task.start.times[events] >= move.by_s].sum()
        seconds = undoing_s * (1 if move.firm else _PROVISIONAL_SHARE)
        choices = [choice for choice, side in sides(legs, model, move) if changed[choice] == side]
        if offered:
            choices += offered.choices_on(named_legs(legs, [move]))
        prices[choices] = np.maximum(prices[choices], round(seconds) * weight)
    return prices


def _exchanged(problem: Problem, plan: Plan, exchanged: Flags) -> Plan:
    """The same plan, for a problem that has these choices the other way round."""
    changed = plan.changed ^ exchanged
    cost = cost_of(problem, plan.times, changed)
    return Plan(times=plan.times, changed=changed, cost=cost, handovers=plan.handovers)
