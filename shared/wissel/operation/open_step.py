"""A step in which the controllers also choose tracks.

Its problem has both tracks of each offer. Once they are chosen, the step is stated again on just
those tracks, so that the plan is checked, read and stored like any other.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from wissel import solvers
from wissel.advice.binding import named_legs
from wissel.advice.decisions import binding_moves, constrain
from wissel.advice.track_moves import is_needless
from wissel.arrays import Ints
from wissel.dmpc.rounds import Outcome
from wissel.errors import InfeasibleError
from wissel.model.build import Builder, Model
from wissel.model.offers import OfferFinder
from wissel.model.orders import Locked
from wissel.model.track_choices import TrackChoices
from wissel.network.legs import Legs
from wissel.operation.news import Searched
from wissel.operation.step_problem import StepProblem
from wissel.problem import Plan, Problem
from wissel.solvers.times import sides_that_hold
from wissel.traffic.state import Traffic


@dataclass(frozen=True)
class OpenStep(StepProblem):
    """The step `fixed`, with a choice of track for some trains."""

    fixed: StepProblem
    """The same step on the tracks in force."""
    traffic: Traffic
    lead_s: int

    def published(self, legs: Legs, outcome: Outcome) -> tuple[StepProblem, Plan]:
        """If the chosen tracks turn out no better, the tracks and the orders in force stand."""
        offered, fixed = self.model.offered, self.fixed
        assert offered is not None, "this step has offers"
        chosen = self.accept(outcome)
        prices = self.model.problem.penalty[offered.choices]
        was_taken = np.array([offer.taken for offer in offered.offers])
        # Going back to its own track saves a train the price, but that excuses no delay.
        dearer = max(float(prices @ (chosen.changed[offered.choices] - was_taken)), 0.0)
        options = []
        with suppress(InfeasibleError):
            track = offered.tracks(legs, fixed.model.track, chosen.changed)
            task, plan = self._without_needless(legs, outcome, track, chosen.times)
            if plan.cost + dearer <= fixed.start.cost:
                return task, plan
            options.append((plan.cost + dearer, task, plan))
        # Holding trains at platforms has its cost under the orders in force too.
        kept = fixed.to_publish(legs, structs.replace(outcome, plan=fixed.start))
        _, task, plan = min([(kept.cost, fixed, kept), *options], key=lambda option: option[0])
        return task, plan

    def _without_needless(
        self, legs: Legs, outcome: Outcome, track: Ints, times: Ints
    ) -> tuple[StepProblem, Plan]:
        """The step and its plan to publish on these tracks, less the changes that have no reason.

        A firm change can outlast its reason, and so can one for a train that is then held.
        """
        assert self.model.offered is not None, "this step has offers"
        task = self.on_tracks(legs, track, times)
        plan = task.to_publish(legs, structs.replace(outcome, plan=task.start))
        fewer, published = track.copy(), task.model.times_of(plan)
        for run in (offer.legs for offer in self.model.offered.offers):
            if (track[run] != legs.track[run]).all() and is_needless(
                legs, task.model, published, run
            ):
                fewer[run] = legs.track[run]
        if (fewer != track).any():
            with suppress(InfeasibleError):
                other = self.on_tracks(legs, fewer, plan.times)
                other_plan = other.to_publish(legs, structs.replace(outcome, plan=other.start))
                if other_plan.cost <= plan.cost:
                    return other, other_plan
        return task, plan

    def first_come(self, legs: Legs) -> Plan:
        """That rule takes no train to a parallel track, unless a blockage or a dispatcher does."""
        model, task = self.model, self.fixed
        assert model.offered is not None, "this step has offers"
        track, blocked = model.track.copy(), model.conditions.half_blocked
        for offer in model.offered.offers:
            if offer.taken and not np.isin(legs.section[offer.legs], blocked).any():
                track[offer.legs] = legs.track[offer.legs]
        if (track != model.track).any():
            with suppress(InfeasibleError):
                other = self._model_on(legs, track)
                locked = _locked(legs, task, other, task.start.times, self.lead_s)
                on_own = replace(task, model=other, locked=locked)
                # It has no start of its own to fall back on, if the rule gets stuck.
                if on_own.in_turn is not task.start:
                    return on_own.first_come(legs)
        return task.first_come(legs)

    def on_tracks(self, legs: Legs, track: Ints, times: Ints) -> StepProblem:
        """The step starts from the orders of that plan."""
        fixed, model = self.fixed, self.fixed.model
        if (track == model.track).all():
            return replace(fixed, start=_plan_at(model, fixed.problem, times))
        other = self._model_on(legs, track)
        task = _restated(legs, fixed, other, times, self.lead_s)
        return replace(task, model=replace(other, witness=task.in_full(task.start)))

    def _model_on(self, legs: Legs, track: Ints) -> Model:
        model = self.fixed.model
        return Builder(legs, self.traffic, model.conditions, model.horizon, track).build()


def with_offers(
    legs: Legs, traffic: Traffic, fixed: StepProblem, lead_s: int, searched: Searched | None
) -> StepProblem:
    """The step with a choice of track wherever that may pay; `fixed` itself if nowhere."""
    model = fixed.model
    has_parallel = (legs.section_tracks[legs.section[model.horizon.legs]] > 2).any()
    if not has_parallel and not model.conditions.half_blocked:
        return fixed
    times = model.times_of(fixed.start)
    entered = traffic.done[0::2].copy()
    entered[model.horizon.legs] |= times[2 * model.horizon.legs] < traffic.now + lead_s
    if not traffic.in_plan.any():
        # Before the first plan, the timetable's orders have many waits that no plan would keep.
        times = model.times_of(fixed.in_turn)
    barred = entered | named_legs(legs, binding_moves(legs, fixed.decisions))
    if not (offers := OfferFinder(legs, traffic, model, times, barred).offers()):
        return fixed
    choices = TrackChoices(legs, traffic, model.horizon, model.track, offers, entered)
    builder = Builder(legs, traffic, model.conditions, model.horizon, model.track, choices)
    try:
        task = _restated(legs, fixed, builder.build(), fixed.start.times, lead_s)
    except InfeasibleError:
        # The reports contradict each other, and only the fixed step has been mended for that.
        return fixed
    if task.model.delay_s(task.start) > model.delay_s(fixed.start):
        return fixed
    news = searched.news(task.terms, task.model, task.start) if searched else None
    return OpenStep(**task.fields(news=news), fixed=fixed, traffic=traffic, lead_s=lead_s)


def _restated(legs: Legs, task: StepProblem, model: Model, times: Ints, lead_s: int) -> StepProblem:
    """The step with another model of the same events. It starts from the orders of these times."""
    locked = _locked(legs, task, model, times, lead_s)
    return replace(task, model=model, locked=locked, start=_plan_at(model, locked.problem, times))


def _locked(legs: Legs, task: StepProblem, model: Model, times: Ints, lead_s: int) -> Locked:
    """The model's problem under the step's decisions, and with what is due at these times."""
    locked = constrain(legs, model, task.decisions)
    if lead_s:
        own, spared = _times_in(model, locked.problem, times), None
        changed = ~sides_that_hold(locked.problem, own)[:, 0]
        if offered := model.offered:
            own[offered.runs] = locked.problem.earliest[offered.runs]
            spared = locked.free >= offered.first_choice
        locked = locked.lock_until(task.now + lead_s, own, changed, spared)
    return locked


def _plan_at(model: Model, problem: Problem, times: Ints) -> Plan:
    """The plan with the orders in which the trains run at these times, mended if need be."""
    own = _times_in(model, problem, times)
    orders = ~sides_that_hold(problem, own)[:, 0], solvers.handovers_at(problem, own)
    return solvers.price(problem, *orders) or solvers.keep_orders(problem, *orders)


def _times_in(model: Model, problem: Problem, times: Ints) -> Ints:
    """The trains' times, with those that they imply for this model's anchors and stand-ins."""
    earliest, count = problem.earliest.copy(), len(model.events)
    earliest[:count] = times[:count]
    if offered := model.offered:
        earliest[offered.taken()] = times[offered.events]
    return solvers.floor_times(structs.replace(problem, earliest=earliest)).copy()
