"""From a timetable, which lists calls, to a network, which has tracks."""

import itertools
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Ints
from wissel.clock import format_clock
from wissel.network.inference.couplings import couple
from wissel.network.inference.hops import find_hops
from wissel.network.inference.links import find_links
from wissel.network.inference.passages import retime_passages
from wissel.network.inference.reordering import layout_points, planned_points
from wissel.network.inference.routing import route_hops
from wissel.network.inference.section_rules import match_rules
from wissel.network.inference.timeline import Timeline, lay_out
from wissel.network.inference.track_counts import infer_track_counts
from wissel.network.inference.tracks import assign_tracks, crossings
from wissel.network.timetable import ListedTrain, SectionRule, Timetable
from wissel.network.types import Call, Network, Section, Train


def infer_network(timetable: Timetable, rules: Sequence[SectionRule]) -> tuple[Network, list[str]]:
    """The network as one area, and what its user should know about it."""
    timetable = _served_only(timetable)
    stations, runs = timetable.stations, timetable.runs
    hops = find_hops(stations, runs)
    paths = route_hops(hops, runs)
    ends = [ends for ends, path in paths.items() if len(path) == 2]
    ruled, warnings = match_rules(rules, stations, hops, paths)

    timeline, couplings = couple(lay_out(runs, hops, paths, ends), runs)
    given = np.array([ruled[key].tracks if key in ruled else 0 for key in ends])
    counts = infer_track_counts(timeline, given)
    timeline = retime_passages(timeline, counts)
    sections = tuple(
        Section(
            *key,
            tracks=count,
            headway_s=ruled[key].headway_s if key in ruled else None,
            length_m=float(round(hops[key].length_m)) if hops[key].measured else None,
        )
        for key, count in zip(ends, counts.tolist(), strict=True)
    )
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
    return network, warnings + _crossing_warnings(network, timeline, track)


def _served_only(timetable: Timetable) -> Timetable:
    """The timetable without the stations at which no train calls."""
    served = sorted(timetable.served())
    index: dict[int | None, int] = {old: new for new, old in enumerate(served)}
    runs = [
        replace(run, calls=tuple(replace(call, station=index[call.station]) for call in run.calls))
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
    calls = tuple(
        next(listed) if is_listed else Call(station, time, time, False)
        for is_listed, station, time in zip(
            timeline.listed.tolist(),
            timeline.station.tolist(),
            timeline.arrival.tolist(),
            strict=True,
        )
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
        )
        for run, (start, end) in zip(runs, bounds, strict=True)
    )


def _crossing_warnings(network: Network, timeline: Timeline, track: Ints) -> list[str]:
    """One warning for each section on which the timetable doesn't fit the tracks."""
    first, second = crossings(timeline, track)
    _, examples, counts = np.unique(timeline.section[first], return_index=True, return_counts=True)
    warnings = []
    for leg, other, count in zip(first[examples], second[examples], counts, strict=True):
        section = network.sections[timeline.section[leg]]
        numbers = (network.trains[timeline.train[index]].number for index in (leg, other))
        warnings.append(
            f"{network.stations[section.a].name} to {network.stations[section.b].name}: trains "
            f"are planned to pass each other on one track ({count} in all, first "
            f"{' and '.join(numbers)} at {format_clock(timeline.departure[other], seconds=False)})"
            "; if it has more tracks, say so in a sections table"
        )
    return warnings
