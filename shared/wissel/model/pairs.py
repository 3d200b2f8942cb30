"""Pairs of legs on one track: which are still to be ordered, and which share a choice."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from wissel.arrays import Flags, Ints, spans
from wissel.network.legs import Legs
from wissel.traffic.state import Traffic

PLANNED: Final = 0
CHANGED: Final = 1
OPEN: Final = -1


@dataclass(frozen=True)
class Pairs:
    """Every two legs that use the same track. `first` is the first in the timetable."""

    first: Ints
    second: Ints
    opposing: Flags
    order: Ints
    """PLANNED or CHANGED where the past has settled it, else OPEN."""
    group: Ints
    """Open pairs of one group share a choice. It is numbered as the group's first pair."""


def find_pairs(legs: Legs, traffic: Traffic, chosen: Ints, track: Ints, *, inherit: bool) -> Pairs:
    """The pairs among the `chosen` legs; `track` has an entry for every leg of the network.

    With `inherit`, an order that the past has set holds on to the next place where it can change.
    """
    first, second = _sharing_a_track(legs, chosen, track)
    if inherit and legs.added[chosen].any():
        first, second = _with_added_trains_in_line(legs, first, second)
    if legs.room and (track[chosen] != legs.track[chosen]).any():
        first, second = _with_one_order_past_blockages(legs, first, second)
    opposing = legs.station[2 * first] != legs.station[2 * second]
    order = _order_so_far(traffic, first, second)
    previous = _previous(legs, first, second, opposing)
    linked = np.flatnonzero(previous >= 0)
    here, before = order[linked], order[previous[linked]]
    joined = linked[(here == OPEN) & (before == OPEN)]
    group = _groups(previous, joined)
    # A choice lies in one area: across a border, a place of one track keeps the two orders the
    # same. Where there is none, or past a one-track blockage, the border gives way.
    area = legs.section_area[legs.section[first]]
    is_within = area[joined] == area[previous[joined]]
    if legs.room:
        is_within |= (opposing & (legs.track[first] != legs.track[second]))[joined]
        is_within |= ~legs.room.has_one_track[legs.station[2 * first[joined]]]
    within = joined[is_within]
    choice = group if len(within) == len(joined) else _groups(previous, within)
    if not inherit:
        return Pairs(first, second, opposing, order, choice)

    # Opposing trains come from both ends, so either neighbour can settle a group.
    ahead = linked[(here == OPEN) & (before != OPEN)]
    oncoming = linked[(here != OPEN) & (before == OPEN)]
    from_start, from_end = np.full((2, len(first)), OPEN)
    from_start[group[ahead]] = order[previous[ahead]]
    from_end[group[previous[oncoming]]] = order[oncoming]
    from_start, from_end = from_start[group], from_end[group]
    # Both are inside already, against the model. They must be able to meet somewhere.
    both = (from_start != OPEN) & (from_end != OPEN)
    choice[both] = np.flatnonzero(both)
    order = np.where((order == OPEN) & ~both, np.maximum(from_start, from_end), order)
    return Pairs(first, second, opposing, order, choice)


def _groups(previous: Ints, joined: Ints) -> Ints:
    """For each pair the first of its chain, where the `joined` pairs hang on their `previous`."""
    group = np.arange(len(previous))
    group[joined] = previous[joined]
    while (group != group[group]).any():
        group = group[group]
    return group


def on_one_track(legs: Legs, chosen: Ints, tracks: Ints) -> tuple[Ints, Ints]:
    """The pairs of different trains among these legs on these tracks, as indices in `chosen`."""
    place = legs.section[chosen] * (tracks.max(initial=0) + 1) + tracks
    entries, exits = legs.scheduled[2 * chosen], legs.scheduled[2 * chosen + 1]
    train, unit = legs.train[chosen], legs.unit[chosen]
    by_time = np.lexsort((chosen, unit, exits, entries, place))
    after = np.arange(1, len(chosen) + 1)
    ends = np.searchsorted(place[by_time], place[by_time], side="right")
    first, second = np.repeat(by_time, ends - after), by_time[spans(after, ends)]
    apart = (train[first] != train[second]) & (unit[first] != unit[second])
    return first[apart], second[apart]


