"""Each section's tracks and their source: a sections table, a map, or the timetable."""

import itertools
from collections.abc import Sequence

import numpy as np

from wissel.network.geometry import distance_m, shortest_path
from wissel.network.inference.hops import Pair, pair
from wissel.network.inference.pace import DETOUR
from wissel.network.inference.routing import Routes
from wissel.network.inference.timeline import Timeline
from wissel.network.inference.track_counts import infer_track_counts
from wissel.network.timetable import SectionRule
from wissel.network.types import Section, Source, Station


def match_rules(
    rules: Sequence[SectionRule], stations: Sequence[Station], routes: Routes
) -> tuple[dict[Pair, SectionRule], list[str]]:
    """The rule for each section that has one, and a warning for each rule without effect.

    A rule holds for every section between its stations; of two rules the shorter wins.
    """
    index = {station.id: number for number, station in enumerate(stations)}
    graph, paths = routes.graph(), routes.paths
    warnings, stretches = [], []
    for rule in rules:
        if idle := [station for station in (rule.a, rule.b) if station not in index]:
            warnings.append(f"{rule.place} is not used: no train runs at {idle[0]} on this day")
            continue
        a, b = pair(index[rule.a], index[rule.b])
        straight = distance_m(stations[a], stations[b]) or float("inf")
        if path := paths.get((a, b)) or shortest_path(graph, a, b, 1.5 * DETOUR * straight):
            stretches.append((path, rule))
        else:
            warnings.append(f"{rule.place} is not used: no line joins {rule.a} and {rule.b}")
    matched: dict[Pair, SectionRule] = {}
    for path, rule in sorted(stretches, key=lambda stretch: len(stretch[0])):
        winners = [matched.setdefault(pair(*ends), rule) for ends in itertools.pairwise(path)]
        if rule not in winners:
            warnings.append(
                f"{rule.place} is not used: other rows cover the line from {rule.a} to {rule.b}"
            )
    return matched, warnings


def make_sections(
    timeline: Timeline,
    routes: Routes,
    ruled: dict[Pair, SectionRule],
    mapped: dict[Pair, SectionRule],
) -> tuple[Section, ...]:
    """The sections. A table's rule wins over the map's, and the map's over inference.

    A row that Wissel wrote keeps its source, unless its tracks have been changed since.
    """
    ends = routes.sections()
    stated = mapped | {key: rule for key, rule in ruled.items() if rule.source in ("table", "map")}
    given = np.array([stated[key].tracks if key in stated else 0 for key in ends])
    sections = []
    for key, found in zip(ends, infer_track_counts(timeline, given).tolist(), strict=True):
        source: Source = "timetable" if found > 2 else "assumed"
        if key in mapped:
            found, source = mapped[key].tracks, mapped[key].source
        elif key in stated:
            source = stated[key].source
        rule, hop = ruled.get(key), routes.hops[key]
        if rule is not None and (rule.source == "table" or rule.tracks != found):
            found, source = rule.tracks, "table"
        sections.append(
            Section(
                *key,
                tracks=found,
                headway_s=rule.headway_s if rule else None,
                length_m=float(round(hop.length_m)) if hop.measured else None,
                source=source,
            )
        )
    return tuple(sections)
