"""A day on which delays keep coming, are learnt only as they happen, and running times vary."""

import random
from dataclasses import dataclass
from typing import Final

import numpy as np
from msgspec import structs

from wissel.advice.decisions import on_instruction
from wissel.errors import InputError
from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Decided, Disturbed, Input, Undone
from wissel.operation.settings import STEP_S
from wissel.simulation.scenario import at_departure, drawn_delays
from wissel.traffic.disturbances import Disturbance

SLOW_SHARE: Final = 0.2
"""So many of the runs over a section take longer than planned."""
SLOW_MEAN_S: Final = 20.0
IGNORED_FOR_S: Final = 5 * 60
"""For so long the trains run against an instruction that is ignored. Then it may come again."""
_HOUR_S: Final = 3600


@dataclass(frozen=True)
class NoisyDay:
    """Which day it is. Each strategy meets the same delays, at the same trains and places."""

    seed: int
    until: int
    """Trains are disturbed up to this planned time."""
    ignored_share: float = 0.0
    """The chance that an instruction isn't carried out."""

    def __post_init__(self) -> None:
        if not 0 <= self.ignored_share <= 1:
            raise InputError("the share of ignored instructions must be from 0 to 1")


class DayNews:
    """What one closed loop learns of a noisy day that it enters at `at`, step by step."""

    def __init__(self, legs: Legs, day: NoisyDay, at: int) -> None:
        self._legs, self._day = legs, day
        self.ends = day.until + _HOUR_S
        """Nothing is learnt after this. Until then, late trains meet the day's last delays."""
        self._unknown = _slow_runs(legs, day, at) | _long_stops(legs, day, at)
        """By event, the disturbances that nobody knows of yet."""
        self._known: dict[int, Disturbed] = {}
        self._judged: set[tuple[str, ...]] = set()
        self._ignored_until: dict[str, int] = {}

    def before_step(self, last: Bulletin, now: int) -> list[Input]:
        """The inputs for the step at `now`, if the trains have followed the `last` plan."""
        forecast = last.forecast
        events, times = forecast.events[forecast.in_horizon], forecast.times[forecast.in_horizon]
        # What has passed is withdrawn, so that a step's work doesn't grow all day.
        passed = self._known.keys() - set(events.tolist())
        news: list[Input] = [_withdrawal(self._known.pop(event)) for event in sorted(passed)]
        for event in events[times < now + STEP_S].tolist():
            if entry := self._unknown.pop(event, None):
                self._known[event] = entry
                news.append(entry)
        return [*news, *self._lapses(last, now)]

    def _lapses(self, last: Bulletin, now: int) -> list[Input]:
        """Ignore some of the instructions that are due, and end that for those of a while ago."""
        over = [name for name, until in self._ignored_until.items() if until <= now]
        news: list[Input] = [Undone(name) for name in over]
        self._ignored_until = {n: t for n, t in self._ignored_until.items() if n not in over}
        for instruction in last.instructions if now < self._day.until else ():
            moves = [m for m in instruction.moves if m.by_s < now + STEP_S and not m.under_way]
            moves = [move for move in moves if move.matter not in self._judged]
            self._judged.update(move.matter for move in moves)
            luck = random.Random(f"{self._day.seed} {instruction.id} {now}").random()
            if moves and luck < self._day.ignored_share:
                due = structs.replace(instruction, moves=tuple(moves))
                news.append(Decided(on_instruction(due, "reject")))
                self._ignored_until[instruction.id] = now + IGNORED_FOR_S
        return news


def _long_stops(legs: Legs, day: NoisyDay, at: int) -> dict[int, Disturbed]:
    """The paper's delays for each hour, as time lost at a station whenever the train gets there."""
    found = {}
    for end in range(at + _HOUR_S, day.until + _HOUR_S, _HOUR_S):
        for departure, minutes in drawn_delays(legs, end, f"{day.seed} {end}"):
            if legs.scheduled[departure] < day.until:
                found[departure] = _disturbed(legs, "dwell", departure, minutes)
    return found


def _slow_runs(legs: Legs, day: NoisyDay, at: int) -> dict[int, Disturbed]:
    """Each is learnt when the train should be arriving."""
    generator, entries = random.Random(f"{day.seed} runs"), legs.scheduled[0::2]
    return {
        2 * leg + 1: _disturbed(legs, "running", 2 * leg, generator.expovariate(60 / SLOW_MEAN_S))
        for leg in np.flatnonzero((at <= entries) & (entries < day.until)).tolist()
        if generator.random() < SLOW_SHARE
    }


def _disturbed(legs: Legs, kind: str, departure: int, minutes: float) -> Disturbed:
    return at_departure(legs, departure, kind, f"{kind}-{departure}", minutes)


def _withdrawal(entry: Disturbed) -> Disturbed:
    withdrawn = Disturbance(kind="withdrawn", id=entry.disturbance.id)
    return structs.replace(entry, disturbance=withdrawn)
