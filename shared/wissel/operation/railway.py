"""A railway from step to step (the paper's section 2.2), without I/O and without a clock.

The timetable service and the run in one process both drive this class, so they agree.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Final

import numpy as np
from msgspec import Struct, field

from wissel import solvers
from wissel.advice.briefing import Briefing
from wissel.advice.decisions import Decision
from wissel.advice.forecast import forecast
from wissel.advice.overfull import overfull
from wissel.advice.reading import Reading, marked
from wissel.dmpc.rounds import Outcome
from wissel.dmpc.steady import TAKING_BACK
from wissel.errors import InputError, NoRoomError
from wissel.measures.crossings import blockages_in
from wissel.measures.outlook import Outlook
from wissel.measures.planning import Measures, MeasuresPlanner
from wissel.measures.wording import MeasuresWriter
from wissel.model.feasible import model_of
from wissel.model.orders import by_readiness, put_in_force
from wissel.network import added
from wissel.network.legs import Legs
from wissel.network.types import Network, Train
from wissel.operation.bulletin import Bulletin, DelayPoint
from wissel.operation.figures import DelayFigures
from wissel.operation.hindsight import take_back
from wissel.operation.inputs import Ignored, Input
from wissel.operation.ledger import Ledger, StandingInputs
from wissel.operation.news import Searched
from wissel.operation.open_step import with_offers
from wissel.operation.settings import STEP_S, Settings
from wissel.operation.steady_step import with_standing_moves
from wissel.operation.step_problem import StepProblem, prepare
from wissel.problem import Plan
from wissel.traffic.conditions import Conditions, cancelled_by
from wissel.traffic.cuts import effect_of
from wissel.traffic.effects import Effect
from wissel.traffic.past import forget, observe, reinstate, rewind
from wissel.traffic.sightings import Sighting, coverage
from wissel.traffic.state import Traffic

HISTORY_POINTS: Final = 360
_UNCONTROLLED_STRIDE_S: Final = 30 * 60


class State(Struct, kw_only=True, eq=False):
    """All that a railway needs to go on after a restart, beside its network and settings."""

    step: int = 0
    inputs: int = 0
    traffic: Traffic | None = None
    book: StandingInputs = field(default_factory=StandingInputs)
    history: list[DelayPoint] = []
    added: tuple[Train, ...] = ()
    """The trains that have joined the day's network, in order."""
    measures: Measures = field(default_factory=Measures)
    briefing: Briefing = field(default_factory=Briefing)
    searched: Searched | None = None


@dataclass(frozen=True)
class StepInputs:
    """The inputs as they stood when a step began. Later ones wait for the next step."""

    step: int
    now: int
    inputs: int
    disturbances: Mapping[str, Effect]
    """By id."""
    sightings: tuple[Sighting, ...]
    decisions: tuple[Decision, ...]
    listed: frozenset[str] | None = None
    """The keys of the trains that the live feed lists, if there is one."""
    dropped: tuple[str, ...] = ()
    """Those that it has ceased to list since the step before."""
    ignored: tuple[Ignored, ...] = ()
    sighted_at: int | None = None
    """The POSIX time of the newest snapshot."""

    @property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(self.disturbances.values())


