"""A step's result for people: the advice, the forecast and the figures."""

import datetime as dt
from typing import Any, Final

import msgspec
from msgspec import Struct

from wissel.advice.changes import Advice
from wissel.advice.decisions import Decision
from wissel.advice.forecast import Forecast
from wissel.advice.instructions import Instruction
from wissel.advice.overfull import Overfull
from wissel.clock import format_clock
from wissel.measures.published import Measure, Package
from wissel.network.types import Train
from wissel.operation.figures import DelayFigures
from wissel.problem import Plan
from wissel.traffic.effects import Restriction

AREA_LISTS: Final = ("advice", "instructions", "measures", "overfull")
"""The lists in a summary of which each item has an `area`."""


def only_area(summary: dict[str, Any], area: str) -> dict[str, Any]:
    """A summary with just one area's items. Its figures stay those of the whole network."""
    lists = {name: [i for i in summary[name] if i["area"] == area] for name in AREA_LISTS}
    return summary | lists


class DelayPoint(Struct, frozen=True, array_like=True):
    """The horizon's delay at one step, in seconds."""

    time: int
    """POSIX time, so that it holds across midnight."""
    delay_s: int
    unadvised_delay_s: int


class Bulletin(Struct, frozen=True, kw_only=True, eq=False):
    """All times count from the origin of `date`."""

    step: int
    date: dt.date
    now: int
    until: int
    strategy: str
    trains: int
    delay_s: int
    unadvised_delay_s: int
    rounds: int
    converged: bool
    round_costs: tuple[float | None, ...]
    areas_missing: tuple[str, ...]
    advice: tuple[Advice, ...]
    decisions: tuple[Decision, ...]
    lapsed: tuple[str, ...]
    """The ids of decisions that can no longer be kept."""
    restrictions: tuple[Restriction, ...]
    plan: Plan
    """For the step's problem before any choice was locked."""
    forecast: Forecast
    history: tuple[DelayPoint, ...]
    settled: bool
    """No train is late, and no known disturbance lies ahead."""
    inputs: int
    """How many of the run's inputs this plan has taken in."""
    seconds: float = 0.0
    added: tuple[Train, ...] = ()
    """The trains that have joined the day's network. The forecast numbers them after its own."""
    trains_running: int | None = None
    """How many trains the timetable has under way. None without a live feed."""
    trains_unreported: int | None = None
    """How many of those the live feed doesn't list."""
    overfull: tuple[Overfull, ...] = ()
    measures: tuple[Measure, ...] = ()
    packages: tuple[Package, ...] = ()
    passenger_delay_s: float | None = None
    """An estimate. None unless the network has boardings."""
    unadvised_passenger_delay_s: float | None = None
    instructions: tuple[Instruction, ...] = ()
    expired: tuple[Instruction, ...] = ()
    """The instructions whose deadline has passed in the last half hour, the newest first."""
    train_delay_s: int | None = None
    """Each train's delay at its last stop in the horizon, summed."""
    first_come: DelayFigures | None = None
    """The delay under first come, first served. None in a step that isn't priced."""

    @property
    def passenger_delay_min(self) -> float | None:
        return None if self.passenger_delay_s is None else round(self.passenger_delay_s / 60, 1)

    def delays(self) -> dict[str, Any]:
        """The summary's figures of delay, in minutes."""
        rival = self.first_come
        return {
            "train_delay_min": _minutes(self.train_delay_s),
            "train_delay_first_come_min": _minutes(rival.trains_s) if rival else None,
            "delay_without_control_min": self.unadvised_delay_s / 60,
            "delay_first_come_min": _minutes(rival.events_s) if rival else None,
            "delay_min": self.delay_s / 60,
            "passenger_delay_min": self.passenger_delay_min,
            "passenger_delay_first_come_min": _minutes(rival.passengers_s, 1) if rival else None,
        }

    def summary(self) -> dict[str, Any]:
        """What `plan --json` prints, the gateway serves and the bus announces."""
        return {
            "step": self.step,
            "date": self.date.isoformat(),
            "at": format_clock(self.now),
            "strategy": self.strategy,
            "trains": self.trains,
            **self.delays(),
            "rounds": self.rounds,
            "converged": self.converged,
            "seconds": round(self.seconds, 4),
            "areas_missing": list(self.areas_missing),
            "inputs": self.inputs,
            "trains_running": self.trains_running,
            "trains_unreported": self.trains_unreported,
            "measures": msgspec.to_builtins(list(self.measures)),
            "packages": msgspec.to_builtins(list(self.packages)),
            "overfull": msgspec.to_builtins(list(self.overfull)),
            "instructions": [instruction.published() for instruction in self.instructions],
            "advice": [line.published() for line in self.advice],
        }


def _minutes(seconds: float | None, digits: int | None = None) -> float | None:
    if seconds is None:
        return None
    return seconds / 60 if digits is None else round(seconds / 60, digits)
