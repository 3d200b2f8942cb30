"""One train that a feed lists more than once: as copies, or as trips that overlap."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from wissel.network.inference.couplings import TOGETHER_S
from wissel.network.inference.timeline import NEIGHBOURS, spread
from wissel.network.numbers import digits_of
from wissel.network.timetable import ListedTrain
from wissel.network.types import Call, Copy

APART_S = 60
"""Two listings of one train may differ this much in their times..."""
SAME_NUMBER_APART_S = 180
"""...and this much if they have the same number."""
_ROUNDING_S = 30
_MOST = 0.8

Matches = list[tuple[int, int]]
"""The calls that two trips share, each by its index in the one and in the other."""


def merge_duplicates(runs: Sequence[ListedTrain]) -> list[ListedTrain]:
    """The runs with each train once, in order of departure.

    A train goes by its longest trip, and has the others as its copies. Portions that run together
    for only a part of their way stay two trains, and get the same times there.
    """
    trains = dict(enumerate(runs))
    merged_into: dict[int, int] = {}

    def current(pair: tuple[int, int]) -> list[int]:
        found = set()
        for index in pair:
            while index in merged_into:
                index = merged_into[index]
            found.add(index)
        return sorted(found, key=lambda index: _precedence(trains[index]))

    pairs = sorted(set(_candidates(runs)))
    for pair in pairs:
        if len(both := current(pair)) == 2 and (one := _merged(*(trains[i] for i in both))):
            trains[both[0]], merged_into[both[1]] = one, both[0]
            del trains[both[1]]
    for pair in pairs:
        if len(both := current(pair)) == 2:
            trains[both[1]] = _in_step(*(trains[index] for index in both))
    return sorted(trains.values(), key=lambda run: (run.calls[0].departure, run.key))


def _precedence(run: ListedTrain) -> tuple[int, int, str]:
    """The trip with the most calls leads, and of equals the one with the plainest names."""
    return -len(run.calls), len(run.number) + len(run.key), run.key


def _candidates(runs: Sequence[ListedTrain]) -> Iterator[tuple[int, int]]:
    """Trips with one number, and those of which one starts or ends on a hop with the other."""
    by_number = defaultdict(list)
    for index, run in enumerate(runs):
        by_number[run.date, run.number].append(index)
    for parts in by_number.values():
        yield from itertools.combinations(parts, 2)

    calls = [call for run in runs for call in run.calls]
    train = np.repeat(np.arange(len(runs)), [len(run.calls) for run in runs])
    station = np.array([call.station for call in calls])
    legs = np.flatnonzero(train[1:] == train[:-1])
    hop = np.unique((station[legs] << 32) + station[legs + 1], return_inverse=True)[1]
    leaves = (hop << 32) + np.array([call.departure for call in calls])[legs]
    order = np.argsort(leaves, kind="stable")
    owner = train[legs]
    outer = np.flatnonzero(np.diff(owner, prepend=-1) | np.diff(owner, append=-1))
    low = np.searchsorted(leaves[order], leaves[outer] - APART_S)
    high = np.searchsorted(leaves[order], leaves[outer] + APART_S, side="right")
    source, rank = spread(np.minimum(high - low, NEIGHBOURS))
    one, other = owner[outer[source]], owner[order[low[source] + rank]]
    pairs = np.sort(np.column_stack((one, other))[one != other])
    yield from map(tuple, pairs.tolist())


def _merged(train: ListedTrain, trip: ListedTrain) -> ListedTrain | None:
    """The one train that both are, or None if they are two."""
    related = _related(train, trip)
    matches = _matches(train.calls, trip.calls, SAME_NUMBER_APART_S if related else APART_S)
    if len(matches) < 2 or train.trip_id == trip.trip_id:
        return None
    (first, own_first), (last, own_last) = matches[0], matches[-1]
    before, after = trip.calls[:own_first], trip.calls[own_last + 1 :]
    if related:
        # A trip that adds to the train's way must do so at an end; else it is a portion.
        one = (not before or first == 0) and (not after or last == len(train.calls) - 1)
    else:
        one = not before and not after and _is_copy(train, trip, matches)
    if not one:
        return None
    calls = _united(train.calls, trip.calls, matches)
    return replace(
        train,
        calls=calls,
        distances=train.distances if len(calls) == len(train.calls) else (),
        block=train.block or trip.block,
        copies=(*train.copies, Copy(trip.trip_id, trip.number, trip.calls), *trip.copies),
    )


def _related(one: ListedTrain, other: ListedTrain) -> bool:
    """Whether two trips have a number in common, also as a stand-in's 300536 has 536."""
    if not (one.numbered and other.numbered) or one.start_time or other.start_time:
        return False
    pairs = itertools.product(digits_of(one.number), digits_of(other.number))
    return one.number == other.number or any(
        len(short) >= 3 and (long == short or (long.endswith(short) and len(long) >= 6))
        for short, long in (sorted(pair, key=len) for pair in pairs)
    )


