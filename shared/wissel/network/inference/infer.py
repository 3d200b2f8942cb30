"""From a timetable, which lists calls, to a network, which has tracks."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Ints
from wissel.clock import DAY_S, format_clock
from wissel.network.doubts import Doubt
from wissel.network.geometry import Trace
from wissel.network.inference.couplings import couple
from wissel.network.inference.duplicates import merge_duplicates
from wissel.network.inference.links import find_links
from wissel.network.inference.map_check import check_single_track, overruled_doubts
from wissel.network.inference.passages import retime_passages
from wissel.network.inference.reordering import layout_points, planned_points
from wissel.network.inference.section_rules import make_sections, match_rules
from wissel.network.inference.single_track import likely_single
from wissel.network.inference.timeline import Timeline, lay_out
from wissel.network.inference.tracks import assign_tracks, crossings
from wissel.network.inference.turn_rules import add_turnarounds
from wissel.network.inference.turnarounds import infer_turnarounds
from wissel.network.inference.ways import doubtful_ways, find_ways
from wissel.network.timetable import ListedTrain, SectionRule, Timetable, TurnRule, WayRule
from wissel.network.types import Call, Network, Station, Train

Survey = Callable[[list[tuple[Station, Station]]], list[SectionRule]]
"""Given the two stations of every section, gives a rule for each section that a map shows."""


class Inferred(NamedTuple):
    network: Network
    """As one area."""
    warnings: list[str]
    doubts: list[Doubt]
    ways: list[WayRule]
    """The rules given, and one that confirms each doubtful way: a ways table to start from."""


def infer_network(
    timetable: Timetable,
    rules: Sequence[SectionRule] = (),
    *,
    ways: Sequence[WayRule] = (),
    turnarounds: Sequence[TurnRule] = (),
    trace: Trace | None = None,
    survey: Survey | None = None,
) -> Inferred:
    """The railway that a timetable runs on, and what its user should know about it.

    `rules`, `ways` and `turnarounds` are the rows of the user's tables.
    `trace` and `survey` are what a map says.
    """
    timetable = _served_only(timetable._replace(runs=merge_duplicates(timetable.runs)))
    stations, runs = timetable.stations, timetable.runs
    routes, warnings = find_ways(timetable, ways, trace)
    ruled, unused = match_rules(rules, stations, routes)
    shown = survey([(stations[a], stations[b]) for a, b in routes.sections()]) if survey else []
    mapped, _ = match_rules(shown, stations, routes)

    timeline, couplings = couple(lay_out(runs, routes), runs)
    mapped = check_single_track(timeline, routes.sections(), mapped)
    sections = make_sections(timeline, routes, ruled, mapped)
    counts = np.array([section.tracks for section in sections])
    timeline = retime_passages(timeline, counts)
    reorders = layout_points(timeline, sections, len(stations))
    track = assign_tracks(timeline, counts, reorders)
    reorders[planned_points(timeline, track, counts)] = True

    trains = _trains(runs, timeline, track)
    network = Network(
        date=timetable.date,
        timezone=timetable.timezone,
        stations=tuple(
            replace(station, reorders=flag)
            for station, flag in zip(stations, reorders.tolist(), strict=True)
        ),
        sections=sections,
        trains=trains,
        links=find_links(runs, trains, timetable.transfers),
        couplings=couplings,
    )
    network, idle = add_turnarounds(network, infer_turnarounds(network, runs), turnarounds)
    misfits = overruled_doubts(network, mapped) + _misfits(network, timeline, track)
    guesses = doubtful_ways(routes, stations)
    return Inferred(
        network,
        [*warnings, *unused, *idle, *(doubt.text for doubt in misfits)],
        [*misfits, *(doubt for doubt, _ in guesses), *likely_single(network, timeline)],
        [*ways, *(rule for _, rule in guesses)],
    )


def _served_only(timetable: Timetable) -> Timetable:
    """The timetable without the stations at which no train calls."""
    served = sorted(timetable.served())
    if served[-1] == len(served) - 1:
        return timetable._replace(stations=timetable.stations[: len(served)])
    index: dict[int | None, int] = {old: new for new, old in enumerate(served)}

    def moved(calls: Iterable[Call]) -> tuple[Call, ...]:
        return tuple([replace(call, station=index[call.station]) for call in calls])

    runs = [
        replace(
            run,
            calls=moved(run.calls),
            copies=tuple(
                replace(copy, calls=moved(c for c in copy.calls if c.station in index))
                for copy in run.copies
            ),
        )
        for run in timetable.runs
    ]
    transfers = [
        transfer._replace(
            source=transfer.source._replace(station=index.get(transfer.source.station)),
            target=transfer.target._replace(station=index.get(transfer.target.station)),
        )
        for transfer in timetable.transfers
    ]
    stations = [timetable.stations[old] for old in served]
    return timetable._replace(stations=stations, runs=runs, transfers=transfers)


def _trains(runs: Sequence[ListedTrain], timeline: Timeline, track: Ints) -> tuple[Train, ...]:
    listed = itertools.chain.from_iterable(run.calls for run in runs)
    passed, time = (own[~timeline.listed].tolist() for own in (timeline.station, timeline.arrival))
    passages = map(Call, passed, time, time, itertools.repeat(False))
    calls = tuple(
        [next(listed if is_listed else passages) for is_listed in timeline.listed.tolist()]
    )
    sections, tracks = tuple(timeline.section.tolist()), tuple(track.tolist())
    bounds = itertools.pairwise(timeline.first_calls().tolist())
    return tuple(
        Train(
            key=run.key,
            trip_id=run.trip_id,
            number=run.number,
            kind=run.kind,
            date=run.date,
            calls=calls[start:end],
            sections=sections[start : end - 1],
            tracks=tracks[start : end - 1],
            start_time=run.start_time,
            route_id=run.route,
            direction_id=run.direction,
            exact_times=run.exact_times,
            copies=run.copies,
        )
        for run, (start, end) in zip(runs, bounds, strict=True)
    )


def _misfits(network: Network, timeline: Timeline, track: Ints) -> list[Doubt]:
    """One doubt for each section on which the timetable doesn't fit the tracks."""
    first, second = crossings(timeline, track)
    # Yesterday's and tomorrow's trains repeat today's, unless the section has none today.
    today = np.array([train.date == network.date for train in network.trains])
    own = today[timeline.train[second]]
    counted = own | ~np.isin(timeline.section[first], timeline.section[first[own]])
    first, second = first[counted], second[counted]
    _, examples, counts = np.unique(timeline.section[first], return_index=True, return_counts=True)
    doubts = []
    for leg, other, count in zip(first[examples], second[examples], counts, strict=True):
        section = network.sections[timeline.section[leg]]
        a, b = network.stations[section.a], network.stations[section.b]
        numbers = (network.trains[timeline.train[index]].number for index in (leg, other))
        clock = format_clock(timeline.departure[other] % DAY_S, seconds=False)
        text = (
            f"{a.name} to {b.name}: trains are planned to pass each other on one track ({count} "
            f"in all, first {' and '.join(numbers)} at {clock}); if it has more tracks, say so "
            "in a sections table"
        )
        doubts.append(Doubt("crossing", text, (a.id, b.id), ((a.id, b.id),)))
    return doubts
