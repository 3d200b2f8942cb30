"""Checks a timetable against the railway's rules, sharing no code with the model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple, TypeAlias

from wissel.network.rules import Rules
from wissel.network.types import Network


class Passage(NamedTuple):
    """One train on one section. Passages sort in the timetable's order."""

    planned_entry: int
    planned_exit: int
    train: int
    leg: int
    start: int
    entry: int
    exit: int
    track: int
    planned_track: int


Diverted: TypeAlias = Iterable[tuple[int, int]]
"""The legs, numbered through the whole network, that take another track, and that track."""


def passages_of(
    network: Network, times: Mapping[int, int], diverted: Diverted = ()
) -> dict[tuple[int, int], Passage]:
    """By train and leg, those of which `times` has both events."""
    passages: dict[tuple[int, int], Passage] = {}
    event, taken = 0, dict(diverted)
    for index, train in enumerate(network.trains):
        for leg, (here, there) in enumerate(zip(train.calls, train.calls[1:], strict=False)):
            if event in times and event + 1 in times:
                planned, actual = (here.departure, there.arrival), (times[event], times[event + 1])
                tracks = taken.get(event // 2, train.tracks[leg]), train.tracks[leg]
                passages[index, leg] = Passage(*planned, index, leg, here.station, *actual, *tracks)
            event += 2
    return passages


def violations(
    network: Network, rules: Rules, times: Mapping[int, int], diverted: Diverted = ()
) -> list[str]:
    """`times` has the events that are known, by number; a leg counts if both its events are."""
    passages = passages_of(network, times, diverted)
    return [
        *_own_times(network, rules, passages),
        *_rolling_stock(network, rules, passages),
        *_tracks(network, rules, passages),
        *_changes_of_track(network, passages),
    ]


def _own_times(
    network: Network, rules: Rules, passages: Mapping[tuple[int, int], Passage]
) -> Iterator[str]:
    for (train, leg), run in passages.items():
        name = f"{network.trains[train].key}, leg {leg}"
        if run.entry < run.planned_entry or run.exit < run.planned_exit:
            yield f"{name} is early"
        if (
            run.exit - run.entry
            < (run.planned_exit - run.planned_entry) * rules.running_share - 0.5
        ):
            yield f"{name} runs too fast"
        before = passages.get((train, leg - 1))
        if before and run.entry - before.exit < min(
            rules.dwell_s, run.planned_entry - before.planned_exit
        ):
            yield f"{name} dwells too briefly"


def _rolling_stock(
    network: Network, rules: Rules, passages: Mapping[tuple[int, int], Passage]
) -> Iterator[str]:
    for link in network.links:
        arriving = passages.get((link.from_train, link.from_call - 1))
        leaving = passages.get((link.to_train, link.to_call))
        if link.kind != "connection" and arriving and leaving:
            default = rules.turnaround_s if link.kind == "turnaround" else rules.dwell_s
            needed = default if link.min_s is None else link.min_s
            if leaving.entry - arriving.exit < min(
                needed, leaving.planned_entry - arriving.planned_exit
            ):
                yield f"{network.trains[link.to_train].key} leaves before its stock is ready"
    for coupling in network.couplings:
        one = passages.get((coupling.train, coupling.leg))
        other = passages.get((coupling.other_train, coupling.other_leg))
        if one and other and (one.entry, one.exit) != (other.entry, other.exit):
            yield f"{network.trains[coupling.train].key} parts from its portion"


def _tracks(
    network: Network, rules: Rules, passages: Mapping[tuple[int, int], Passage]
) -> Iterator[str]:
    on_track = defaultdict(list)
    for (train, leg), run in passages.items():
        on_track[network.trains[train].sections[leg], run.track].append(run)
    for (section, _), runs in on_track.items():
        headway = network.sections[section].headway_s
        headway = rules.headway_s if headway is None else headway
        for first, second in combinations(sorted(runs), 2):
            if first.train == second.train:
                continue
            names = f"{network.trains[first.train].key} and {network.trains[second.train].key}"
            if not _keep_apart(first, second, headway, rules.separation_s):
                yield f"{names} are too close on section {section}"
            elif _swap_on_the_open_line(network, passages, first, second):
                yield f"{names} change order where they can't, before section {section}"


def _changes_of_track(
    network: Network, passages: Mapping[tuple[int, int], Passage]
) -> Iterator[str]:
    for (train, leg), run in passages.items():
        before, station = passages.get((train, leg - 1)), network.stations[run.start]
        changes = before and before.track ^ before.planned_track != run.track ^ run.planned_track
        counts = {
            network.sections[s].tracks for s in network.trains[train].sections[leg - 1 : leg + 1]
        }
        # Where the number of tracks changes or is odd, there are points in any case.
        if changes and station.crossover is False and len(counts) == 1 and min(counts) % 2 == 0:
            yield f"{network.trains[train].key} changes track at {station.name}"


def _keep_apart(first: Passage, second: Passage, headway: int, separation: int) -> bool:
    """Only the timetable's own pairs may be as close as it plans them."""
    is_planned = first.planned_track == second.planned_track
    if first.start != second.start:
        planned_gap = second.planned_entry - first.planned_exit if is_planned else separation
        as_planned = second.entry - first.exit >= min(separation, planned_gap)
        return as_planned or first.entry - second.exit >= separation
    entry_gap, exit_gap = second.entry - first.entry, second.exit - first.exit
    if not is_planned:
        return min(entry_gap, exit_gap) >= headway or max(entry_gap, exit_gap) <= -headway
    as_planned = entry_gap >= min(headway, second.planned_entry - first.planned_entry)
    as_planned &= exit_gap >= min(headway, second.planned_exit - first.planned_exit)
    return as_planned or max(entry_gap, exit_gap) <= -headway


def _swap_on_the_open_line(
    network: Network, passages: Mapping[tuple[int, int], Passage], first: Passage, second: Passage
) -> bool:
    if network.stations[first.start].reorders:
        return False
    one = passages.get((first.train, first.leg - 1))
    other = passages.get((second.train, second.leg + (-1 if first.start == second.start else 1)))
    if not one or not other or other < one:
        return False
    places = {(network.trains[run.train].sections[run.leg], run.track) for run in (one, other)}
    return len(places) == 1 and (other.entry < one.entry) != (second.entry < first.entry)
