"""How many tracks a timetable needs: one each way, unless it regularly shows otherwise."""

import numpy as np

from wissel.arrays import Ints
from wissel.network.timeline import Timeline

HOLDING_DWELL_S = 120
"""A train that is overtaken during a shorter stop is not waiting in a loop."""
SIDE_BY_SIDE_S = 90
"""Trains closer than this can't be following each other on one track."""
_MAX_TRACKS_A_WAY = 4


def infer_track_counts(timeline: Timeline, sections: int) -> Ints:
    """Each section's tracks, both directions counted."""
    legs = timeline.legs()
    way = timeline.way()
    trains = np.bincount(way[legs], minlength=2 * sections)
    overtakings = np.bincount(way[_overtaking_legs(timeline)], minlength=2 * sections)
    # A few odd trains in a day are slips in the data, or run on the opposite track.
    needed = np.where(overtakings >= np.maximum(1, 0.04 * trains), 2, 1)
    for tracks in range(1, _MAX_TRACKS_A_WAY):
        crowded = _crowds(timeline, legs, tracks + 1, 2 * sections)
        needed = np.where(crowded >= np.maximum(8, 0.08 * trains), tracks + 1, needed)
    counts: Ints = 2 * needed.reshape(-1, 2).max(axis=1)
    return counts


def _overtaking_legs(timeline: Timeline) -> Ints:
    """One leg for each section on which two trains overtake, or run abreast on their way to."""
    brief = timeline.departure - timeline.arrival < HOLDING_DWELL_S
    # The extra second breaks the tie with a train that passes in the middle of the stop.
    middle = (timeline.arrival + timeline.departure) // 2 + timeline.stops
    through = brief & (timeline.section >= 0) & (np.roll(timeline.section, 1) >= 0)
    moving = timeline._replace(
        arrival=np.where(through, middle, timeline.arrival),
        departure=np.where(through, middle, timeline.departure),
    )
    way = timeline.way()
    first, second = moving.close_pairs(timeline.legs(), way, 0)
    crossing = moving.cross(first, second)
    found = [(first[crossing] << 32) + second[crossing]]
    for step in (-1, 1):
        one, other = first[crossing], second[crossing]
        while len(one):
            shared = 0 if step < 0 else 1
            gap = np.abs(moving.arrival[one + shared] - moving.arrival[other + shared])
            abreast = (gap < SIDE_BY_SIDE_S) & through[one + shared] & through[other + shared]
            abreast &= way[one + step] == way[other + step]
            one, other = one[abreast] + step, other[abreast] + step
            found.append((one << 32) + other)
    return np.unique(np.concatenate(found)) >> 32


def _crowds(timeline: Timeline, legs: Ints, size: int, ways: int) -> Ints:
    """For each way, how often the feed has `size` trains side by side at both of its ends."""
    way = timeline.way()
    counts = []
    for end, times in enumerate((timeline.departure, timeline.arrival)):
        timed = legs[timeline.listed[legs + end]]
        moments = np.sort((way[timed] << 32) + times[timed + end] + (1 << 31))
        crowded = moments[size - 1 :] - moments[: 1 - size] < SIDE_BY_SIDE_S
        counts.append(np.bincount(moments[size - 1 :][crowded] >> 32, minlength=ways))
    both: Ints = np.minimum(*counts)
    return both
