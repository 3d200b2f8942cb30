"""Trains that an operator adds while the day runs, laid on the network's tracks.

They come after the timetable's trains, so every train, leg and event keeps its number.
"""

import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from msgspec.structs import replace

from wissel.errors import InputError
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.network.types import FIRST_S, Call, Network, Train


class _Leg(NamedTuple):
    """One section of the way between two calls."""

    section: int
    track: int
    to_station: int
    weight: float
    """In proportion to its share of the running time."""


def with_trains(legs: Legs, trains: Iterable[Train]) -> Legs:
    """The legs of the network with these trains after its own. It gets no train twice."""
    new = {train.key: train for train in trains if train.key not in legs.by_key}
    if not new:
        return legs
    return Legs(replace(legs.network, trains=(*legs.network.trains, *new.values())), legs.rules)


class Pathfinder:
    """Finds sections, tracks and passing times for a train of which only the stops are known."""

    def __init__(self, network: Network) -> None:
        self._network, self._directory = network, Directory(network)

    def lay(self, train: Train, stops: Sequence[Call]) -> Train:
        """`train` running over these stops. InputError if no line joins two of them."""
        calls, legs = [stops[0]], []
        for start, end in itertools.pairwise(stops):
            way = self._like_another_train(start, end) or self._along_the_line(start, end)
            weights = list(itertools.accumulate(leg.weight for leg in way))
            for leg, weight in zip(way[:-1], weights, strict=False):
                share = weight / weights[-1]
                time = start.departure + round(share * (end.arrival - start.departure))
                calls.append(Call(leg.to_station, time, time, stops=False))
            calls.append(end)
            legs += way
        sections, tracks = tuple(leg.section for leg in legs), tuple(leg.track for leg in legs)
        return replace(train, calls=tuple(calls), sections=sections, tracks=tracks)

    @cached_property
    def _stations(self) -> list[set[int]]:
        return [{call.station for call in train.calls} for train in self._network.trains]

    def _like_another_train(self, start: Call, end: Call) -> list[_Leg]:
        """The way of the train whose running time between the two is nearest. Empty if none."""
        best: tuple[int, Train, range] | None = None
        for train, stations in zip(self._network.trains, self._stations, strict=True):
            if start.station not in stations or end.station not in stations:
                continue
            first = None
            for index, call in enumerate(train.calls):
                if call.station == start.station:
                    first = index
                elif call.station == end.station and first is not None:
                    seconds = call.arrival - train.calls[first].departure
                    gap = abs(seconds - (end.arrival - start.departure))
                    if best is None or gap < best[0]:
                        best = gap, train, range(first, index)
                    first = None
        if best is None:
            return []
        _, train, way = best
        return [
            _Leg(
                train.sections[leg],
                train.tracks[leg],
                train.calls[leg + 1].station,
                max(1, train.calls[leg + 1].arrival - train.calls[leg].departure),
            )
            for leg in way
        ]

    def _along_the_line(self, start: Call, end: Call) -> list[_Leg]:
        """The way that a blockage between the two would take, on the usual track of each side."""
        way, station = [], start.station
        for index in self._directory.sections_between(start.station, end.station):
            section = self._network.sections[index]
            forward = section.a == station
            station = section.b if forward else section.a
            track = int(section.tracks > 1 and not forward)
            way.append(_Leg(index, track, station, section.length_m or 1000))
        return way


def carried_over(old: Network, new: Network) -> list[Train]:
    """The added trains of one day's network, laid on the next day's as far as it has their way."""
    shift = old.origin - new.origin
    number = {station.id: index for index, station in enumerate(new.stations)}
    pathfinder, trains = Pathfinder(new), []
    for train in old.trains:
        if not train.added or train.calls[-1].arrival + shift < FIRST_S:
            continue
        stops = [
            replace(
                call, station=at, arrival=call.arrival + shift, departure=call.departure + shift
            )
            for call in train.calls
            if call.stop_id and (at := number.get(old.stations[call.station].id)) is not None
        ]
        # The next snapshot lists a train that is lost here again, and its reader says why.
        with suppress(InputError):
            trains += [pathfinder.lay(train, stops)] if len(stops) > 1 else []
    return trains
