"""How many trains each station holds, and where trains can turn or change track.

A table wins over the map, the map over the feed's platforms, and those over the timetable. In
doubt a station gets less room: a plan that needs a track which isn't there can't be carried out.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags
from wissel.network.legs import Legs
from wissel.network.room import Layout
from wissel.network.timetable import StationRule
from wissel.network.types import Network, Source, Station

_REGULAR = 2
"""So many trains a day must start, end or change track at a station to show that they can."""
_NAMED = 8


def with_stations(network: Network, rules: Sequence[StationRule]) -> tuple[Network, list[str]]:
    """The network with each station's tracks, turn and crossover, and warnings about the rules.

    Of two rules that say the same kind of thing about a station, the later one wins.
    """
    legs = Legs(replace(network, room="unlimited"))
    layout = Layout(legs)
    turns, crosses = _seen_to_turn(legs, layout), _seen_to_cross(legs, layout)
    ruled, platforms = _merged(rules), _platforms(network)
    stations, too_small = [], []
    for index, station in enumerate(network.stations):
        rule = ruled.get(station.id, StationRule(station.id, None))
        line, needed = int(layout.line_tracks[index]), int(layout.needed[index])
        tracks, source = _tracks(station, rule, platforms[index], line, needed)
        if rule.tracks is not None and rule.tracks < needed:
            stated_in: Source = "map" if rule.source == "map" else "table"
            too_small.append((stated_in, f"{station.name} {needed} instead of {rule.tracks}"))
        turn = bool(turns[index]) if rule.turn is None else rule.turn
        implied = turn or crosses[index] or not layout.is_plain[index]
        has_loop = network.room == "limited" and tracks > max(line, needed)
        stations.append(
            replace(
                station,
                tracks=tracks,
                source=source,
                turn=turn,
                crossover=(True if implied else None) if rule.crossover is None else rule.crossover,
                reorders=station.reorders or has_loop,
            )
        )
    warnings = _warnings(too_small) if network.room == "limited" else []
    return replace(network, stations=tuple(stations)), warnings


def _merged(rules: Sequence[StationRule]) -> dict[str, StationRule]:
    merged: dict[str, StationRule] = {}
    for rule in rules:
        earlier = merged.get(rule.station, rule)
        counted = earlier if rule.tracks is None else rule
        merged[rule.station] = counted._replace(
            turn=earlier.turn if rule.turn is None else rule.turn,
            crossover=earlier.crossover if rule.crossover is None else rule.crossover,
        )
    return merged


def _tracks(
    station: Station, rule: StationRule, platforms: int, line: int, needed: int
) -> tuple[int, Source]:
    # Some feeds give the one platform of a halt on single track a stop for each direction.
    is_believed = platforms > 1 and (line > 1 or station.reorders)
    inferred: tuple[int, Source] = (needed, "timetable") if needed > line else (line, "assumed")
    if is_believed and platforms >= inferred[0]:
        inferred = platforms, "feed"
    # A written table keeps the sources of the rows that nobody has changed.
    if rule.tracks is None or (rule.tracks, rule.source) == inferred:
        return inferred
    if rule.tracks < needed or (rule.tracks, rule.source) == (needed, "timetable"):
        return needed, "timetable"
    return rule.tracks, "map" if rule.source == "map" else "table"


def _platforms(network: Network) -> list[int]:
    """For each station, the number of its stops at which trains call."""
    stops = {(c.station, c.stop_id) for train in network.trains for c in train.calls if c.stops}
    counts = [0] * len(network.stations)
    for station, stop in stops:
        counts[station] += stop != network.stations[station].id
    return counts


def _seen_to_turn(legs: Legs, layout: Layout) -> Flags:
    """Where trains start, end or go back, unless they only go on under another trip."""
    enter, leave = layout.visits.T
    turning = (enter == leave) | (legs.section[enter // 2] == legs.section[leave // 2])
    counts = np.bincount(legs.station[enter[turning]], minlength=len(layout.needed))
    all_visits = np.bincount(legs.station[enter], minlength=len(counts))
    seen: Flags = counts >= np.clip(all_visits, 1, _REGULAR)
    return seen


def _seen_to_cross(legs: Legs, layout: Layout) -> Flags:
    """Where the timetable has trains go over to the other direction's side."""
    enter, leave = layout.visits.T
    crossing = (layout.lane(enter, legs.track) - layout.lane(leave, legs.track)) % 2 == 1
    return np.bincount(legs.station[enter[crossing]], minlength=len(layout.needed)) >= _REGULAR


def _warnings(too_small: list[tuple[Source, str]]) -> list[str]:
    warnings = []
    for source, stated_in in (("table", "the stations table gives"), ("map", "the map shows")):
        if names := [text for origin, text in too_small if origin == source]:
            more = f", and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            warnings.append(
                f"the timetable has more trains at once in some stations than {stated_in} "
                f"tracks, so they get what it needs: {', '.join(names[:_NAMED])}{more}"
            )
    return warnings
