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
_SLOW_S, _JUMP = 900, 1.3
"""A hop's slow trains take at least this long, and this many times as long as the others."""
_UNITS_M = (1.0, 1000.0, 1609.344, 0.3048)


class Hop(NamedTuple):
    trains: int
    seconds: float
    """The median running time, without the slow trains if there are any."""
    length_m: float
    measured: bool
    """False where the length is only an estimate from running times."""
    longest_s: float = 0
    """The running time of its slowest train."""


def pair(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


def find_hops(stations: Sequence[Station], runs: Sequence[ListedTrain]) -> dict[Pair, Hop]:
    directed: dict[Pair, list[int]] = defaultdict(list)
    for run in runs:
        for start, end in itertools.pairwise(run.calls):
            directed[start.station, end.station].append(end.arrival - start.departure)
    times: dict[Pair, list[int]] = defaultdict(list)
    for ends, taken in directed.items():
        times[pair(*ends)] += taken
    seconds = {ends: max(statistics.median(_fast(taken)), 30) for ends, taken in times.items()}
    lengths = _measured_lengths(stations, runs, seconds)
    speeds = [length / seconds[ends] for ends, length in lengths.items()]
    speed = statistics.median(speeds or [_USUAL_SPEED])
    stopping = seconds if len(lengths) == len(seconds) else _stopping_times(runs, seconds)
    estimates = _between_placed(stations, runs, seconds)
    return {
        ends: Hop(
            len(times[ends]),
            seconds[ends],
            lengths.get(ends) or estimates.get(ends) or speed * stopping[ends],
            ends in lengths,
            max(times[ends]),
        )
        for ends in sorted(times)
    }


def _fast(times: list[int]) -> list[int]:
    """A hop's running times, up to where they jump. A lone fast train is a slip in the data."""
    times = sorted(times)
    if times[-1] >= max(_SLOW_S, _JUMP * times[0]):
        for count in range(min(3, math.ceil(len(times) / 3)), len(times)):
            if times[count] >= max(_SLOW_S, _JUMP * times[count - 1]):
                return times[:count]
    return times


def _between_placed(
    stations: Sequence[Station], runs: Sequence[ListedTrain], seconds: dict[Pair, float]
) -> dict[Pair, float]:
    """Lengths around stations without a position: the way past them, shared out by time."""
    if all(station.lat is not None for station in stations):
        return {}
    lengths: dict[Pair, float] = {}
    for pattern in sorted({tuple(call.station for call in run.calls) for run in runs}):
        placed = [k for k, station in enumerate(pattern) if stations[station].lat is not None]
        for start, end in itertools.pairwise(placed):
            steps = [pair(*step) for step in itertools.pairwise(pattern[start : end + 1])]
            straight = distance_m(stations[pattern[start]], stations[pattern[end]]) or 0
            speed = straight / sum(seconds[step] for step in steps)
            lengths |= {step: max(speed * seconds[step], lengths.get(step, 0)) for step in steps}
    return lengths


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
