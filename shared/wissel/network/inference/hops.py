"""Hops: pairs of stations that some trip lists one after the other."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from wissel.network.geometry import distance_m
from wissel.network.timetable import ListedTrain
from wissel.network.types import Station

Pair = tuple[int, int]
"""Two stations, the lower index first."""

_USUAL_SPEED = 20.0
"""In m/s, to turn running times into lengths where a feed has no positions at all."""
_UNITS_M = (1.0, 1000.0, 1609.344, 0.3048)


class Hop(NamedTuple):
    trains: int
    seconds: float
    """The median running time."""
    length_m: float
    measured: bool
    """False where the length is only an estimate from running times."""


def pair(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


def find_hops(stations: Sequence[Station], runs: Sequence[ListedTrain]) -> dict[Pair, Hop]:
    times: dict[Pair, list[int]] = defaultdict(list)
    for run in runs:
        for start, end in itertools.pairwise(run.calls):
            times[pair(start.station, end.station)].append(end.arrival - start.departure)
    seconds = {ends: max(statistics.median(taken), 30) for ends, taken in times.items()}
    lengths = _measured_lengths(stations, runs, seconds)
    speeds = [length / seconds[ends] for ends, length in lengths.items()]
    speed = statistics.median(speeds or [_USUAL_SPEED])
    stopping = seconds if len(lengths) == len(seconds) else _stopping_times(runs, seconds)
    return {
        ends: Hop(
            len(times[ends]),
            seconds[ends],
            lengths.get(ends, speed * stopping[ends]),
            ends in lengths,
        )
        for ends in sorted(times)
    }


def _measured_lengths(
    stations: Sequence[Station], runs: Sequence[ListedTrain], hops: Iterable[Pair]
) -> dict[Pair, float]:
    """The feed's own distances where they are believable, and else straight lines."""
    straight = {(a, b): length for a, b in hops if (length := distance_m(stations[a], stations[b]))}
    given = {
        ends: far - near
        for run in runs
        for (start, near), (end, far) in itertools.pairwise(
            zip(run.calls, run.distances, strict=False)
        )
        if far > near + 1e-6 and (ends := pair(start.station, end.station)) in straight
    }
    if not given:
        return straight
    scale = statistics.median(straight[ends] / length for ends, length in given.items())
    unit = min(_UNITS_M, key=lambda unit: abs(math.log(unit / scale)))
    return straight | {
        ends: length * unit
        for ends, length in given.items()
        if straight[ends] <= length * unit <= 3 * straight[ends]
    }


def _stopping_times(runs: Sequence[ListedTrain], seconds: dict[Pair, float]) -> dict[Pair, float]:
    """Each hop's time for a train that also calls in between, if one does.

    An express's own time would make its hop look shorter than the line that it runs on.
    """
    stopping = dict(seconds)
    for pattern in {tuple(call.station for call in run.calls) for run in runs}:
        steps = (seconds[pair(a, b)] for a, b in itertools.pairwise(pattern))
        reached = list(itertools.accumulate(steps, initial=0.0))
        for first, a in enumerate(pattern):
            for last in range(first + 2, min(first + 60, len(pattern))):
                ends, taken = pair(a, pattern[last]), reached[last] - reached[first]
                if ends in seconds and stopping[ends] < taken <= 2.5 * seconds[ends]:
                    stopping[ends] = taken
    return stopping
