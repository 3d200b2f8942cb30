"""Passing times that keep clear of other trains.

Even interpolation puts an express through the stopping train ahead of it, or into an opposing
train on single track. Such a hop gets the cheapest series of shifted passing times instead, by
dynamic programming over all hops at once.
"""

import numpy as np
from numpy.typing import NDArray

from wissel.arrays import Flags, Floats, Ints
from wissel.network.inference.timeline import Timeline

_ROUNDS = 4
_GRID_S = 30
"""Feeds give whole or half minutes, so times on this grid can hit the shortest of stops."""
_SHIFTS = np.arange(-5, 6)
_LONG_HOP_S = 1500
"""Each this much of running time makes the grid one step coarser, and so wider."""
_AROUND = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_TIGHT_S = 120
_FASTEST = 0.7
"""No leg is squeezed below this share of its even time."""
_CROSSING_COST = 100.0
_FAR = 2**40


def retime_passages(timeline: Timeline, tracks: Ints) -> Timeline:
    """Shift the inferred passages, given each section's number of tracks."""
    legs = timeline.legs()
    section = timeline.section[legs]
    # With two tracks one way, any overtaking has room.
    legs = legs[tracks[section] + timeline.forward[legs] < 4]
    track = np.where(tracks[timeline.section] == 1, 2 * timeline.section, timeline.way())
    listed = np.flatnonzero(timeline.listed)
    hop = np.cumsum(timeline.listed) - 1
    sizes = np.diff(listed, append=len(hop))
    even = timeline
    for turn in range(_ROUNDS):
        troubled = np.unique(hop[_in_trouble(timeline, legs, track, 60 if turn < 2 else 0)])
        troubled = troubled[sizes[troubled] > 1]
        # Two expresses that gave way to each other at once would clash again.
        moving = troubled[timeline.train[listed[troubled]] % 2 == turn % 2]
        if len(moving):
            around = _Traffic(timeline, legs, track)
            timeline = _retimed(timeline, even, around, listed[moving], sizes[moving])
    return timeline


def _in_trouble(timeline: Timeline, legs: Ints, track: Ints, tight_s: int) -> Ints:
    first, second = timeline.close_pairs(legs, track, 0)
    gap = np.minimum(
        timeline.departure[second] - timeline.departure[first],
        np.abs(timeline.arrival[second + 1] - timeline.arrival[first + 1]),
    )
    bad = timeline.cross(first, second) | (gap < tight_s)
    return np.concatenate((first[bad], second[bad]))


class _Traffic:
    """The trains just before and after each leg on its track."""

    def __init__(self, timeline: Timeline, legs: Ints, track: Ints) -> None:
        self._timeline = timeline
        self._track = track
        self._order = timeline.in_order(legs, track)
        self._place = np.full(len(track), -_FAR)
        self._place[self._order] = np.arange(len(legs))

    def costs(self, legs: Ints, starts: Ints, ends: Ints) -> Floats:
        """What it costs each leg to leave at each of `starts` and arrive at each of `ends`."""
        timeline = self._timeline
        places = self._place[legs, None] + _AROUND
        others = self._order[np.clip(places, 0, len(self._order) - 1)]
        real = (places >= 0) & (places < len(self._order))
        real &= self._track[others] == self._track[legs, None]
        same = timeline.forward[others] == timeline.forward[legs, None]
        enters, leaves = timeline.departure[others], timeline.arrival[others + 1]
        at_start = np.where(real, np.where(same, enters, leaves), _FAR)
        at_end = np.where(real, np.where(same, leaves, enters), _FAR)
        start_gaps = starts[:, :, None] - at_start[:, None, :]
        end_gaps = ends[:, :, None] - at_end[:, None, :]
        crossed = _bits(start_gaps < 0)[:, :, None] & _bits(end_gaps > 0)[:, None, :]
        crossed |= _bits(start_gaps > 0)[:, :, None] & _bits(end_gaps < 0)[:, None, :]
        tight = _tightness(start_gaps)[:, :, None] + _tightness(end_gaps)[:, None, :]
        costs: Floats = _CROSSING_COST * np.bitwise_count(crossed) + tight
        return costs


def _bits(flags: Flags) -> NDArray[np.uint8]:
    """The eight neighbours' flags in one byte."""
    return np.packbits(flags.ravel()).reshape(flags.shape[:-1])


def _tightness(gaps: Ints) -> Floats:
    short = np.maximum(_TIGHT_S - np.abs(gaps), 0)
    tightness: Floats = np.einsum("ijk,ijk->ij", short, short) / _TIGHT_S**2
    return tightness


def _retimed(
    timeline: Timeline, even: Timeline, traffic: _Traffic, starts: Ints, sizes: Ints
) -> Timeline:
    """New passing times for the hops of `sizes` legs that begin at the calls `starts`."""
    order = np.argsort(-sizes, kind="stable")
    starts, sizes = starts[order], sizes[order]
    grid = _GRID_S * (1 + (even.arrival[starts + sizes] - even.departure[starts]) // _LONG_HOP_S)
    times = np.repeat(even.departure[starts, None], len(_SHIFTS) + 1, axis=1)
    total = np.zeros(times.shape)
    steps = []
    for step in range(sizes[0]):
        count = np.count_nonzero(sizes > step)
        legs = starts[:count] + step
        before, times = times[:count], _candidates(even, legs + 1, grid[:count])
        costs = total[:count, :, None] + traffic.costs(legs, before, times)
        costs += _distortion(even.arrival[legs + 1] - even.departure[legs], before, times)
        total = costs.min(axis=1)
        steps.append((legs, times, costs.argmin(axis=1)))

    reached = np.roll(timeline.arrival, -1)
    chosen = np.zeros(len(starts), dtype=np.int64)
    for legs, times, best in reversed(steps):
        rows = np.arange(len(legs))
        reached[legs] = times[rows, chosen[rows]]
        chosen[rows] = best[rows, chosen[rows]]
    arrival = np.where(timeline.listed, timeline.arrival, np.roll(reached[timeline.leader], 1))
    departure = np.where(timeline.listed, timeline.departure, arrival)
    return timeline._replace(arrival=arrival, departure=departure)


def _candidates(even: Timeline, calls: Ints, grid: Ints) -> Ints:
    """The even time first, then the grid around it; a listed call has only its own time."""
    time = even.arrival[calls, None]
    shifted = (time + _GRID_S // 2) // _GRID_S * _GRID_S + grid[:, None] * _SHIFTS
    return np.where(even.listed[calls, None], time, np.hstack((time, shifted)))


def _distortion(even_s: Ints, starts: Ints, ends: Ints) -> Floats:
    running = ends[:, None, :] - starts[:, :, None]
    usual = even_s[:, None, None]
    costs = (running - usual) ** 2 / (30.0 * (usual + 60))
    return np.where(running < _FASTEST * usual, np.inf, costs)
