"""One step's problem, with the dispatcher's decisions and the orders in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import structs

from wissel import solvers
from wissel.advice.binding import not_to_be_held, on_decided_tracks
from wissel.advice.decisions import Decision, binding_moves, constrain, possible
from wissel.arrays import Flags, Ints
from wissel.check import check_plan, cost_of
from wissel.dmpc.method import Method
from wissel.dmpc.rounds import Outcome, Rounds
from wissel.errors import InvalidPlanError, NoRoomError
from wissel.model.build import Model
from wissel.model.feasible import model_of
from wissel.model.holding import held_at_platforms
from wissel.model.orders import Locked, any_plan, handovers_in_force, in_force
from wissel.network.legs import Legs
from wissel.operation.news import Searched, terms_of
from wissel.operation.settings import Settings
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import joins_stays
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic


@dataclass(frozen=True)
class StepProblem:
    """What the controllers are asked to plan."""

    now: int
    model: Model
    locked: Locked
    start: Plan
    """The plan to beat, for `problem`."""
    unadvised: Plan
    """The timetable's orders, for the model's own problem."""
    decisions: tuple[Decision, ...]
    """Those that could be kept."""
    terms: str
    news: Flags | None
    """Where to search, as `Searched.news` has it. None for everywhere."""

    @property
    def problem(self) -> Problem:
        return self.locked.problem

    @cached_property
    def in_turn(self) -> Plan:
        """The plan for `problem` by first come, first served."""
        return solvers.first_come(self.problem, self.start)

    def fields(self, **changed: Any) -> dict[str, Any]:
        """The fields that every step has, some of them changed, to make another kind of step."""
        return {name: getattr(self, name) for name in StepProblem.__dataclass_fields__} | changed

    def accept(self, outcome: Outcome) -> Plan:
        """An outcome's plan as a plan of the model; InvalidPlanError if it must not be used."""
        plan = outcome.plan
        check_plan(self.problem, plan)
        if plan.cost > self.start.cost:
            raise InvalidPlanError("the plan is worse than the orders in force")
        if any(not 0 <= area <= self.problem.area.max(initial=0) for _, area in outcome.missed):
            raise InvalidPlanError("the plan names an area that does not exist")
        if not joins_stays(self.problem, plan.handovers):
            raise InvalidPlanError("the plan has a handover between stays that do not exist")
        return self.in_full(plan)

    def to_publish(self, legs: Legs, outcome: Outcome) -> Plan:
        """As `accept`, with the trains that can't enter a station held at the one before it."""
        accepted, plan = self.accept(outcome), outcome.plan
        if len(self.problem.stays) and not len(plan.handovers):
            plan = structs.replace(plan, handovers=solvers.handovers_at(self.problem, plan.times))
        exempt = not_to_be_held(legs, binding_moves(legs, self.decisions))
        held = held_at_platforms(legs, self.model, self.problem, plan, exempt)
        if held is outcome.plan:
            return accepted
        if held.cost > self.start.cost:
            kept = held_at_platforms(legs, self.model, self.problem, self.start, exempt)
            held = kept if kept.cost < held.cost else held
        check_plan(self.problem, held)
        return self.in_full(held)

    def published(self, legs: Legs, outcome: Outcome) -> tuple["StepProblem", Plan]:
        """The step on the tracks that the outcome has chosen, and its plan `to_publish`."""
        return self, self.to_publish(legs, outcome)

    def on_tracks(self, legs: Legs, track: Ints, times: Ints) -> "StepProblem":
        """The step on the tracks of a plan for it, which has these times. Here they are fixed."""
        return self

    def first_come(self, legs: Legs) -> Plan:
        """What would be published under first come, first served, as a plan of the model."""
        exempt = not_to_be_held(legs, binding_moves(legs, self.decisions))
        return self.in_full(held_at_platforms(legs, self.model, self.problem, self.in_turn, exempt))

    def in_full(self, plan: Plan) -> Plan:
        """A plan for `problem`, as a plan of the model."""
        problem, changed = self.model.problem, self.locked.in_full(plan.changed)
        if problem is self.problem:
            return plan
        full = _with_sides(problem, plan, changed)
        check_plan(problem, full)
        return full


def prepare(
    legs: Legs,
    traffic: Traffic,
    conditions: Conditions,
    decisions: Sequence[Decision],
    settings: Settings,
    searched: Searched | None = None,
) -> StepProblem:
    """State a step's problem. `searched` is the step before, if its search may be relied on."""
    conditions = on_decided_tracks(legs, conditions, binding_moves(legs, decisions))
    reach, traits = (settings.horizon_s, settings.overhang_s), settings.method.traits
    model, unadvised = model_of(legs, traffic, conditions, *reach, reorders=traits.reorders)
    kept = _still_possible(legs, model, decisions)
    locked = constrain(legs, model, kept)
    changed, handovers = in_force(model, traffic), handovers_in_force(model, traffic)
    if not traits.reorders:
        changed, handovers = np.zeros_like(changed), None
    as_modelled = locked.problem is model.problem
    if as_modelled and not changed.any() and handovers is None:
        start = unadvised
    else:
        try:
            start = solvers.keep_orders(locked.problem, changed[locked.free], handovers)
        except NoRoomError:
            start = unadvised if as_modelled else any_plan(model, locked)
    if settings.lead_s:
        changed = locked.in_full(start.changed)
        locked = locked.lock_until(traffic.now + settings.lead_s, start.times, start.changed)
        start = _with_sides(locked.problem, start, changed[locked.free])
    elif as_modelled and unadvised.cost < start.cost:
        start = unadvised
    if traits.serves_in_turn:
        start = solvers.first_come(locked.problem, start)
    held = held_at_platforms(legs, model, model.problem, unadvised)
    terms = terms_of(traffic.now, conditions, kept)
    news = searched.news(terms, model, start) if searched else None
    return StepProblem(traffic.now, model, locked, start, held, tuple(kept), terms, news)


def _with_sides(problem: Problem, plan: Plan, changed: Flags) -> Plan:
    """A plan's times and handovers, as a plan of a problem with more or fewer choices."""
    cost = cost_of(problem, plan.times, changed)
    return Plan(times=plan.times, changed=changed, cost=cost, handovers=plan.handovers)


def without_controllers(task: StepProblem, method: Method) -> Outcome:
    """The outcome of a step in which every area misses its turn: the orders in force stand."""
    rounds = Rounds(task.problem, method, task.start)
    while turns := rounds.next_turns():
        for turn in turns:
            rounds.report(turn, None)
    return rounds.outcome()


def _still_possible(legs: Legs, model: Model, decisions: Sequence[Decision]) -> list[Decision]:
    """The past can overtake a decision. Then the older ones that still fit together stand."""
    if not decisions or possible(legs, model, decisions):
        return list(decisions)
    kept: list[Decision] = []
    for decision in decisions:
        if possible(legs, model, [*kept, decision]):
            kept.append(decision)
    return kept