def _sharing_a_track(legs: Legs, chosen: Ints, track: Ints) -> tuple[Ints, Ints]:
    """The pairs, sorted by first leg and then by second."""
    first, second = on_one_track(legs, chosen, track[chosen])
    return np.divmod(np.sort(chosen[first] * legs.count + chosen[second]), legs.count)


def _with_added_trains_in_line(legs: Legs, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The same pairs, turned so that an added train is not planned to pass another at a halt.

    Of two trains between two stations where orders can change, the one that is due there first
    is first all the way.
    """
    rows = np.flatnonzero(legs.added[first] | legs.added[second])
    pair = np.array([first[rows], second[rows]])
    behind, ahead = pair - legs.corridor_start[pair], legs.corridor_end[pair] - 1 - pair
    opposing = legs.station[2 * pair[0]] != legs.station[2 * pair[1]]
    shared = np.minimum(behind, np.where(opposing, ahead, behind)[::-1])
    due = legs.scheduled[2 * (pair - shared)]
    return _turned(
        legs, first, second, rows[(due[1] < due[0]) | ((due[1] == due[0]) & (pair[1] < pair[0]))]
    )


def _with_one_order_past_blockages(legs: Legs, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The same pairs, turned so that opposing trains aren't planned to meet where they can't.

    Of two trains that share one track only because of a blockage, the one that is due on it first
    is first all the way to the next crossover.
    """
    opposing = legs.station[2 * first] != legs.station[2 * second]
    rows = np.flatnonzero(opposing & (legs.track[first] != legs.track[second]))
    low, high = np.minimum(first[rows], second[rows]), np.maximum(first[rows], second[rows])
    by_leg = np.lexsort((high, low))
    rows, low, high = rows[by_leg], low[by_leg], high[by_leg]
    previous = _previous(legs, low, high, opposing[rows])
    stretch = _groups(previous, np.flatnonzero(previous >= 0))
    due = np.full((2, len(rows)), np.iinfo(np.int64).max)
    for each, leg in zip(due, (low, high), strict=True):
        np.minimum.at(each, stretch, legs.scheduled[2 * leg])
    leader = np.where((due[0] <= due[1])[stretch], low, high)
    return _turned(legs, first, second, rows[leader != first[rows]])


def _turned(legs: Legs, first: Ints, second: Ints, turned: Ints) -> tuple[Ints, Ints]:
    """The pairs with some the other way round, and sorted again."""
    keys = first * legs.count + second
    keys[turned] = second[turned] * legs.count + first[turned]
    return np.divmod(np.sort(keys), legs.count)


def _order_so_far(traffic: Traffic, first: Ints, second: Ints) -> Ints:
    """A train that has entered a section keeps its place on it."""
    first_in, second_in = traffic.done[2 * first], traffic.done[2 * second]
    passed = second_in & (~first_in | (traffic.times[2 * second] < traffic.times[2 * first]))
    return np.where(passed, CHANGED, np.where(first_in, PLANNED, OPEN))


def _previous(legs: Legs, first: Ints, second: Ints, opposing: Flags) -> Ints:
    """The same trains' pair one section back, if they can't change order in between; else -1."""
    keys = first * legs.count + second
    other = np.where(opposing, second + 1, second - 1)
    wanted = (first - 1) * legs.count + other
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    exists = (
        _cannot_pass(legs, first, second, opposing)
        & (keys[found] == wanted)
        & (opposing[found] == opposing)
    )
    exists &= legs.train[second[found]] == legs.train[second]
    return np.where(exists, found, -1)


def _cannot_pass(legs: Legs, first: Ints, second: Ints, opposing: Flags) -> Flags:
    """Whether two trains keep their order through the station where the first's leg begins."""
    follows = legs.follows[first]
    if legs.room is None:
        return follows
    # Opposing trains that don't share a track by the timetable do so past a blockage.
    rows = np.flatnonzero(opposing & (legs.track[first] != legs.track[second]))
    entry = 2 * first[rows]
    follows[rows] = ~(legs.room.lets_meet[legs.station[entry]] | legs.starts[entry])
    return follows
