"""From a plan's changed choices to what a dispatcher would say."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from wissel.advice.stretches import Stretch, first_leg
from wissel.advice.timing import Timing
from wissel.clock import DAY_S, format_clock, format_timestamp
from wissel.model.build import Model
from wissel.model.prices import as_in_the_paper
from wissel.network.legs import Legs
from wissel.network.types import Station, Train
from wissel.problem import Plan
from wissel.solvers import Reversals


class Advice(Struct, frozen=True, kw_only=True):
    """One change from the timetable.

    For an order, `first` goes before `second`. For a connection, `second` doesn't wait for
    `first`.
    """

    id: str
    """The same from step to step, also when the trains have passed the first stations."""
    kind: Literal["order", "connection"]
    text: str
    area: str
    station: str
    towards: str
    first: str
    second: str
    first_key: str
    second_key: str
    route: tuple[str, ...]
    """The ids of the stations over which it holds; just one for a connection."""
    by: str
    by_s: int
    saves_min: float | None
    """What reversing it would cost, at most what the plan saves. None if that isn't known."""
    by_time: str = ""
    """The moment of `by_s`, with its date and its offset from UTC."""
    what: str = ""
    """What is to be done: the part of `text` between the place and the deadline."""
    unreported: tuple[str, ...] = ()
    """Those of its two trains that should be under way, but that the live feed doesn't list."""
    saves_passenger_min: float | None = None
    """As `saves_min`, in the passengers' estimated delay. None without boardings."""

    def published(self) -> dict[str, Any]:
        """The fields that programs get as JSON."""
        fields: dict[str, Any] = msgspec.to_builtins(self)
        del fields["what"]
        if not self.unreported:
            del fields["unreported"]
        if self.saves_passenger_min is None:
            del fields["saves_passenger_min"]
        return fields


def sentence(station: str, towards: str, what: str) -> str:
    return f"At {station}, towards {towards}: {what}."


def short_id(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def train_name(train: Train) -> str:
    return train.number if train.number == train.kind else f"{train.kind} {train.number}".strip()


class _Change(NamedTuple):
    kind: Literal["order", "connection"]
    what: str
    first: int
    second: int
    """The two trains' legs."""
    route: list[Station]
    by_s: int
    choices: Sequence[int]
    began: int
    """The departure with which the change began. That may be before what is left of `route`."""


class Adviser:
    """The advice in one plan of a model.

    `unadvised` is the plan that keeps every order; without it, the advice isn't priced.
    """

    def __init__(
        self, legs: Legs, model: Model, plan: Plan, timing: Timing, unadvised: Plan | None
    ) -> None:
        self._legs, self._model, self._plan = legs, model, plan
        self._timing, self._unadvised = timing, unadvised
        self._saved_s = model.delay_s(unadvised) - model.delay_s(plan) if unadvised else 0

    def advice(self, stretches: Iterable[Stretch], deadlines: Mapping[int, int]) -> list[Advice]:
        """All of it, the most urgent first. `deadlines` are by each stretch's first choice."""
        lines = [self._order(stretch, deadlines) for stretch in stretches]
        connections = self._model.connections
        broken = connections[self._plan.changed[connections[:, 0]]]
        lines += [self._connection(*row) for row in broken.tolist()]
        return sorted(lines, key=lambda line: (line.by_s, line.text))

    def _order(self, stretch: Stretch, deadlines: Mapping[int, int]) -> Advice:
        legs, timing = self._legs, self._timing
        ahead, behind = (event // 2 for event in stretch.entries)
        what = f"{self._name(ahead)} goes before {self._name(behind)}"
        if stretch.is_opposing(legs):
            what += f", which is oncoming and waits at {self._station(2 * behind).name}"
        soonest = int(min(timing.times[2 * ahead], timing.soonest[2 * behind]))
        by_s = deadlines.get(stretch.choices[0], soonest)
        route = [legs.network.stations[station] for station in stretch.stations(legs)]
        began = 2 * first_leg(legs, timing, stretch)
        change = _Change("order", what, ahead, behind, route, by_s, stretch.choices, began)
        return self._line(change)

    def _connection(self, choice: int, arrival: int, departure: int) -> Advice:
        feeder, leaving = arrival // 2, departure // 2
        what = f"{self._name(leaving)} doesn't wait for {self._name(feeder)}"
        by_s = int(self._timing.times[departure])
        route = [self._station(departure), self._station(departure + 1)]
        change = _Change("connection", what, feeder, leaving, route, by_s, [choice], departure)
        return self._line(change)

    def _line(self, change: _Change) -> Advice:
        first, second = self._train(change.first), self._train(change.second)
        station, towards = change.route[0], change.route[-1]
        route = change.route if change.kind == "order" else [station]
        area = self._legs.section_area[
            self._legs.section[change.first if change.kind == "order" else change.second]
        ]
        by, network = format_clock(change.by_s % DAY_S, seconds=False), self._legs.network
        ends = (self._station(change.began + k).id for k in (0, change.kind == "order"))
        return Advice(
            id=short_id(change.kind, first.key, second.key, *ends),
            kind=change.kind,
            text=f"{sentence(station.name, towards.name, change.what)} Decide by {by}.",
            what=change.what,
            area=network.areas[area],
            station=station.name,
            towards=towards.name,
            first=first.number,
            second=second.number,
            first_key=first.key,
            second_key=second.key,
            route=tuple(stop.id for stop in route),
            by=by,
            by_s=change.by_s,
            by_time=format_timestamp(network.origin + change.by_s, network.timezone),
            saves_min=self._saves_min(change.choices),
            saves_passenger_min=self._saves_passenger_min(change.choices),
        )

    def _saves_min(self, choices: Sequence[int]) -> float | None:
        if self._unadvised is None:
            return None
        return _price(self._for_trains, choices, self._saved_s)

    def _saves_passenger_min(self, choices: Sequence[int]) -> float | None:
        if self._unadvised is None or not self._legs.has_boardings:
            return None
        return _price(self._for_passengers, choices, self._unadvised.cost - self._plan.cost)

    @cached_property
    def _for_trains(self) -> Reversals:
        return Reversals(*as_in_the_paper(self._legs, self._model, self._plan))

    @cached_property
    def _for_passengers(self) -> Reversals:
        return Reversals(self._model.problem, self._plan)

    def _train(self, leg: int) -> Train:
        return self._legs.network.trains[int(self._legs.train[leg])]

    def _name(self, leg: int) -> str:
        return train_name(self._train(leg))

    def _station(self, event: int) -> Station:
        return self._legs.network.stations[int(self._legs.station[event])]


def _price(reversals: Reversals, choices: Sequence[int], plan_saves_s: float) -> float | None:
    """Whoever ignores a line can also keep every order, so it saves no more than the plan."""
    extra = reversals.extra_cost(np.array(choices))
    return None if extra is None else round(min(extra, max(0, plan_saves_s)) / 60, 1)
