"""The closed loop (the paper's section 2.2): a step a minute until no delay is left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from wissel.advice.changes import Advice
from wissel.advice.overfull import Overfull
from wissel.arrays import Flags, Ints
from wissel.measures.published import Measure, Package
from wissel.network.legs import Legs
from wissel.network.types import LAST_S
from wissel.operation.bulletin import Bulletin
from wissel.operation.figures import DelayFigures
from wissel.operation.inputs import Disturbed, Input
from wissel.operation.settings import STEP_S, Settings
from wissel.simulation.dispatch import Dispatch
from wissel.simulation.noisy_day import DayNews, NoisyDay
from wissel.simulation.tally import InstructionTally

# Under a rule, a step without news decides nothing anew, so fewer steps will do.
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
    diverted: tuple[tuple[int, int], ...] = ()
    """As in a Forecast: the legs that were run on another track."""

    def figures(self, legs: Legs) -> DelayFigures:
        events = np.flatnonzero(self.ran)
        trains_s = legs.train_delay_s(events, self.times[events])
        return DelayFigures(self.delay_s, trains_s, self.passenger_delay_s)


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
    day: NoisyDay | None = None,
) -> Simulation:
    """Run until every train is on time, or until the network's timetable runs out.

    On a noisy `day`, more disturbances come as the trains run, and the loop lasts to its end.
    """
    noise, arisen = day and DayNews(legs, day, at), list[Input]()
    waiting = sorted(inputs, key=lambda entry: known_at(entry, at))
    times, ran = legs.scheduled.copy(), np.zeros(len(legs.scheduled), dtype=np.bool_)
    cancelled, skipped = np.zeros(legs.count, np.bool_), np.zeros(len(times), np.bool_)
    advice: list[Advice] = []
    seconds: list[float] = []
    overfull: dict[str, Overfull] = {}
    measures: dict[str, Measure] = {}
    packages: dict[str, Package] = {}
    turns: set[tuple[int, int]] = set()
    track = legs.track.copy()
    now, first, instructions = at, None, InstructionTally()
    while True:
        news = [entry for entry in waiting if known_at(entry, at) <= now]
        del waiting[: len(news)]
        bulletin = dispatch.step(now, [*news, *arisen])
        on_step(bulletin)
        instructions.add(bulletin)
        first = first or bulletin
        seconds.append(bulletin.seconds)
        until_news = known_at(waiting[0], at) - now if waiting else LAST_S
        noise = noise if noise and now < noise.ends else None
        now += STEP_S if noise else _pause(settings, step_s, until_news)
        arisen = noise.before_step(bulletin, now) if noise else []
        is_calm = bulletin.settled and not waiting and (day is None or now > day.until)
        over = is_calm or now + settings.horizon_s > LAST_S
        forecast = bulletin.forecast
        # A late report can take back an event that was taken to have happened.
        planned = forecast.events[forecast.in_horizon]
        times[forecast.events] = forecast.times
        ran[planned] = over | (times[planned] < now)
        cancelled[forecast.cancelled] = skipped[list(forecast.skipped)] = True
        track[forecast.events // 2] = forecast.tracks(legs)[forecast.events // 2]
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
            diverted = np.flatnonzero((track != legs.track) & ran[1::2])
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
                diverted=tuple(zip(diverted.tolist(), track[diverted].tolist(), strict=True)),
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
    if settings.method.traits.searches:
        return step_s
    longest = min(_UNCONTROLLED_STEP_S, settings.horizon_s // 2, until_news)
    return max(1, longest // STEP_S) * STEP_S
