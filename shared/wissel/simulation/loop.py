"""The closed loop (the paper's section 2.2): a step a minute until no delay is left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from msgspec import structs

from wissel.advice.changes import Advice
from wissel.advice.forecast import Forecast
from wissel.advice.overfull import Overfull
from wissel.arrays import Flags, Ints
from wissel.dmpc.method import Method
from wissel.measures.published import Measure, Package
from wissel.network.legs import Legs
from wissel.network.types import LAST_S
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Disturbed, Input
from wissel.operation.settings import STEP_S, Settings
from wissel.simulation.dispatch import Dispatch, LocalDispatch
from wissel.simulation.tally import InstructionTally

# Without control no step decides anything, so fewer steps give the same timetable.
_UNCONTROLLED_STEP_S: Final = 15 * 60


@dataclass(frozen=True)
class Simulation:
    """How a closed loop went."""

    times: Ints
    """For every event of the network, when it happened, where `ran` says so."""
    ran: Flags
    """The events that happened under control."""
    delay_s: int
    advice: tuple[Advice, ...]
    """The advice that was carried out, in order."""
    instructions: InstructionTally
    step_seconds: tuple[float, ...]
    first: Bulletin
    last: Bulletin
    cancelled: Ints
    """The legs that didn't run."""
    measures: tuple[Measure, ...]
    """Those that were carried out, or were proposed until it was too late."""
    packages: tuple[Package, ...]
    overfull: tuple[Overfull, ...] = ()
    """Each place that came to hold more trains than it has tracks, the first time that it did."""
    passenger_delay_s: float | None = None
    """An estimate. None unless the network has boardings."""
    turns: tuple[tuple[int, int], ...] = ()
    """As in a Forecast: those that were made."""


def known_at(entry: Input, at: int) -> int:
    """When a simulation that starts at `at` learns of an input."""
    return entry.near if isinstance(entry, Disturbed) and entry.disturbance.known_at else at


def simulate(
    dispatch: Dispatch,
    legs: Legs,
    settings: Settings,
    at: int,
    inputs: Sequence[Input],
    on_step: Callable[[Bulletin], object] = lambda bulletin: None,
    step_s: int = STEP_S,
) -> Simulation:
    """Run until every train is on time, or until the network's timetable runs out."""
    waiting = sorted(inputs, key=lambda entry: known_at(entry, at))
    times, ran = legs.scheduled.copy(), np.zeros(len(legs.scheduled), dtype=np.bool_)
    cancelled, skipped = np.zeros(legs.count, np.bool_), np.zeros(len(times), np.bool_)
    advice: list[Advice] = []
    seconds: list[float] = []
    overfull: dict[str, Overfull] = {}
    measures: dict[str, Measure] = {}
    packages: dict[str, Package] = {}
    turns: set[tuple[int, int]] = set()
    now, first, instructions = at, None, InstructionTally()
    while True:
        news = [entry for entry in waiting if known_at(entry, at) <= now]
        del waiting[: len(news)]
        bulletin = dispatch.step(now, news)
        on_step(bulletin)
        instructions.add(bulletin)
        first = first or bulletin
        seconds.append(bulletin.seconds)
        now += _pause(settings, step_s, known_at(waiting[0], at) - now if waiting else LAST_S)
        over = (bulletin.settled and not waiting) or now + settings.horizon_s > LAST_S
        forecast = bulletin.forecast
        # A late report can take back an event that was taken to have happened.
        planned = forecast.events[forecast.in_horizon]
        times[forecast.events] = forecast.times
        ran[planned] = over | (times[planned] < now)
        cancelled[forecast.cancelled] = skipped[list(forecast.skipped)] = True
        turns |= {turn for turn in forecast.turns if ran[turn[1]]}
        advice += _carried_out(legs, bulletin, now, advice)
        measures = {id_: each for id_, each in measures.items() if each.by_s < bulletin.now}
        measures |= {each.id: each for each in bulletin.measures}
        # Once a blockage is over, its package no longer says what it saves.
        packages |= {
            p.id: p for p in bulletin.packages if p.id not in packages or p.late_trains is not None
        }
        for place in bulletin.overfull:
            if over or place.at_s < now:
                overfull.setdefault(place.place, place)
        if over:
            instructions.finish()
            delay_s = int(np.maximum(times - legs.scheduled, 0)[ran].sum())
            cancelled &= ~ran[1::2]
            lost_s = None
            if legs.has_boardings:
                counted = ran | (np.repeat(cancelled, 2) & (legs.scheduled >= at))
                lost_s = legs.passengers.loss_s(times, cancelled, counted, skipped)
            return Simulation(
                times=times,
                ran=ran,
                delay_s=delay_s,
                advice=tuple(sorted(advice, key=lambda line: line.by_s)),
                instructions=instructions,
                step_seconds=tuple(seconds),
                first=first,
                last=bulletin,
                overfull=tuple(overfull.values()),
                passenger_delay_s=lost_s,
                cancelled=np.flatnonzero(cancelled),
                measures=tuple(sorted(measures.values(), key=lambda each: each.by_s)),
                packages=tuple(packages.values()),
                turns=tuple(sorted(turns)),
            )


def simulate_uncontrolled(
    legs: Legs, settings: Settings, at: int, inputs: Sequence[Input]
) -> Simulation:
    """The same traffic, with every order that can still change kept as in the timetable."""
    settings = structs.replace(
        settings, method=Method(strategy="none"), lead_s=0, priced=False, measures="off"
    )
    return simulate(LocalDispatch(legs, settings), legs, settings, at, inputs)


def compared(legs: Legs, run: Simulation, baseline: Simulation) -> Bulletin:
    """A whole simulation as one bulletin: what happened, against what would have."""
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
    )
    return structs.replace(
        first,
        until=last.until,
        trains=len(np.unique(legs.train[np.flatnonzero(run.ran) // 2])),
        delay_s=run.delay_s,
        unadvised_delay_s=baseline.delay_s,
        passenger_delay_s=run.passenger_delay_s,
        unadvised_passenger_delay_s=baseline.passenger_delay_s,
        advice=run.advice,
        instructions=tuple(run.instructions.carried_out),
        overfull=run.overfull,
        measures=run.measures,
        packages=run.packages,
        forecast=forecast,
        history=last.history,
    )


def _carried_out(legs: Legs, bulletin: Bulletin, now: int, earlier: list[Advice]) -> list[Advice]:
    """The advice whose train leaves before `now`, unless it only goes on from earlier advice."""
    forecast, stations = bulletin.forecast, legs.network.stations
    leaving = forecast.events[forecast.in_horizon & (forecast.times < now)]
    leaving = leaving[leaving % 2 == 0].tolist()
    left = {(int(legs.train[event // 2]), stations[legs.station[event]].id) for event in leaving}
    return [
        line
        for line in bulletin.advice
        if (legs.by_key[line.first_key if line.kind == "order" else line.second_key], line.route[0])
        in left
        and not any(_continues(line, before) for before in earlier)
    ]


def _continues(line: Advice, before: Advice) -> bool:
    same_trains = (line.first_key, line.second_key) == (before.first_key, before.second_key)
    return same_trains and line.kind == before.kind and line.route[0] in before.route


def _pause(settings: Settings, step_s: int, until_news: int) -> int:
    if settings.method.traits.reorders:
        return step_s
    longest = min(_UNCONTROLLED_STEP_S, settings.horizon_s // 2, until_news)
    return max(1, longest // STEP_S) * STEP_S