class Railway:
    """A step is `open`, `prepare`, `adopt`. Inputs may be applied at any moment in between.

    Added trains join when a step opens. `legs` and `ledger` are new objects then.
    """

    def __init__(
        self, network: Network | Legs, settings: Settings, state: State | None = None
    ) -> None:
        """A network's Legs, if they are at hand, must have the settings' rules."""
        self.settings = settings
        self.state = state or State()
        legs = network if isinstance(network, Legs) else Legs(network, settings.rules)
        self.legs = added.with_trains(legs, self.state.added)
        self.ledger = Ledger(self.legs, self.state.book)
        self.adopted: StepProblem | None = None
        """The step that was adopted last, on the tracks of its plan."""
        self._reading: Reading | None = None

    def apply(self, entry: Input) -> None:
        self.ledger.apply(entry)
        self.state.inputs += 1

    def open(self, now: int) -> StepInputs:
        self.state.step += 1
        return self._take_inputs(now)

    def prepare(self, step_inputs: StepInputs) -> StepProblem:
        """Let time pass, take in the news, and state the step's problem."""
        traffic = self._traffic_at(step_inputs)
        outlook, mode = Outlook(self.legs, traffic, step_inputs.effects), self.settings.measures
        if mode != "off":
            planner = MeasuresPlanner(
                outlook,
                step_inputs.disturbances,
                step_inputs.decisions,
                apply=mode == "apply",
                refresh=self.settings.priced,
            )
            self.state.measures, outlook = planner.updated(self.state.measures)
        decisions, searched = step_inputs.decisions, self.state.searched
        task = prepare(self.legs, traffic, outlook.conditions, decisions, self.settings, searched)
        if traffic.tracks_hold:
            task = with_offers(self.legs, traffic, task, self.settings.lead_s, searched)
        method = self.settings.method
        if self.settings.keeps_instructions and method.least_gain_s and method.traits.searches:
            moves, undoing_s = self.state.briefing.moves(), TAKING_BACK * method.least_gain_s
            task = with_standing_moves(self.legs, task, moves, undoing_s)
        return task

    def adopt(self, task: StepProblem, outcome: Outcome) -> Plan:
        """Check the step's plan and put it into force. It is returned as a plan of `adopted`."""
        task, plan = task.published(self.legs, outcome)
        self.adopted = task
        put_in_force(self._traffic, task.model, plan, task.now + self.settings.horizon_s)
        model, history = task.model, self.state.history
        is_final = self.settings.follows_news and outcome.converged
        self.state.searched = Searched.of(task.terms, model, outcome.plan) if is_final else None
        self._reading = Reading(self.legs, model, plan, task.decisions, task.problem.earliest)
        self.state.briefing = self._reading.briefing(self.state.briefing, task.now)
        time = self.legs.network.origin + task.now
        if history and history[-1].time // STEP_S == time // STEP_S:
            history.pop()
        history.append(DelayPoint(time, model.delay_s(plan), model.delay_s(task.unadvised)))
        del history[:-HISTORY_POINTS]
        return plan

    def bulletin(
        self, step_inputs: StepInputs, task: StepProblem, outcome: Outcome, plan: Plan
    ) -> Bulletin:
        """The result of the step that was adopted last."""
        assert self.adopted and self._reading, "a step has been adopted"
        legs, model, traffic = self.legs, self.adopted.model, self._traffic
        latest, until = self.state.history[-1], traffic.planned_until
        restrictions = [r for e in step_inputs.effects for r in e.restrictions if r.end > task.now]
        ahead = any(effect.begins >= until for effect in step_inputs.effects)
        ahead |= any(restriction.end > until for restriction in restrictions)
        advice = self._reading.advice(task.unadvised if self.settings.priced else None)
        running = unreported = None
        if (listed := step_inputs.listed) is not None:
            running, unreported = coverage(legs.network, task.now, listed)
        # A snapshot can't be expected to list a train that started after it.
        origin = legs.network.origin
        seen_until = min(task.now, (step_inputs.sighted_at or origin + task.now) - origin)
        delay_of = partial(DelayFigures.of, legs, traffic, model, restrictions=restrictions)
        own = delay_of(plan)
        writer = MeasuresWriter(legs, self.state.measures, step_inputs.decisions, traffic)
        measures = writer.measures()
        packages = writer.packages(blockages_in(step_inputs.disturbances, task.now), measures)
        return Bulletin(
            step=step_inputs.step,
            date=legs.network.date,
            now=task.now,
            until=until,
            strategy=self.settings.method.strategy,
            trains=len(np.unique(legs.train[model.events // 2])),
            delay_s=latest.delay_s,
            unadvised_delay_s=latest.unadvised_delay_s,
            rounds=outcome.rounds,
            converged=outcome.converged,
            round_costs=outcome.round_costs,
            areas_missing=tuple(sorted({legs.network.areas[area] for _, area in outcome.missed})),
            advice=marked(advice, legs, seen_until, listed),
            instructions=marked(self.state.briefing.current, legs, seen_until, listed),
            expired=self.state.briefing.expired,
            decisions=step_inputs.decisions,
            lapsed=tuple(d.id for d in step_inputs.decisions if d not in task.decisions),
            restrictions=tuple(restrictions),
            plan=plan,
            forecast=forecast(legs, traffic, model, plan.times, task.unadvised.times),
            history=tuple(self.state.history),
            settled=latest.delay_s == 0 and not ahead,
            inputs=step_inputs.inputs,
            added=self.state.added,
            measures=tuple(measures),
            packages=tuple(packages),
            overfull=tuple(overfull(legs, model, plan, task.now)),
            passenger_delay_s=own.passengers_s,
            unadvised_passenger_delay_s=delay_of(task.unadvised).passengers_s,
            train_delay_s=own.trains_s,
            first_come=delay_of(task.first_come(legs)) if self.settings.priced else None,
            trains_running=running,
            trains_unreported=unreported,
        )

    def change_day(self, network: Network, now: int) -> None:
        """Go on with the next day's network, between two steps. `now` is in the old one's time."""
        traffic = self._traffic_at(self._take_inputs(now))
        extra = tuple(added.carried_over(self.legs.network, network))
        legs = added.with_trains(Legs(network, self.settings.rules), extra)
        ledger = self.ledger.carried_over(legs)
        for key in self.ledger.effects.keys() - ledger.effects.keys():
            for first, end in self.ledger.effects[key].cancelled:
                traffic.cancelled[2 * first : 2 * end] = True
        self.state.measures = self.state.measures.carried_over(legs)
        cancelled = cancelled_by(legs, [*ledger.effects.values(), self.state.measures.effect(legs)])
        self.state.traffic = traffic.carried_over(self.legs, legs, cancelled)
        self.state.added, self.state.briefing, self.state.searched = extra, Briefing(), None
        self.legs, self.ledger, self.state.book = legs, ledger, ledger.book

    @property
    def _traffic(self) -> Traffic:
        if self.state.traffic is None:
            raise RuntimeError("no step has been prepared")
        return self.state.traffic

    def _take_inputs(self, now: int) -> StepInputs:
        state, book = self.state, self.ledger.book
        sightings, dropped = tuple(book.sightings.values()), tuple(sorted(book.dropped))
        book.sightings.clear()
        book.dropped.clear()
        ignored, book.ignored = tuple(book.ignored.values()), {}
        self._join([sighting.added for sighting in sightings if sighting.added])
        effects = {id_: effect.at(now) for id_, effect in self.ledger.effects.items()}
        decisions = tuple(book.decisions.values())
        return StepInputs(
            step=state.step,
            now=now,
            inputs=state.inputs,
            disturbances=effects,
            sightings=sightings,
            decisions=decisions,
            listed=None if book.listed is None else frozenset(book.listed),
            dropped=dropped,
            ignored=ignored,
            sighted_at=book.sighted_at,
        )

    def _join(self, trains: list[Train]) -> None:
        """Take added trains into the network."""
        try:
            self.ledger = self.ledger.joined_by(trains)
        except InputError:
            # The dispatcher's word goes first. The snapshot's sender has been warned, and the next
            # snapshot offers the trains again.
            return
        state, legs = self.state, self.ledger.legs
        if legs is self.legs:
            return
        state.added += legs.network.trains[len(self.legs.network.trains) :]
        state.traffic = state.traffic and state.traffic.extended(legs)
        self.legs = legs

    def _traffic_at(self, step_inputs: StepInputs) -> Traffic:
        legs, now = self.legs, step_inputs.now
        effects = (*step_inputs.effects, self.state.measures.effect(legs))
        if self.state.traffic is None:
            # A run that takes over from another finds the trains where its measures left them.
            inherited = (d.measures for d in step_inputs.decisions if d.verdict == "accept")
            effects += (effect_of(legs, filter(None, inherited)),)
            began = min([now, *(effect.begins for effect in effects)])
            self.state.traffic = Traffic.on_time(legs, began)
        traffic, searches = self.state.traffic, self.settings.method.traits.searches
        traffic.tracks_hold = self.settings.chooses_tracks and searches and legs.room is not None
        while traffic.planned_until < now:
            traffic.advance(max(traffic.now, traffic.planned_until))
            self._run_uncontrolled(Conditions.of(legs, traffic, effects), now)
        traffic.advance(now)
        was_cancelled, withdrawn = traffic.cancelled.copy(), cancelled_by(legs, effects)
        for sighting in step_inputs.sightings:
            observe(legs, traffic, sighting, withdrawn)
        for key in step_inputs.dropped:
            forget(legs, traffic, key)
        if step_inputs.listed is not None:
            reinstate(legs, traffic, was_cancelled, withdrawn)
        rewind(legs, traffic, Conditions.of(legs, traffic, effects))
        for entry in step_inputs.ignored:
            conditions = Conditions.of(legs, traffic, effects)
            take_back(legs, traffic, conditions, entry, self.settings.overhang_s)
            self.state.briefing = self.state.briefing.with_ignored(entry.decision.id)
        return traffic

    def _run_uncontrolled(self, conditions: Conditions, now: int) -> None:
        """Work out a stretch of the past that no plan covers."""
        traffic, reorders = self._traffic, self.settings.uncontrolled == "first_come"
        horizon_s = 2 * _UNCONTROLLED_STRIDE_S
        model, plan = model_of(self.legs, traffic, conditions, horizon_s, reorders=reorders)
        if reorders:
            with contextlib.suppress(NoRoomError):
                plan = solvers.keep_orders(model.problem, by_readiness(model))
        put_in_force(traffic, model, plan, min(now, traffic.now + _UNCONTROLLED_STRIDE_S))
        traffic.advance(traffic.planned_until)
        # Nobody was given these orders, so they don't bind the future.
        traffic.in_plan[:] = False
