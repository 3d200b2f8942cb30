"""The same traffic under rules that plan nothing, and a closed loop compared with them."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import structs

from wissel.advice.forecast import Forecast
from wissel.dmpc.method import Method
from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.settings import Settings
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.loop import Simulation, simulate
from wissel.simulation.noisy_day import NoisyDay


def simulate_first_come(
    legs: Legs,
    settings: Settings,
    at: int,
    inputs: Sequence[Input],
    on_step: Callable[[Bulletin], object] = lambda bulletin: None,
    day: NoisyDay | None = None,
) -> Simulation:
    """The same traffic under first come, first served, with the same measures if they apply."""
    measures = "apply" if settings.measures == "apply" else "off"
    settings = structs.replace(
        settings, method=Method(strategy="first_come"), priced=False, measures=measures
    )
    return _by_rule(legs, settings, at, inputs, on_step, day)


def simulate_uncontrolled(
    legs: Legs,
    settings: Settings,
    at: int,
    inputs: Sequence[Input],
    on_step: Callable[[Bulletin], object] = lambda bulletin: None,
    day: NoisyDay | None = None,
) -> Simulation:
    """The same traffic, with every order that can still change kept as in the timetable."""
    settings = structs.replace(
        settings, method=Method(strategy="none"), lead_s=0, priced=False, measures="off"
    )
    return _by_rule(legs, settings, at, inputs, on_step, day)


def _by_rule(
    legs: Legs,
    settings: Settings,
    at: int,
    inputs: Sequence[Input],
    on_step: Callable[[Bulletin], object],
    day: NoisyDay | None,
) -> Simulation:
    """A rule needs no instructions, so none are ignored."""
    day = day and dataclasses.replace(day, ignored_share=0)
    return simulate(LocalDispatch(legs, settings), legs, settings, at, inputs, on_step, day=day)


def compared(legs: Legs, run: Simulation, baseline: Simulation, rival: Simulation) -> Bulletin:
    """A whole simulation as one bulletin: what happened, against no control and first come."""
    first, last = run.first, run.last
    before = first.forecast.events[~first.forecast.in_horizon]
    events = np.union1d(np.flatnonzero(run.ran), before)
    forecast = Forecast(
        events=events,
        times=run.times[events],
        unadvised=baseline.times[events],
        in_horizon=run.ran[events],
        cancelled=run.cancelled,
        skipped=tuple(sorted({*first.forecast.skipped, *last.forecast.skipped})),
        turns=run.turns,
        diverted=run.diverted,
    )
    return structs.replace(
        first,
        until=last.until,
        trains=len(np.unique(legs.train[np.flatnonzero(run.ran) // 2])),
        delay_s=run.delay_s,
        unadvised_delay_s=baseline.delay_s,
        passenger_delay_s=run.passenger_delay_s,
        unadvised_passenger_delay_s=baseline.passenger_delay_s,
        train_delay_s=run.figures(legs).trains_s,
        first_come=rival.figures(legs),
        advice=run.advice,
        instructions=tuple(run.instructions.carried_out),
        overfull=run.overfull,
        measures=run.measures,
        packages=run.packages,
        forecast=forecast,
        history=last.history,
    )
