"""Every call of every train in flat arrays, so that a national timetable is quick to work on."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wissel.arrays import Flags, Floats, Ints, ranges
from wissel.errors import InputError
from wissel.network.inference.hops import Pair, pair
from wissel.network.inference.routing import Routes
from wissel.network.timetable import ListedTrain

MAX_CALLS = 10_000_000
_STOP_S = 20
"""Lost in starting from a stop, and again in braking for the next."""
NEIGHBOURS = 24
"""A leg is compared with at most so many later ones, which keeps the work linear."""


class Timeline(NamedTuple):
    """One entry a call, train after train. Leg `i` runs from call `i` to call `i + 1`."""

    train: Ints
    station: Ints
    arrival: Ints
    departure: Ints
    stops: Flags
    listed: Flags
    """False for a passage that was inferred."""
    section: Ints
    """Of the leg that starts here; -1 at a train's last call."""
    forward: Flags
    """Whether that leg runs from the section's `a` to its `b`."""
    leader: Ints
    """The leg that stands for it: itself, unless it is coupled to an earlier train's."""

    def legs(self) -> Ints:
        """The legs that take up track: one for all the portions that run coupled."""
        return np.flatnonzero((self.section >= 0) & (self.leader == np.arange(len(self.leader))))

    def way(self) -> Ints:
        """Each leg's section and direction as one number; even from `a` to `b`."""
        return 2 * self.section + ~self.forward

    def first_calls(self) -> Ints:
        """Where each train starts, and then where the arrays end."""
        return np.concatenate(([0], np.flatnonzero(self.section < 0) + 1))

    def in_order(self, legs: Ints, group: Ints) -> Ints:
        """The legs by their `group`, and by departure within it."""
        times = self.departure[legs] - self.departure.min()
        keys = (group[legs] - group.min()) * (times.max(initial=0) + 1) + times
        # numpy sorts narrow integers in linear time.
        shifts = range(0, int(keys.max(initial=1)).bit_length(), 16)
        return legs[np.lexsort([(keys >> shift).astype(np.uint16) for shift in shifts])]

    def close_pairs(self, legs: Ints, group: Ints, margin_s: int) -> tuple[Ints, Ints]:
        """Pairs of one group, of which the second leaves before the first is `margin_s` gone."""
        legs = self.in_order(legs, group)
        groups = group[legs] << 32
        enters = np.append(groups + self.departure[legs], np.iinfo(np.int64).max)
        clear = groups + self.arrival[legs + 1] + margin_s
        later, close = np.zeros(len(legs), np.int64), np.flatnonzero(enters[1:] <= clear)
        for count in range(1, NEIGHBOURS + 1):
            later[close] = count
            close = close[enters[close + count + 1] <= clear[close]]
        owner, rank = spread(later)
        return legs[owner], legs[owner + rank + 1]

    def cross(self, first: Ints, second: Ints) -> Flags:
        """Whether two legs on one section overtake or meet between its stations."""
        same = self.forward[first] == self.forward[second]
        enters, leaves = self.departure[second], self.arrival[second + 1]
        at_start = self.departure[first] - np.where(same, enters, leaves)
        at_end = self.arrival[first + 1] - np.where(same, leaves, enters)
        crossing: Flags = at_start * at_end < 0
        return crossing


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """For `counts[i]` entries of each `i`: that `i`, and the entry's rank among them."""
    return np.repeat(np.arange(len(counts)), counts), ranges(np.zeros_like(counts), counts)


def lay_out(runs: Sequence[ListedTrain], routes: Routes) -> Timeline:
    """Put the runs on their sections, with evenly interpolated passages and no couplings."""
    calls = [call for run in runs for call in run.calls]
    train = np.repeat(np.arange(len(runs)), [len(run.calls) for run in runs])
    station = np.array([call.station for call in calls])
    arrival = np.array([call.arrival for call in calls])
    departure = np.array([call.departure for call in calls])
    stops = np.array([call.stops for call in calls])

    last = np.append(train[1:] != train[:-1], True)
    target = np.where(last, station, np.roll(station, -1))
    running = np.where(last, 0, np.roll(arrival, -1) - departure)
    hop = (station << 32) + target
    slow = running >= _slow_limits(hop, routes)
    kinds, kind = np.unique(2 * hop + slow, return_inverse=True)
    index = {ends: number for number, ends in enumerate(routes.sections())}
    steps = [
        _steps(key >> 33, (key >> 1) % 2**32, routes, index, slow=bool(key % 2))
        for key in kinds.tolist()
    ]
    sizes = np.array([len(some) for some in steps])
    if sizes[kind].sum() > MAX_CALLS:
        raise InputError(f"the trains stop or pass more than {MAX_CALLS:,} times, the limit")
    source, rank = spread(sizes[kind])
    step = (np.cumsum(sizes) - sizes)[kind[source]] + rank
    at, section, forward, share = (
        np.array(column)[step] for column in zip(*itertools.chain(*steps), strict=True)
    )

    running = running[source]
    lost = np.minimum(_STOP_S, running // 8)
    passes = departure[source] + lost + np.rint(share * (running - 2 * lost)).astype(np.int64)
    listed = rank == 0
    return Timeline(
        train=train[source],
        station=at,
        arrival=np.where(listed, arrival[source], passes),
        departure=np.where(listed, departure[source], passes),
        stops=listed & stops[source],
        listed=listed,
        section=section,
        forward=forward,
        leader=np.arange(len(source)),
    )


def _slow_limits(hop: Ints, routes: Routes) -> Floats:
    """For each hop, the running time from which a train takes the slow path."""
    limits = np.full(len(hop), np.inf)
    if routes.slow_paths:
        slow_s = {
            (a << 32) + b: routes.slow_s[ends]
            for ends in routes.slow_paths
            for a, b in (ends, ends[::-1])
        }
        some = np.isin(hop, list(slow_s))
        limits[some] = [slow_s[key] for key in hop[some].tolist()]
    return limits


def _steps(
    start: int, end: int, routes: Routes, index: dict[Pair, int], *, slow: bool
) -> list[tuple[int, int, bool, float]]:
    """For each leg of a hop: its station, section, direction, and the share of the hop done."""
    if start == end:
        return [(start, -1, True, 0.0)]
    path = (routes.slow_paths if slow else routes.paths)[pair(start, end)][
        :: 1 if start < end else -1
    ]
    legs = list(itertools.pairwise(path))
    parts = [routes.hops[pair(*leg)] for leg in legs]
    length, seconds = sum(part.length_m for part in parts), sum(part.seconds for part in parts)
    # Lengths miss slow curves and throats, and the stopping trains' times are rounded.
    shares = ((part.length_m / length + part.seconds / seconds) / 2 for part in parts)
    done = itertools.accumulate(shares, initial=0.0)
    return [(a, index[pair(a, b)], a < b, share) for (a, b), share in zip(legs, done, strict=False)]
