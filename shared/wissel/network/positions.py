"""Stations whose position can't be right, given the times of the trains that call there."""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from wissel.network.doubts import Doubt
from wissel.network.geometry import distance_m
from wissel.network.types import Call, Station

_IMPOSSIBLE_KM_H = 350
_UNLIKELY_KM_H = 120
"""Too fast, in a straight line, for a train that goes out to a station and back again."""
_OUT_AND_BACK = 3
"""Calling at such a station makes the way this many times longer."""
_ROUNDING_S = 90
_NAMED = 5


def drop_wrong_positions(
    stations: Sequence[Station], trips: Iterable[Sequence[Call]]
) -> tuple[list[Station], list[Doubt]]:
    """The stations without the positions that are wrong, and a doubt for each of those.

    `trips` needs one trip for each series of stations.
    """
    seconds: dict[int, dict[int, int]] = defaultdict(dict)
    through: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for calls in trips:
        for start, end in itertools.pairwise(calls):
            a, b = start.station, end.station
            taken = max(end.arrival - start.departure, seconds[a].get(b, 0))
            seconds[a][b] = seconds[b][a] = taken
        for before, call, after in zip(calls, calls[1:], calls[2:], strict=False):
            if before.station != after.station:
                through[call.station].add((before.station, after.station))

    kept, doubts = list(stations), []

    def drop(index: int, why: str) -> None:
        station = kept[index]
        kept[index] = replace(station, lat=None, lon=None)
        text = f"the position of {station.name} ({station.lat:g}, {station.lon:g}) is ignored"
        doubts.append(Doubt("position", f"{text}: {why}", (station.id,)))

    def is_wrong(index: int) -> bool:
        speeds = [
            3.6 * length / (taken + _ROUNDING_S)
            for other, taken in seconds[index].items()
            if (length := distance_m(kept[index], kept[other])) is not None
        ]
        if not speeds or min(speeds) <= _UNLIKELY_KM_H:
            return False
        sides = [[kept[side] for side in sides] for sides in through[index]]
        detours = [_detour(before, kept[index], after) for before, after in sides]
        return min(speeds) > _IMPOSSIBLE_KM_H or min(detours, default=0) > _OUT_AND_BACK

    blank = [index for index in sorted(seconds) if kept[index].lat == kept[index].lon == 0]
    for index in blank:
        drop(index, "no railway runs there")
    if len(blank) > _NAMED:
        text = f"the positions of {kept[blank[0]].name} and {len(blank) - 1:,} more are ignored"
        doubts[:] = [Doubt("position", f"{text}: they are 0, 0", tuple(kept[k].id for k in blank))]
    # The neighbour of a wrong station may look wrong too, until that one has been dropped.
    for index in _outermost_first(kept, list(filter(is_wrong, sorted(seconds))), seconds):
        if is_wrong(index):
            drop(index, "no train could get there from its neighbours in the time planned")
    return kept, doubts


def _detour(before: Station, station: Station, after: Station) -> float:
    """How many times longer the way is for calling at `station`; 0 if that isn't known."""
    out, back = distance_m(before, station), distance_m(station, after)
    direct = distance_m(before, after)
    return (out + back) / direct if out and back and direct else 0


def _outermost_first(
    stations: Sequence[Station], suspects: list[int], served: Iterable[int]
) -> list[int]:
    if not suspects:
        return []
    places = [(s.lat, s.lon) for s in (stations[index] for index in served) if s.lat is not None]
    lat, lon = (statistics.median(v or 0 for v in values) for values in zip(*places, strict=True))
    middle = Station("", "", (), lat, lon)
    return sorted(suspects, key=lambda index: -(distance_m(stations[index], middle) or 0))
