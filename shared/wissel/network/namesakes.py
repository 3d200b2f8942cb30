"""Stations that a feed lists twice: under two parents, or partly without one."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from wissel.network.doubts import Doubt
from wissel.network.geometry import distance_m
from wissel.network.names import fold
from wissel.network.types import Station

SAME_STATION_M = 400
"""Stops of one name are one station if they lie this close..."""
_LARGE_STATION_M = 1000
"""...or this close, if trains run from both to the same next station."""
_SAME_SPOT_M = 150
"""Stops with different names may be one station if they lie this close."""
_PLATFORM = re.compile(
    r"[\s,(-]*\b(platform|track|gleis|spoor|voie|quai|perron|peron|binario|v[ií]a)\s*\d\w*\)?$",
    re.IGNORECASE,
)
_FILLER = re.compile(r"(railway|rail|train)?station$|(haupt)?bahnhof$|b?h?bf$|(?<=\D)\d\d?$")
"""What may follow a station's name, written as `fold` leaves it, without making it another."""
_COMPARED = 20
"""A station is compared with at most so many others, which keeps the work linear."""


def join_namesakes(
    stations: Sequence[Station], patterns: Iterable[Sequence[int]]
) -> tuple[list[Station], dict[int, int], list[Doubt]]:
    """Join the stations that are one. `patterns` are the series of stations that trips list.

    Returns the stations, the index that each joined one now has instead, and a doubt for each
    pair that was or might be joined. A joined station leaves a nameless one in its place.
    """
    neighbours: dict[int, set[int]] = defaultdict(set)
    listed_in: dict[int, set[int]] = defaultdict(set)
    for number, pattern in enumerate(patterns):
        for a, b in itertools.pairwise(pattern):
            neighbours[a].add(b)
            neighbours[b].add(a)
        for station in pattern:
            listed_in[station].add(number)
    names = {index: fold(_PLATFORM.sub("", stations[index].name)) for index in sorted(neighbours)}
    joined, moved, doubts = list(stations), dict[int, int](), []
    parts: dict[int, list[int]] = defaultdict(list)
    for one, other in sorted(set(_candidates(stations, names))):
        a, b = moved.get(one, one), moved.get(other, other)
        if a == b or not listed_in[a].isdisjoint(listed_in[b]):
            continue
        apart = distance_m(stations[one], stations[other])
        beyond = [{names[index] for index in neighbours[end]} for end in (a, b)]
        if _are_one(names[one], names[other], apart, on_one_line=bool(beyond[0] & beyond[1])):
            a, b = sorted((a, b), key=lambda index: (-len(stations[index].aliases), index))
            names_and_ids = " and ".join(f"{joined[k].name} ({joined[k].id})" for k in (a, b))
            doubts.append(Doubt("station", f"{names_and_ids} are read as one", (joined[a].id,)))
            joined[a], joined[b] = _with_platforms(joined[a], joined[b]), Station("", "")
            parts[a] += [b, *parts.pop(b, [])]
            moved |= dict.fromkeys(parts[a], a)
            neighbours[a] |= neighbours[b]
            listed_in[a] |= listed_in[b]
        elif apart is not None and apart <= _SAME_SPOT_M:
            text = (
                f"{joined[a].name} and {joined[b].name} lie {apart:.0f} m apart, and are read as "
                "two stations; if they are one, give them one name or one parent_station"
            )
            doubts.append(Doubt("station", text, (joined[a].id, joined[b].id)))
    remaining = {station.id for station in joined}
    doubts = [replace(d, stations=tuple(s for s in d.stations if s in remaining)) for d in doubts]
    return joined, moved, doubts


def _are_one(name: str, other: str, apart: float | None, *, on_one_line: bool) -> bool:
    if name != other:
        alike = _FILLER.sub("", name) == _FILLER.sub("", other)
        return alike and on_one_line and apart is not None and apart <= _SAME_SPOT_M
    if apart is None:
        return on_one_line
    return apart <= (_LARGE_STATION_M if on_one_line else SAME_STATION_M)


def _candidates(stations: Sequence[Station], names: dict[int, str]) -> Iterator[tuple[int, int]]:
    """The pairs that have one name, or lie in one square of a few hundred metres."""
    groups: dict[object, list[int]] = defaultdict(list)
    side = 2 * _SAME_SPOT_M / 111_000
    for index, name in names.items():
        groups[name].append(index)
        lat, lon = stations[index].lat, stations[index].lon
        if lat is not None and lon is not None:
            north, east = lat / side, lon * math.cos(math.radians(round(lat))) / side
            # Of four grids, half a square apart, one has any two near stations in one square.
            for up, right in itertools.product((0, 0.5), repeat=2):
                groups[up, right, (north + up) // 1, (east + right) // 1].append(index)
    for group in groups.values():
        for position in range(1, len(group)):
            for other in group[max(0, position - _COMPARED) : position]:
                yield other, group[position]


def _with_platforms(station: Station, other: Station) -> Station:
    placed = other if station.lat is None else station
    aliases = tuple(sorted({*station.aliases, other.id, *other.aliases} - {station.id}))
    return replace(station, aliases=aliases, lat=placed.lat, lon=placed.lon)
