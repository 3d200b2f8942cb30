"""Instructions: a plan's moves, gathered so that a dispatcher can follow them."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from typing import Any, Final, Literal

import msgspec
import numpy as np
from msgspec import Struct

from wissel.advice.changes import short_id
from wissel.advice.moves import Move
from wissel.advice.timing import Timing
from wissel.advice.wording import Wording, clock, gains_and_losses, is_hold
from wissel.clock import format_timestamp
from wissel.model.build import Model
from wissel.network.legs import Legs

MANY_TRAINS: Final = 3
"""So many instructions for one track out of a station become one departure order."""


class Involved(Struct, frozen=True, kw_only=True):
    """A train in an instruction."""

    train: str
    key: str
    station_id: str
    time_s: int
    """When it leaves that station, or arrives there if that is what matters."""
    gains_min: float
    """What it gains there, against doing otherwise. A loss is negative."""


class Instruction(Struct, frozen=True, kw_only=True):
    """All that is asked of one train at one station, or a departure order for several."""

    id: str
    """The same for as long as anything is asked of that train, or that track, at the station."""
    kind: Literal["hold", "go", "departure_order"]
    text: str
    what: str
    """What is to be done: `text` without the minutes and the deadline."""
    area: str
    station: str
    station_id: str
    towards: str
    train: str
    """Its number. In a departure order, that of the train whose move is due first."""
    train_key: str
    by: str
    by_s: int
    by_time: str
    trains: tuple[Involved, ...]
    moves: tuple[Move, ...]
    unreported: tuple[str, ...] = ()
    """Those of its trains that should be under way, but that the live feed doesn't list."""
    accepted: bool = False
    """Whether a dispatcher has accepted all of its moves."""
    ignored: bool = False
    """For one that has expired, whether a dispatcher has said that it didn't happen."""
    provisional: bool = False
    """Whether it is only expected so far. It is firm as soon as one of its moves is."""

    def published(self) -> dict[str, Any]:
        """The fields that programs get as JSON."""
        fields: dict[str, Any] = msgspec.to_builtins(self)
        for name in ("what", "moves", "ignored", *(() if self.unreported else ("unreported",))):
            del fields[name]
        return fields


