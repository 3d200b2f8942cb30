"""How many tracks a timetable needs: one each way, unless it regularly shows otherwise."""

import numpy as np

from wissel.arrays import Ints
from wissel.network.inference.passages import retime_passages
from wissel.network.inference.timeline import Timeline

HOLDING_DWELL_S = 120
"""A train that is overtaken during a shorter stop is not waiting in a loop."""
SIDE_BY_SIDE_S = 90
"""Trains closer than this can't be following each other on one track."""
_MAX_TRACKS_A_WAY = 4


def infer_track_counts(timeline: Timeline, given: Ints) -> Ints:
    """Each section's tracks, both directions counted: as `given`, or inferred where that is 0."""
    if given.all():
        return given
    sections = len(given)
    retimed = retime_passages(timeline, np.where(given > 0, given, 2))
    legs = timeline.legs()
    way = timeline.way()
    trains = np.bincount(way[legs], minlength=2 * sections)
    overtakings = np.bincount(way[_overtaking_legs(timeline, retimed)], minlength=2 * sections)
    # A few odd trains in a day are slips in the data, or run on the opposite track.
    regular = np.maximum(np.clip(trains / 5, 1, 6), 0.04 * trains)
    needed = np.where(overtakings >= regular, 2, 1)
    for tracks in range(1, _MAX_TRACKS_A_WAY):
        crowded = _crowds(timeline, legs, tracks + 1, 2 * sections)
        needed = np.where(crowded >= np.maximum(8, 0.06 * trains), tracks + 1, needed)
    return np.where(given > 0, given, 2 * needed.reshape(-1, 2).max(axis=1))


def _overtaking_legs(even: Timeline, retimed: Timeline) -> Ints:
    """One leg for each section on which two trains overtake, or run abreast on their way to.

    Retimed passages tell which overtakings can't be avoided; even ones tell best where they are.
    """
    moving = _without_brief_stops(even)
    first, second = _overtakings(moving)
    unavoidable = _train_pairs(even, *_overtakings(_without_brief_stops(retimed)))
    needed = np.isin(_train_pairs(even, first, second), unavoidable)
    way = even.way()
    found = [(first[needed] << 32) + second[needed]]
    for step, shared in ((-1, 0), (1, 1)):
        one, other = first[needed], second[needed]
        while len(one):
            gap = np.abs(moving.arrival[one + shared] - moving.arrival[other + shared])
            abreast = (gap < SIDE_BY_SIDE_S) & (way[one + step] == way[other + step])
            abreast &= even.section[one + step] >= 0
            for call in (one + shared, other + shared):
                abreast &= moving.arrival[call] == moving.departure[call]
            one, other = one[abreast] + step, other[abreast] + step
            found.append((one << 32) + other)
    return np.unique(np.concatenate(found)) >> 32


def _without_brief_stops(timeline: Timeline) -> Timeline:
    """With each brief stop shrunk to a moment, so that an overtaking there shows under way."""
    brief = timeline.departure - timeline.arrival < HOLDING_DWELL_S
    brief &= (timeline.section >= 0) & (np.roll(timeline.section, 1) >= 0)
    # The extra second breaks the tie with a train that passes in the middle of the stop.
    middle = (timeline.arrival + timeline.departure) // 2 + timeline.stops
    return timeline._replace(
        arrival=np.where(brief, middle, timeline.arrival),
        departure=np.where(brief, middle, timeline.departure),
    )


def _overtakings(timeline: Timeline) -> tuple[Ints, Ints]:
    first, second = timeline.close_pairs(timeline.legs(), timeline.way(), 0)
    crossing = timeline.cross(first, second)
    return first[crossing], second[crossing]


def _train_pairs(timeline: Timeline, first: Ints, second: Ints) -> Ints:
    return (timeline.train[first] << 32) + timeline.train[second]


def _crowds(timeline: Timeline, legs: Ints, size: int, ways: int) -> Ints:
    """For each way, how often the feed has `size` trains side by side at one of its ends."""
    way = timeline.way()
    counts = []
    for end, times in enumerate((timeline.departure, timeline.arrival)):
        timed = legs[timeline.listed[legs + end]]
        moments = np.sort((way[timed] << 32) + times[timed + end] + (1 << 31))
        crowded = moments[size - 1 :] - moments[: 1 - size] < SIDE_BY_SIDE_S
        counts.append(np.bincount(moments[size - 1 :][crowded] >> 32, minlength=ways))
    most: Ints = np.maximum(*counts)
    return most
