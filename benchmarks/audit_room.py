"""Checks a timetable against the room on the ground, sharing no code with the model."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from benchmarks.audit import Diverted, Passage, passages_of
from wissel.clock import format_clock
from wissel.network.types import Network

SHUNTED_FROM_S = 1800
Passages = Mapping[tuple[int, int], Passage]


class Closure(NamedTuple):
    """Sections that no train may enter for a while."""

    sections: frozenset[int]
    start: int
    end: int


def overfilled(network: Network, times: Mapping[int, int], diverted: Diverted = ()) -> list[str]:
    """The stations and sections that hold too many trains, and the halts where one overtakes.

    `times` has the events that are known, by number.
    """
    passages = passages_of(network, times, diverted)
    return [*_stations(network, passages), *_halts(network, passages), *_lines(network, passages)]


def trespassers(network: Network, times: Mapping[int, int], closure: Closure) -> list[str]:
    return [
        f"{network.trains[train].key} enters the blockage at {format_clock(run.entry)}"
        for (train, leg), run in passages_of(network, times).items()
        if network.trains[train].sections[leg] in closure.sections
        and closure.start <= run.entry < closure.end
    ]


def _stations(network: Network, passages: Passages) -> Iterator[str]:
    # Portions that run as one train have the same passages, so the sets count them once.
    standing: dict[int, set[tuple[tuple[int, ...], int, int]]] = defaultdict(set)
    turns = [
        ((link.from_train, link.from_call - 1), (link.to_train, link.to_call))
        for link in network.links
        if link.kind != "connection"
    ]
    for came, went in [*(((train, leg - 1), (train, leg)) for train, leg in passages), *turns]:
        if (before := passages.get(came)) and (after := passages.get(went)):
            is_shunted = (
                came[0] != went[0] and after.planned_entry - before.planned_exit >= SHUNTED_FROM_S
            )
            if not is_shunted:
                way_in: tuple[int, ...] = before.start, before.entry, before.exit
                standing[after.start].add((way_in, before.exit, after.entry))
    for index, stays in standing.items():
        station, last_portion = network.stations[index], {}
        for way_in, arrival, departure in sorted(stays, key=lambda stay: stay[2]):
            last_portion[way_in] = arrival, departure
        most, time = _busiest(last_portion.values())
        if most > (station.tracks or 1):
            yield f"{station.name} holds {most} on {station.tracks} tracks at {format_clock(time)}"


def _halts(network: Network, passages: Passages) -> Iterator[str]:
    """A station with one track each way lets no train pass another, unless the timetable does."""
    lines: dict[int, list[int]] = defaultdict(list)
    for section in network.sections:
        lines[section.a].append(section.tracks)
        lines[section.b].append(section.tracks)
    through = defaultdict(list)
    for (train, leg), after in passages.items():
        before = passages.get((train, leg - 1))
        if before and lines[after.start] == [2, 2] and network.stations[after.start].tracks == 2:
            through[after.start, before.start, before.track].append((before, after))
    for (station, _, _), runs in through.items():
        runs.sort(key=lambda run: run[0].exit)
        for (ahead, first), (arriving, second) in pairwise(runs):
            is_planned = (ahead < arriving) != (first < second)
            if second.entry < first.entry and not is_planned:
                name = network.stations[station].name
                yield f"a train overtakes at {name} at {format_clock(arriving.exit)}"


def _lines(network: Network, passages: Passages) -> Iterator[str]:
    """A track holds a train for each two minutes of running, or as many as the timetable has."""
    planned: dict[int, dict[object, set[tuple[int, int]]]] = defaultdict(lambda: defaultdict(set))
    for train in network.trains:
        legs = zip(train.sections, train.tracks, pairwise(train.calls), strict=True)
        for section, track, (here, there) in legs:
            planned[section][track, here.station].add((here.departure, there.arrival))
    actual = defaultdict(set)
    for (number, leg), run in passages.items():
        train = network.trains[number]
        actual[train.sections[leg], run.track, run.start].add((run.entry, run.exit))
    for (index, _, start), runs in actual.items():
        ways = planned[index].values()
        running_s = fmean(end - begin for way in ways for begin, end in way)
        room = max(math.ceil(running_s / 120), *(_busiest(way)[0] for way in ways))
        most, time = _busiest(runs)
        if most > room:
            name = network.stations[start].name
            yield f"a line out of {name} holds {most} for {room} at {format_clock(time)}"


def _busiest(periods: Iterable[tuple[int, int]]) -> tuple[int, int]:
    """The most of these periods that share a second, and the first such second."""
    changes = sorted(pair for begin, end in periods for pair in ((begin, 1), (end + 1, -1)))
    most = present = when = 0
    for time, change in changes:
        present += change
        if present > most:
            most, when = present, time
    return most, when