class Instructor:
    """Gathers moves into instructions. `accepted` has the `matter` of each accepted move."""

    def __init__(
        self, legs: Legs, model: Model, timing: Timing, accepted: Container[tuple[str, ...]]
    ) -> None:
        self._legs, self._model, self._timing, self._accepted = legs, model, timing, accepted
        self._wording = Wording(legs)
        # A train for the wrong track leaves from its own side, in turn with the trains there.
        self._track = np.where((model.track ^ legs.track) % 2, legs.track, model.track)

    def instructions(
        self, moves: Mapping[int, Sequence[Move]], standing: Container[str]
    ) -> list[Instruction]:
        """The most urgent first. A departure order whose id is among those `standing` stays one."""
        by_track: dict[str, list[int]] = defaultdict(list)
        found = []
        for event in sorted(moves, key=lambda event: (self._timing.times[event], event)):
            if event % 2 or {move.kind for move in moves[event]} == {"track"}:
                found.append(self._for_train(event, moves[event]))
            elif moves[event]:
                by_track[self._track_id(event)].append(event)
        for name, events in by_track.items():
            if name in standing or _need_an_order([moves[event] for event in events]):
                found.append(self._for_track(name, events, moves))
            else:
                found += [self._for_train(event, moves[event]) for event in events]
        return sorted(found, key=lambda each: (each.by_s, each.text))

    def _for_train(self, event: int, moves: Sequence[Move]) -> Instruction:
        what = self._wording.for_train(event, int(self._timing.times[event]), moves)
        kind: Literal["hold", "go"] = "hold" if is_hold(moves) else "go"
        return self._instruction(place_id(self._legs, event), kind, what, {event: moves})

    def _for_track(
        self, name: str, events: list[int], moves: Mapping[int, Sequence[Move]]
    ) -> Instruction:
        own = {event: moves[event] for event in events}
        times, every = self._timing.times, [move for each in own.values() for move in each]
        following = [move.closes_s for move in every if move.kind == "order" and not move.oncoming]
        first, last = min([times[events[0]], *following]), times[events[-1]]
        leaving = [e for e in self._leaving_as(events[0]) if first <= times[e] <= last]
        departures = sorted(((e, int(times[e])) for e in leaving), key=lambda each: each[1])
        what = self._wording.for_order(departures, every)
        return self._instruction(name, "departure_order", what, own)

    def _instruction(
        self,
        name: str,
        kind: Literal["hold", "go", "departure_order"],
        what: str,
        moves: Mapping[int, Sequence[Move]],
    ) -> Instruction:
        legs, network = self._legs, self._legs.network
        by_s, event = min((move.by_s, event) for event, each in moves.items() for move in each)
        station, towards = (network.stations[legs.station[e]] for e in (event, event | 1))
        train, trains = network.trains[legs.train[event // 2]], self._involved(moves)
        every = tuple(move for each in moves.values() for move in each)
        minutes = gains_and_losses((each.train, each.gains_min) for each in trains)
        said = (what, "" if kind == "departure_order" else minutes, f"Decide by {clock(by_s)}.")
        return Instruction(
            id=name,
            kind=kind,
            text=" ".join(filter(None, said)),
            what=what,
            area=network.areas[legs.section_area[legs.section[event // 2]]],
            station=station.name,
            station_id=station.id,
            towards=towards.name,
            train=train.number,
            train_key=train.key,
            by=clock(by_s),
            by_s=by_s,
            by_time=format_timestamp(network.origin + by_s, network.timezone),
            trains=trains,
            moves=every,
            provisional=not any(move.firm for move in every),
            accepted=all(move.matter in self._accepted for move in every),
        )

    def _involved(self, moves: Mapping[int, Sequence[Move]]) -> tuple[Involved, ...]:
        """The trains that are asked, then those that they make way or wait for."""
        legs, network = self._legs, self._legs.network
        places: dict[str, tuple[str, int]] = {}
        own_s: dict[str, int] = defaultdict(int)
        ahead_s: dict[str, int] = defaultdict(int)
        for event, each in moves.items():
            key = network.trains[legs.train[event // 2]].key
            places[key] = network.stations[legs.station[event]].id, int(self._timing.times[event])
            own_s[key] += sum(move.second_gains_s for move in each)
        for move in (move for each in moves.values() for move in each if move.first_key):
            places.setdefault(move.first_key, (move.route[0], move.first_s))
            ahead_s[move.first_key] = max(ahead_s[move.first_key], move.first_gains_s)
        return tuple(
            Involved(
                train=network.trains[legs.by_key[key]].number,
                key=key,
                station_id=station,
                time_s=time,
                gains_min=round((own_s[key] + ahead_s[key]) / 60, 1),
            )
            for key, (station, time) in places.items()
        )

    def _track_id(self, departure: int) -> str:
        legs, stations = self._legs, self._legs.network.stations
        ends = (stations[station].id for station in legs.station[departure : departure + 2])
        return short_id("departure_order", *ends, int(self._track[departure // 2]))

    def _leaving_as(self, departure: int) -> list[int]:
        """The planned departures from the same station for the same track."""
        legs, events = self._legs, self._model.events
        events = events[legs.section[events // 2] == legs.section[departure // 2]]
        is_same = (events % 2 == 0) & (legs.station[events] == legs.station[departure])
        is_same &= self._track[events // 2] == self._track[departure // 2]
        is_same &= self._timing.leader[events // 2] == events // 2
        return [int(event) for event in np.compress(is_same, events)]


def _need_an_order(moves: Sequence[Sequence[Move]]) -> bool:
    """Whether many trains have moves at one track, or one would be in two instructions there."""
    named = [
        key
        for own in moves
        for key in {own[0].second_key}
        | {move.first_key for move in own if move.kind == "order" and not move.oncoming}
    ]
    return len(moves) >= MANY_TRAINS or len(set(named)) < len(named)


def place_id(legs: Legs, event: int) -> str:
    """An id for one train at one of its events, which holds from one day's network to the next."""
    train = legs.train[event // 2]
    own = legs.station[2 * legs.first[train] + event % 2 : event : 2]
    earlier_visits = int(np.count_nonzero(own == legs.station[event]))
    station = legs.network.stations[legs.station[event]]
    return short_id("train", legs.network.trains[train].key, station.id, event % 2, earlier_visits)
