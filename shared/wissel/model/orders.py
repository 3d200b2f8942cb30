"""Sides for a model's choices that need no search, and locking choices to a side."""

from dataclasses import dataclass

import numpy as np
from msgspec import structs

from wissel import solvers
from wissel.arrays import Flags, Ints
from wissel.errors import NoRoomError
from wissel.model.build import Model
from wissel.problem import Plan, Problem
from wissel.solvers.selection import with_only_free
from wissel.solvers.times import sides_that_hold
from wissel.traffic.choices import NO_EVENT, OrdersInForce
from wissel.traffic.state import Traffic


def _sides_of(problem: Problem, side_arcs: Ints) -> Ints:
    return np.searchsorted(problem.side_start, side_arcs, side="right") - 1


def decided(model: Model, plan: Plan) -> OrdersInForce:
    """A plan's decisions, to be kept for the next step. A change that holds nobody back is none."""
    changed = plan.changed & ~sides_that_hold(model.problem, plan.times)[:, 0]
    handovers = model.stays.events[plan.handovers].reshape(-1, 4)
    return OrdersInForce(model.subjects, changed[model.choice], handovers)


def put_in_force(traffic: Traffic, model: Model, plan: Plan, until: int) -> None:
    """Let the trains follow this plan of the model, which covers the time before `until`."""
    times = plan.times[: len(model.events)]
    traffic.adopt(model.events, times, model.track[model.events // 2], decided(model, plan), until)


def handovers_in_force(model: Model, traffic: Traffic) -> Ints | None:
    """The last plan's handovers between stays that are still to come; None if it had none."""
    stored = traffic.orders.handovers
    stored = stored[traffic.in_plan[stored[:, 2]]]
    rows = model.stays.index(stored.reshape(-1, 2)).reshape(-1, 2)
    rows = rows[(rows >= 0).all(axis=1)]
    place = model.problem.stays[rows, 0]
    return rows[place[:, 0] == place[:, 1]] if len(stored) else None


def in_force(model: Model, traffic: Traffic) -> Flags:
    """For each choice, whether the orders in force have it changed.

    A choice that the last plan decided keeps its side, and one about a train that the last plan
    didn't have is as planned. News can also put a choice between trains that it did have, as when
    one is sent over the other's track. Such a choice takes the side that disturbs them least.
    """
    about, count = model.subjects, model.problem.choice_count
    ends = np.column_stack(
        [about.event, np.where(about.other == NO_EVENT, about.event, about.other)]
    )
    was_decided, was_changed = traffic.orders.look_up(about)
    # A late report can take a train out of the plan in force, and so void its orders.
    was_decided &= (traffic.in_plan[ends] | traffic.done[ends]).all(axis=1)
    was_decided &= traffic.in_plan[about.event]

    def any_row(rows: Flags) -> Flags:
        return np.bincount(model.choice[rows], minlength=count) > 0

    changed = any_row(was_decided & was_changed) & ~any_row(was_decided & ~was_changed)
    is_known = traffic.in_plan[ends] | traffic.in_plan[ends | 1] | traffic.done[ends]
    is_new = any_row(~was_decided & is_known.all(axis=1))
    if is_new.any():
        changed[is_new] = _fits_only_changed(model, traffic)[is_new]
    return changed


def _fits_only_changed(model: Model, traffic: Traffic) -> Flags:
    """For each choice, whether the times in force break its planned side but not the other."""
    problem = model.problem
    times, known = problem.earliest.copy(), np.ones(problem.event_count, dtype=np.bool_)
    times[: len(model.events)] = traffic.times[model.events]
    known[: len(model.events)] = traffic.in_plan[model.events]
    source, target, seconds = problem.side_arcs.T
    fails = np.flatnonzero(times[target] < times[source] + seconds)
    fails = fails[known[source[fails]] & known[target[fails]]]
    broken = np.zeros(2 * problem.choice_count, dtype=np.bool_)
    broken[_sides_of(problem, fails)] = True
    changed: Flags = broken[0::2] & ~broken[1::2]
    return changed


def by_readiness(model: Model) -> Flags:
    """Orders in which no train waits for one that isn't there yet.

    Unlike `solvers.first_come`, they ignore knock-on delay. Recorded runs have their past so.
    """
    changed = np.zeros(model.problem.choice_count, dtype=np.bool_)
    choice, first, second = model.pairs.T
    ready = np.full((2, model.problem.choice_count), np.iinfo(np.int64).max)
    np.minimum.at(ready[0], choice, model.unhindered[2 * first])
    np.minimum.at(ready[1], choice, model.unhindered[2 * second])
    changed[ready[1] < ready[0]] = True
    choice, arrival, departure = model.connections.T
    changed[choice] = model.unhindered[departure] < model.unhindered[arrival]
    return changed


@dataclass(frozen=True)
class Locked:
    """A problem with some of a model's choices turned into fixed arcs."""

    problem: Problem
    free: Ints
    """The model's number of each choice that is left."""
    changed: Flags
    """For each of the model's choices, whether it is locked to its changed side."""

    @classmethod
    def nothing(cls, problem: Problem) -> "Locked":
        count = problem.choice_count
        return cls(problem, np.arange(count), np.zeros(count, dtype=np.bool_))

    def lock(self, choices: Flags, changed: Flags) -> "Locked":
        """Also lock these of the choices that are left, each to the side given."""
        if not choices.any():
            return self
        problem = with_only_free(self.problem, ~choices, changed)
        return Locked(problem, self.free[~choices], self.in_full(choices & changed))

    def lock_until(
        self, time: int, times: Ints, changed: Flags, spared: Flags | None = None
    ) -> "Locked":
        """Keep a plan as it is before `time`: its decisions there are in force (section 2.2).

        The choices that are `spared` stay free.
        """
        problem = self.problem
        movable = problem.earliest < problem.latest
        due = (times < time) & movable
        touched = due[problem.side_arcs[:, 0]] | due[problem.side_arcs[:, 1]]
        choices = np.zeros(problem.choice_count, dtype=np.bool_)
        choices[_sides_of(problem, np.flatnonzero(touched)) // 2] = True
        earliest = np.maximum(problem.earliest, np.minimum(times, time))
        held = Locked(structs.replace(problem, earliest=earliest), self.free, self.changed)
        return held.lock(choices if spared is None else choices & ~spared, changed)

    def in_full(self, changed: Flags) -> Flags:
        """Sides for the choices that are left, as sides for all the model's choices."""
        full = self.changed.copy()
        full[self.free] = changed
        return full


def any_plan(model: Model, locked: Locked) -> Plan:
    """Some plan that keeps the locked choices; InfeasibleError if none is found."""
    try:
        return solvers.keep_orders(locked.problem)
    except NoRoomError:
        if (known := model.witness) is None:
            raise
        return solvers.keep_orders(locked.problem, known.changed[locked.free], known.handovers)
