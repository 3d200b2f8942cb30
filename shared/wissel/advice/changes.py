"""From a plan's changed choices to what a dispatcher would say."""

import hashlib
from collections import defaultdict
from collections.abc import Container, Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from wissel.arrays import Ints
from wissel.clock import DAY_S, format_clock, format_timestamp
from wissel.model.build import Model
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
    """The same from step to step."""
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
    """What reversing it would cost. None if that is not priced, or not possible."""
    by_time: str = ""
    """The moment of `by_s`, with its date and its offset from UTC."""
    what: str = ""
    """What is to be done: the part of `text` between the place and the deadline."""
    unreported: tuple[str, ...] = ()
    """Those of its two trains that should be under way, but that the live feed doesn't list."""

    def published(self) -> dict[str, Any]:
        """The fields that programs get as JSON."""
        fields: dict[str, Any] = msgspec.to_builtins(self)
        del fields["what"]
        if not self.unreported:
            del fields["unreported"]
        return fields


def sentence(station: str, towards: str, what: str) -> str:
    return f"At {station}, towards {towards}: {what}."


def marked(advice: Advice, legs: Legs, now: int, listed: Container[str]) -> Advice:
    """The advice with a caution, if a train of it has started but is not among those `listed`."""
    trains = (
        legs.network.trains[legs.by_key[key]] for key in (advice.first_key, advice.second_key)
    )
    unseen = [t for t in trains if t.calls[0].departure <= now and t.key not in listed]
    if not unseen:
        return advice
    return msgspec.structs.replace(
        advice,
        text=f"{advice.text} The live feed lacks {' and '.join(map(train_name, unseen))}.",
        unreported=tuple(train.number for train in unseen),
    )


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
    choices: Ints


class Adviser:
    """The advice in one plan of a model."""

    def __init__(self, legs: Legs, model: Model, plan: Plan, *, priced: bool) -> None:
        self._legs, self._model, self._plan, self._priced = legs, model, plan, priced

    def advice(self) -> list[Advice]:
        """All of it, the most urgent first."""
        lines = [self._order(rows) for rows in self._stretches()]
        connections = self._model.connections
        broken = connections[self._plan.changed[connections[:, 0]]]
        lines += [self._connection(*row) for row in broken.tolist()]
        return sorted(lines, key=lambda line: (line.by_s, line.text))

    def _stretches(self) -> Iterator[Ints]:
        """The changed pairs of two trains over consecutive sections, together."""
        pairs = self._model.pairs
        pairs = pairs[self._plan.changed[pairs[:, 0]]]
        by_trains = defaultdict(list)
        for row in pairs[np.argsort(pairs[:, 2], kind="stable")].tolist():
            by_trains[self._legs.train[row[1]], self._legs.train[row[2]]].append(row)
        for rows in map(np.array, by_trains.values()):
            yield from np.split(rows, np.flatnonzero(np.diff(rows[:, 2]) > 1) + 1)

    def _order(self, rows: Ints) -> Advice:
        legs = self._legs
        ahead, behind = int(rows[0, 2]), int(rows[:, 1].min())
        what = f"{self._name(ahead)} goes before {self._name(behind)}"
        if legs.station[2 * ahead] != legs.station[2 * rows[0, 1]]:
            what += f", which is oncoming and waits at {self._station(2 * behind).name}"
        goes = self._plan.times[self._model.local(np.array([2 * ahead]))[0]]
        by_s = int(min(goes, self._model.unhindered[2 * behind]))
        route = [self._station(event) for event in (2 * ahead, *(2 * rows[:, 2] + 1))]
        return self._line(_Change("order", what, ahead, behind, route, by_s, rows[:, 0]))

    def _connection(self, choice: int, arrival: int, departure: int) -> Advice:
        feeder, leaving = arrival // 2, departure // 2
        what = f"{self._name(leaving)} doesn't wait for {self._name(feeder)}"
        by_s = int(self._plan.times[self._model.local(np.array([departure]))[0]])
        route = [self._station(departure), self._station(departure + 1)]
        choices = np.array([choice])
        return self._line(_Change("connection", what, feeder, leaving, route, by_s, choices))

    def _line(self, change: _Change) -> Advice:
        first, second = self._train(change.first), self._train(change.second)
        station, towards = change.route[0], change.route[-1]
        route = change.route if change.kind == "order" else [station]
        area = self._legs.section_area[
            self._legs.section[change.first if change.kind == "order" else change.second]
        ]
        by = format_clock(change.by_s % DAY_S, seconds=False)
        network = self._legs.network
        return Advice(
            id=short_id(change.kind, first.key, second.key, station.id, route[:2][-1].id),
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
            saves_min=self._price(change.choices) if self._priced else None,
        )

    def _price(self, choices: Ints) -> float | None:
        extra = self._reversals.extra_cost(choices)
        return None if extra is None else round(extra / 60, 1)

    @cached_property
    def _reversals(self) -> Reversals:
        return Reversals(self._model.problem, self._plan)

    def _train(self, leg: int) -> Train:
        return self._legs.network.trains[int(self._legs.train[leg])]

    def _name(self, leg: int) -> str:
        return train_name(self._train(leg))

    def _station(self, event: int) -> Station:
        return self._legs.network.stations[int(self._legs.station[event])]
