"""One step's problem, with the dispatcher's decisions and the orders in force."""

from collections.abc import Sequence
from dataclasses import dataclass

from wissel import solvers
from wissel.advice.decisions import Decision, constrain, possible
from wissel.check import check_plan, cost_of
from wissel.dmpc.method import Method
from wissel.dmpc.rounds import Outcome, Rounds
from wissel.errors import InfeasibleError, InvalidPlanError
from wissel.model.build import Builder, Model
from wissel.model.horizon import select
from wissel.model.orders import Locked, in_force
from wissel.network.legs import Legs
from wissel.operation.settings import Settings
from wissel.problem import Plan, Problem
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

    @property
    def problem(self) -> Problem:
        return self.locked.problem

    def accept(self, outcome: Outcome) -> Plan:
        """An outcome's plan as a plan of the model; InvalidPlanError if it must not be used."""
        plan = outcome.plan
        check_plan(self.problem, plan)
        if plan.cost > self.start.cost:
            raise InvalidPlanError("the plan is worse than the orders in force")
        if any(not 0 <= area <= self.problem.area.max(initial=0) for _, area in outcome.missed):
            raise InvalidPlanError("the plan names an area that does not exist")
        problem, changed = self.model.problem, self.locked.in_full(plan.changed)
        if problem is self.problem:
            return plan
        full = Plan(times=plan.times, changed=changed, cost=cost_of(problem, plan.times, changed))
        check_plan(problem, full)
        return full


def model_of(
    legs: Legs, traffic: Traffic, conditions: Conditions, horizon_s: int, overhang_s: int = 0
) -> tuple[Model, Plan]:
    """The model, and its plan with the timetable's orders, which proves it feasible."""
    horizon = select(legs, traffic, conditions, traffic.now + horizon_s, overhang_s)
    model = Builder(legs, traffic, conditions, horizon).build()
    try:
        return model, solvers.keep_orders(model.problem)
    except InfeasibleError:
        model = Builder(legs, traffic, conditions, horizon).build(strict=False)
        return model, solvers.keep_orders(model.problem)


def prepare(
    legs: Legs,
    traffic: Traffic,
    conditions: Conditions,
    decisions: Sequence[Decision],
    settings: Settings,
) -> StepProblem:
    model, unadvised = model_of(legs, traffic, conditions, settings.horizon_s, settings.overhang_s)
    kept = _still_possible(legs, model, decisions)
    locked = constrain(legs, model, kept)
    changed = in_force(model, traffic)[locked.free]
    if not settings.method.traits.reorders:
        changed[:] = False
    as_modelled = locked.problem is model.problem
    if as_modelled and not changed.any():
        start = unadvised
    else:
        start = solvers.keep_orders(locked.problem, changed)
    if settings.lead_s:
        changed = locked.in_full(start.changed)
        locked = locked.lock_until(traffic.now + settings.lead_s, start.times, start.changed)
        changed = changed[locked.free]
        cost = cost_of(locked.problem, start.times, changed)
        start = Plan(times=start.times, changed=changed, cost=cost)
    elif as_modelled and unadvised.cost < start.cost:
        start = unadvised
    return StepProblem(traffic.now, model, locked, start, unadvised, tuple(kept))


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
