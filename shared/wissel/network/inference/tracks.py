"""Which track each leg takes."""

import itertools

import numpy as np

from wissel.arrays import Flags, Floats, Ints
from wissel.network.inference.timeline import NEIGHBOURS, Timeline

_NEAR_S = 300
_HEADWAY_S = 180


def assign_tracks(timeline: Timeline, counts: Ints, reorders: Flags) -> Ints:
    """Each leg's track. A train keeps it from one station that `reorders` to the next."""
    legs = timeline.legs()
    count = counts[timeline.section]
    track = np.where(count > 1, ~timeline.forward, 0)
    several = legs[count[legs] + timeline.forward[legs] >= 4]
    if len(several):
        choices = (count + timeline.forward) // 2
        track[several] += 2 * _by_service(timeline, several, choices, reorders)
    _clear_crossings(timeline, track, count)
    return track[timeline.leader]


def crossings(timeline: Timeline, track: Ints) -> tuple[Ints, Ints]:
    """The pairs of legs that overtake or meet under way on one track."""
    first, second = timeline.close_pairs(timeline.legs(), (timeline.section << 6) + track, 0)
    crossing = timeline.cross(first, second)
    return first[crossing], second[crossing]


def _by_service(timeline: Timeline, legs: Ints, choices: Ints, reorders: Flags) -> Ints:
    """The rank, slowest first, of each leg's track among those of its direction.

    A corridor runs between two stations that reorder. Trains that enter, stop in and leave it
    alike, for the same terminus, are one service and share a track; services that get in each
    other's way are parted.
    """
    way = timeline.way()
    begins = reorders[timeline.station]
    stretch = np.cumsum(begins) - 1
    starts = np.flatnonzero(begins)
    used, stretch_of_leg = np.unique(stretch[legs], return_inverse=True)
    start, end = starts[used], starts[used + 1]
    stops_before: Ints = np.cumsum(timeline.stops) - timeline.stops
    stops = stops_before[end] + timeline.stops[end] - stops_before[start]
    terminus = timeline.station[timeline.first_calls()[timeline.train[start] + 1] - 1]
    traits = np.column_stack((way[start], -stops, way[start - 1], way[end], terminus))
    services, service_of_stretch = np.unique(traits, axis=0, return_inverse=True)
    service = np.zeros(len(way), dtype=np.int64)
    service[legs] = service_of_stretch[stretch_of_leg]
    trains = np.bincount(service_of_stretch)
    limit = np.zeros(len(services), dtype=np.int64)
    limit[service[legs]] = choices[legs]

    first, second = timeline.close_pairs(legs, way, _NEAR_S)
    order = np.argsort(service[first], kind="stable")
    # Merely being near counts once a corridor, as mixing fast and slow does.
    near = 1 / np.diff(starts)[stretch[first]]
    friction = (near + _hindrance(timeline, first, second))[order]
    one, other = service[first][order], service[second][order]
    rank = np.zeros(len(services), dtype=np.int64)
    bounds = np.flatnonzero(np.diff(services[:, 0], prepend=-1, append=-1))
    for low, high in itertools.pairwise(bounds.tolist()):
        pairs = slice(*np.searchsorted(one, (low, high)))
        matrix = np.zeros((high - low, high - low))
        np.add.at(matrix, (one[pairs] - low, other[pairs] - low), friction[pairs])
        stops = -services[low:high, 1]
        fast = (2 * stops <= stops.min() + stops.max()) & (stops < stops.max())
        matrix += matrix.T + _mixing(fast, trains[low:high])
        rank[low:high] = _part(matrix, fast, limit[low])
    return rank[service[legs]]


def _hindrance(timeline: Timeline, first: Ints, second: Ints) -> Floats:
    """How much two legs would hinder each other on one track."""
    at_start = timeline.departure[second] - timeline.departure[first]
    at_end = timeline.arrival[second + 1] - timeline.arrival[first + 1]
    short = np.clip(1 - np.minimum(at_start, at_end) / _HEADWAY_S, 0, 1)
    hindrance: Floats = 20 * (short > 0) + 100 * short**2 + 200 * timeline.cross(first, second)
    return hindrance


def _mixing(fast: Flags, trains: Ints) -> Floats:
    """Even where the timetable has room, a late fast train would get stuck behind a slow one."""
    mixing: Floats = 20 * (fast[:, None] != fast) * np.outer(trains, trains) / trains.sum()
    return mixing


def _part(friction: Floats, fast: Flags, tracks: int) -> Ints:
    """Start with fast and slow apart, and move one service at a time while that helps."""
    np.fill_diagonal(friction, 0)
    rank = np.where(fast, tracks - 1, 0)
    while True:
        costs = friction @ np.eye(tracks)[rank]
        gains = costs[np.arange(len(rank)), rank] - costs.min(axis=1)
        mover = gains.argmax()
        if gains[mover] < 1e-6:
            return rank
        rank[mover] = costs[mover].argmin()


def _clear_crossings(timeline: Timeline, track: Ints, count: Ints) -> None:
    """Move a leg that still crosses another to a track that is free, if need be the opposite."""
    first, second = crossings(timeline, track)
    legs = timeline.in_order(timeline.legs(), timeline.section)
    place = np.zeros(len(track), dtype=np.int64)
    place[legs] = np.arange(len(legs))
    crossing = np.concatenate((second, first))
    for leg in dict.fromkeys(crossing[count[crossing] > 1].tolist()):
        near = legs[max(0, place[leg] - NEIGHBOURS) : place[leg] + NEIGHBOURS + 1]
        near = near[timeline.section[near] == timeline.section[leg]]
        taken = track[near[timeline.cross(np.full(len(near), leg), near)]]
        free = set(range(count[leg])) - set(taken.tolist())
        if free and track[leg] not in free:
            usual = int(not timeline.forward[leg])
            track[leg] = min((other % 2 != usual, other) for other in free)[1]