def _is_copy(train: ListedTrain, trip: ListedTrain, matches: Matches) -> bool:
    """Whether a trip that lies within a train's way is that train, though their names differ.

    On parallel tracks, two trains may keep within a minute of each other for a while.
    """
    span = matches[-1][0] - matches[0][0] + 1
    if len(matches) < _MOST * max(len(trip.calls), span):
        return False
    gaps = (_hop_gap(train.calls, trip.calls, *hop) for hop in itertools.pairwise(matches))
    if max(gaps) == 0:
        return True
    if span < len(train.calls):
        return False
    seconds = trip.calls[-1].arrival - trip.calls[0].departure
    return not (train.numbered and trip.numbered) or (seconds >= TOGETHER_S and len(matches) > 2)


def _matches(calls: Sequence[Call], others: Sequence[Call], apart_s: int) -> Matches:
    """The calls, in order, at which both trips are at one station at about one time."""
    at = defaultdict(list)
    for index, call in enumerate(calls):
        at[call.station].append(index)
    matches: Matches = []
    for own, other in enumerate(others):
        for index in at.get(other.station, ()):
            call = calls[index]
            gap = max(call.arrival, other.arrival) - min(call.departure, other.departure)
            if gap <= apart_s and (not matches or index > matches[-1][0]):
                matches.append((index, own))
                break
    return matches


def _hop_gap(
    calls: Sequence[Call], others: Sequence[Call], start: tuple[int, int], end: tuple[int, int]
) -> int:
    """How far two trips' times differ between two calls that they share."""
    leaving = calls[start[0]].departure - others[start[1]].departure
    return max(abs(leaving), abs(calls[end[0]].arrival - others[end[1]].arrival))


def _united(calls: Sequence[Call], others: Sequence[Call], matches: Matches) -> tuple[Call, ...]:
    """A train's calls, with those that only its other trip lists where their times fit."""
    (first, own_first), (last, own_last) = matches[0], matches[-1]
    united = [*map(_unlisted, others[:own_first]), *calls[:first], calls[first]]
    if own_first:
        united[-1] = replace(calls[0], arrival=min(others[own_first].arrival, calls[0].arrival))
    for (start, own_start), (end, own_end) in itertools.pairwise(matches):
        extra = others[own_start + 1 : own_end] if end == start + 1 else ()
        window = calls[start].departure, calls[end].arrival
        fitting = (c for c in extra if window[0] <= c.arrival and c.departure <= window[1])
        united += [*map(_unlisted, fitting), *calls[start + 1 : end + 1]]
    if after := others[own_last + 1 :]:
        leaves = max(others[own_last].departure, united[-1].departure)
        united[-1] = replace(united[-1], departure=leaves)
    return _running_forward([*united, *calls[last + 1 :], *map(_unlisted, after)])


def _unlisted(call: Call) -> Call:
    """A call that the train's own trip lacks has no sequence number in it."""
    return replace(call, stop_sequence=-1, last_sequence=-1)


def _running_forward(calls: list[Call]) -> tuple[Call, ...]:
    for index in range(1, len(calls)):
        call, latest = calls[index], calls[index - 1].departure
        if call.arrival < latest:
            calls[index] = replace(call, arrival=latest, departure=max(latest, call.departure))
    return tuple(calls)


def _in_step(train: ListedTrain, portion: ListedTrain) -> ListedTrain:
    """The portion with the train's times on the hops where only rounding tells them apart."""
    related = _related(train, portion)
    apart_s = APART_S if related else _ROUNDING_S
    hops = [
        (start, end)
        for start, end in itertools.pairwise(_matches(train.calls, portion.calls, apart_s))
        if end == (start[0] + 1, start[1] + 1)
        and _hop_gap(train.calls, portion.calls, start, end) <= apart_s
    ]
    shared_s = sum(
        train.calls[end[0]].arrival - train.calls[start[0]].arrival for start, end in hops
    )
    if not hops or (shared_s < TOGETHER_S and not related):
        return portion
    calls = list(portion.calls)
    for (start, own), (end, _) in hops:
        leaves, arrives = train.calls[start].departure, train.calls[end].arrival
        here, there = calls[own], calls[own + 1]
        calls[own] = replace(
            here, arrival=min(here.arrival, leaves) if own else leaves, departure=leaves
        )
        stays = arrives if own + 2 == len(calls) else max(there.departure, arrives)
        calls[own + 1] = replace(there, arrival=arrives, departure=stays)
    return replace(portion, calls=_running_forward(calls))
