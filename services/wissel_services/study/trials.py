"""Running one piece of a study."""

import functools
import time
from collections.abc import Iterator
from typing import Final

import numpy as np
from msgspec import structs

from wissel import solvers
from wissel.clock import DAY_S
from wissel.dmpc.method import TRAITS, Method, Strategy
from wissel.dmpc.steady import USUAL_LEAST_GAIN_S
from wissel.dmpc.step import plan_step
from wissel.network.areas.partition import split_network
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel.operation.railway import Railway
from wissel.operation.settings import OVERHANG_S, STEP_S, Settings
from wissel.operation.step_problem import StepProblem
from wissel.problem import Plan, Problem
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.loop import Simulation, simulate
from wissel.simulation.noisy_day import NoisyDay
from wissel.simulation.rivals import simulate_uncontrolled
from wissel.simulation.scenario import random_delays
from wissel.solvers.proving import refine_by_search
from wissel.solvers.relaxation import Relaxation
from wissel_services.study.design import (
    AREA_COUNTS,
    AREA_STRATEGIES,
    RIVALS,
    STEP_HORIZON_MIN,
    DayResult,
    Piece,
    Result,
    StudySetup,
)

_PROOF_WORK: Final = 2_000_000
"""The work allowed for proving one cluster. Unlike a time limit, it is the same on any machine."""


class Trials:
    """Runs a study's pieces on one network."""

    def __init__(self, network: Network, setup: StudySetup) -> None:
        self._network, self._setup = network, setup
        self._legs = Legs(network, setup.rules)

    def run(self, piece: Piece) -> list[Result]:
        if piece.loop and piece.part == "day":
            return [self._noisy_day(piece.scenario, *piece.loop, piece.ignored_percent)]
        if piece.loop:
            return [self._closed_loop(piece.scenario, *piece.loop)]
        if piece.part == "areas":
            return list(self._by_areas(piece.scenario))
        return list(self._by_strategy(piece.scenario))

    def _by_strategy(self, scenario: int) -> Iterator[Result]:
        task, areas = self._task(self._network, scenario), len(self._network.areas)
        result, plan = self._step(task, "global", 1)
        yield structs.replace(result, optimum_s=_optimum(task.problem, plan))
        for strategy in RIVALS:
            yield self._step(task, strategy, areas)[0]

    def _by_areas(self, scenario: int) -> Iterator[Result]:
        yield self._step(self._task(self._network, scenario), "global", 1)[0]
        for areas, network in self._splits.items():
            task = self._task(network, scenario)
            for strategy in AREA_STRATEGIES:
                yield self._step(task, strategy, areas)[0]

    @functools.cached_property
    def _splits(self) -> dict[int, Network]:
        """The network split in several ways, by number of areas. A small one may get fewer."""
        splits = (split_network(self._network, count) for count in AREA_COUNTS)
        return {len(network.areas): network for network in splits}

    def _method(self, strategy: Strategy) -> Method:
        return Method(strategy=strategy, max_rounds=self._setup.max_rounds)

    def _settings(self, strategy: Strategy, horizon_min: int) -> Settings:
        return Settings(
            method=self._method(strategy),
            rules=self._setup.rules,
            horizon_s=60 * horizon_min,
            uncontrolled="timetable",
            priced=False,
            chooses_tracks=True,
            keeps_instructions=True,
        )

    def _task(self, network: Network, scenario: int) -> StepProblem:
        railway = Railway(network, self._settings("global", STEP_HORIZON_MIN))
        for delay in random_delays(railway.legs, self._setup.at, scenario):
            railway.apply(delay)
        return railway.prepare(railway.open(self._setup.at))

    def _step(self, task: StepProblem, strategy: Strategy, areas: int) -> tuple[Result, Plan]:
        began = time.process_time()
        outcome = plan_step(task.problem, self._method(strategy), task.start)
        cpu_s = time.process_time() - began
        plan, model = task.accept(outcome), task.model
        result = Result(
            strategy=strategy,
            areas=areas,
            horizon_min=STEP_HORIZON_MIN,
            delay_s=model.delay_s(plan),
            breaks=int(plan.changed[model.connections[:, 0]].sum()),
            cost_s=plan.cost,
            cpu_s=(round(cpu_s, 5),),
            finished=outcome.converged,
        )
        return result, outcome.plan

    def _closed_loop(self, scenario: int, strategy: Strategy, horizon_min: int) -> Result:
        legs, at = self._legs, self._setup.at
        settings = self._settings(strategy, horizon_min)
        settings = structs.replace(settings, lead_s=STEP_S, overhang_s=OVERHANG_S)
        delays = random_delays(legs, at, scenario)
        clock: list[float] = []
        if not TRAITS[strategy].reorders:
            run = simulate_uncontrolled(legs, settings, at, delays)
        else:
            dispatch = LocalDispatch(legs, settings)
            clock.append(time.process_time())
            run = simulate(
                dispatch, legs, settings, at, delays, lambda _: clock.append(time.process_time())
            )
        return self._loop_result(run, settings, clock)

    def _noisy_day(
        self, scenario: int, strategy: Strategy, horizon_min: int, ignored: int
    ) -> Result:
        """From the day's first departure to its last, with the steady plans that people get."""
        legs, settings = self._legs, self._settings(strategy, horizon_min)
        method = structs.replace(settings.method, least_gain_s=USUAL_LEAST_GAIN_S)
        settings = structs.replace(settings, method=method, lead_s=STEP_S, overhang_s=OVERHANG_S)
        is_today = np.array([train.date == self._network.date for train in self._network.trains])
        departures = legs.scheduled[0::2][is_today[legs.train]]
        at = int(departures.min()) // STEP_S * STEP_S - STEP_S
        day = NoisyDay(scenario, min(int(departures.max()) + 1, DAY_S), ignored / 100)
        run = simulate(LocalDispatch(legs, settings), legs, settings, at, [], day=day)
        tally = run.instructions
        measured = DayResult(
            ignored_percent=ignored,
            hours=(day.until - at) / 3600,
            train_delay_s=run.figures(legs).trains_s,
            carried_out=len(tally.carried_out),
            given=tally.given,
            withdrawn=tally.withdrawn,
            firm=tally.firm,
            firm_withdrawn=tally.firm_withdrawn,
        )
        return structs.replace(self._loop_result(run, settings, []), day=measured)

    def _loop_result(self, run: Simulation, settings: Settings, clock: list[float]) -> Result:
        """`clock` has the processor time before the first step, and after each."""
        breaks, method = _missed_connections(self._legs, run), settings.method
        cost_s = run.delay_s + breaks * settings.rules.connection_penalty_s
        return Result(
            strategy=method.strategy,
            areas=1 if method.traits.scope == "country" else len(self._network.areas),
            horizon_min=settings.horizon_s // 60,
            delay_s=run.delay_s,
            breaks=breaks,
            cost_s=cost_s if run.passenger_delay_s is None else run.passenger_delay_s,
            cpu_s=tuple(np.diff(clock).round(5).tolist()),
            finished=run.last.settled,
        )


def _missed_connections(legs: Legs, run: Simulation) -> int:
    arrival, departure, seconds = legs.connections.T
    return int((run.ran[departure] & (run.times[departure] < run.times[arrival] + seconds)).sum())


def _optimum(problem: Problem, plan: Plan) -> float | None:
    """The least possible cost, if a fixed amount of work proves it. It may be below the plan's."""
    relaxation = Relaxation(problem, solvers.floor_times(problem), plan, None)
    while refine_by_search(relaxation, None, _PROOF_WORK):
        pass
    best = relaxation.plan()
    return best.cost if best.optimal else None
