"""When each train of a plan could go, and what it waits for."""

from collections.abc import Container
from typing import Final, NamedTuple

import numpy as np

from wissel.arrays import Flags, Ints, spans
from wissel.model.build import Model
from wissel.network.legs import Legs, leg_of
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import handover_arcs

HANDOVER: Final = -1
_FIXED: Final = -2
_NO_TRAIN: Final = -1


class Wait(NamedTuple):
    """One decision of the plan that holds an event back."""

    until: int
    train: int
    """The train that is waited for; -1 for a fixed moment."""
    choice: int
    """The problem's choice, or HANDOVER."""


class Timing:
    """A plan's times and their causes. Events are numbered as in `Legs`.

    Coupled portions are one train, so each is known by the events of the first. `problem` is the
    model's, with the arcs that a dispatcher's decisions add.
    """

    def __init__(self, legs: Legs, model: Model, problem: Problem, plan: Plan) -> None:
        self._legs, self._model = legs, model
        events, count = model.events, len(model.events)
        self.times = model.times_of(plan)
        """For each event, when it happened or is planned."""
        self.is_planned: Flags = np.zeros(len(self.times), np.bool_)
        self.is_planned[events] = True
        self.cancelled, self.track = model.cancelled, model.track
        self.leader = legs.leaders(~model.cancelled)
        """For each leg, the one that stands for it and for all that are coupled to it."""
        alone = np.flatnonzero(self.is_planned[0::2] != self.is_planned[2 * self.leader])
        self.leader[alone] = alone
        self.of_local = np.full(problem.event_count, -1)
        """For each of the problem's events, the event here; -1 for an anchor or a stand-in."""
        self.of_local[:count] = 2 * self.leader[leg_of(events)] + events % 2

        source, target, until, choice = self._arcs(problem, plan)
        self.soonest = model.unhindered.copy()
        """For each event, how soon it could be if no decision of this plan held it back."""
        is_fixed = choice == _FIXED
        np.maximum.at(self.soonest, self.of_local[:count], problem.earliest[:count])
        np.maximum.at(self.soonest, target[is_fixed], until[is_fixed])
        kept = np.flatnonzero(until > self.soonest[target])
        source, target, until, choice = source[kept], target[kept], until[kept], choice[kept]
        train = np.where(source < 0, _NO_TRAIN, legs.train[leg_of(source)])
        self._waits: dict[int, list[Wait]] = {}
        for event, *wait in np.column_stack([target, until, train, choice]).tolist():
            self._waits.setdefault(event, []).append(Wait(*wait))
        self.allowed = self.soonest.copy()
        """For each event, how soon it could be under all of the plan's decisions."""
        np.maximum.at(self.allowed, target, until)
        self.is_waited_for: Flags = np.zeros(problem.choice_count, np.bool_)
        """For each choice, whether it makes an event later than `soonest`."""
        self.is_waited_for[choice[choice >= 0]] = True

    def waits(self, event: int) -> list[Wait]:
        """What makes an event later than `soonest`."""
        return self._waits.get(event, [])

    def ready(self, event: int, trains: Container[int], choices: Container[int] = ()) -> int:
        """How soon an event could be, if it waited for none of these trains and choices."""
        others = (w for w in self.waits(event) if w.train not in trains and w.choice not in choices)
        return max((wait.until for wait in others), default=int(self.soonest[event]))

    def unheld(self, departure: int, time: int, event: int) -> int:
        """When a train that leaves at this time could have a later event of its own."""
        running_s = int(self._legs.process[departure + 1 : event + 1].sum())
        return max(time + running_s, int(self._model.unhindered[event]))

    def train(self, event: int) -> int:
        return int(self._legs.train[event // 2])

    def _arcs(self, problem: Problem, plan: Plan) -> tuple[Ints, Ints, Ints, Ints]:
        """The source, target, time and choice of each arc in force that delays a train."""
        choices = np.arange(problem.choice_count)
        starts, ends = (problem.side_start[2 * choices + plan.changed + k] for k in (0, 1))
        taken = problem.side_arcs.take(spans(starts, ends), axis=0)
        handovers = handover_arcs(problem, plan.handovers)
        rows = np.concatenate([problem.arcs, handovers, taken])
        kinds = np.repeat([_FIXED, HANDOVER], [len(problem.arcs), len(handovers)])
        choice = np.concatenate([kinds, np.repeat(choices, ends - starts)])
        source, target = self.of_local[rows[:, 0]], self.of_local[rows[:, 1]]
        until = plan.times[rows[:, 0]] + rows[:, 2]
        kept = (target >= 0) & (source != target) & (until > self._model.unhindered[target])
        return source[kept], target[kept], until[kept], choice[kept]
