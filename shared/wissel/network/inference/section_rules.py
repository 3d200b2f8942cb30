"""A sections table's rows, laid on the inferred sections."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from wissel.network.geometry import distance_m, shortest_path
from wissel.network.inference.hops import Hop, Pair, pair
from wissel.network.inference.routing import DETOUR
from wissel.network.timetable import SectionRule
from wissel.network.types import Station


def match_rules(
    rules: Sequence[SectionRule],
    stations: Sequence[Station],
    hops: dict[Pair, Hop],
    paths: dict[Pair, list[int]],
) -> tuple[dict[Pair, SectionRule], list[str]]:
    """The rule for each section that has one, and a warning for each rule without effect.

    A rule holds for every section between its stations; of two rules the shorter wins.
    """
    index = {station.id: number for number, station in enumerate(stations)}
    graph: dict[int, dict[int, float]] = defaultdict(dict)
    for (a, b), path in paths.items():
        if len(path) == 2:
            graph[a][b] = graph[b][a] = hops[a, b].length_m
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
