"""The ways of expresses: as a ways table corrects them, and which of them are in doubt."""

import itertools
from collections.abc import Sequence

from wissel.network.doubts import Doubt
from wissel.network.geometry import Trace, shortest_path
from wissel.network.inference.hops import Pair, find_hops, pair
from wissel.network.inference.routing import Routes, route_hops
from wissel.network.timetable import Timetable, WayRule
from wissel.network.types import Station


def find_ways(
    timetable: Timetable, rules: Sequence[WayRule], on_map: Trace | None
) -> tuple[Routes, list[str]]:
    """Every hop's way, and a warning for each rule that can't be used."""
    index = {station.id: number for number, station in enumerate(timetable.stations)}
    hops = find_hops(timetable.stations, timetable.runs)
    wanted: dict[Pair, tuple[list[int], WayRule]] = {}
    warnings = []
    for rule in rules:
        ids = rule.a, *rule.via, rule.b
        if idle := [station for station in ids if station not in index]:
            warnings.append(f"{rule.place} is not used: no train runs at {idle[0]} on this day")
        elif (ends := pair(index[rule.a], index[rule.b])) not in hops:
            warnings.append(f"{rule.place} is not used: no train runs non-stop between its ends")
        else:
            stations = [index[station] for station in ids]
            wanted[ends] = stations if stations[0] == ends[0] else stations[::-1], rule
    direct = {ends for ends, (stations, _) in wanted.items() if len(stations) == 2}
    routes = route_hops(timetable, hops, direct, on_map)
    for ends, (stations, rule) in wanted.items():
        routes.rivals.pop(ends, None)
        if [station for station in routes.paths[ends] if station in stations] == stations:
            continue
        if path := _through(routes, ends, stations):
            routes.paths[ends] = path
            routes.slow_paths.pop(ends, None)
        else:
            warnings.append(f"{rule.place} is not used: no line leads through its stations")
    return routes.unfolded() if wanted else routes, warnings


def doubtful_ways(routes: Routes, stations: Sequence[Station]) -> list[tuple[Doubt, WayRule]]:
    """Each hop whose way is a guess, the busiest first, with the rule that would confirm it."""
    doubts = []
    for ends in sorted(routes.rivals, key=lambda ends: (-routes.hops[ends].trains, ends)):
        a, b = (stations[end] for end in ends)
        path, rival = routes.paths[ends], routes.rivals[ends]
        taken, other = _landmark(path, rival, stations), _landmark(rival, path, stations)
        text = (
            f"trains from {a.name} to {b.name} ({routes.hops[ends].seconds / 60:.0f} min without "
            f"a stop) are taken to run {_worded(taken)}, but may run {_worded(other)}"
        )
        sections = tuple((stations[x].id, stations[y].id) for x, y in itertools.pairwise(path))
        rule = WayRule(a.id, b.id, (taken.id,) if taken else ())
        doubts.append((Doubt("way", text, (a.id, b.id), sections), rule))
    return doubts


def _through(routes: Routes, ends: Pair, stations: list[int]) -> list[int]:
    """The shortest path through the stations that doesn't use the hop's own section."""
    graph = routes.graph()
    graph[ends[0]].pop(ends[1], None)
    graph[ends[1]].pop(ends[0], None)
    path = stations[:1]
    for start, end in itertools.pairwise(stations):
        if not (piece := shortest_path(graph, start, end)):
            return []
        path += piece[1:]
    return path if len(set(path)) == len(path) else []


def _landmark(path: list[int], other: list[int], stations: Sequence[Station]) -> Station | None:
    """A station that tells a path from the other; None for a line without stations."""
    own = [station for station in path if station not in other] or path[1:-1]
    return stations[own[len(own) // 2]] if own else None


def _worded(landmark: Station | None) -> str:
    return f"via {landmark.name}" if landmark else "on a line of their own"
