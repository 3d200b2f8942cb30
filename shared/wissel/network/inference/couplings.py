"""Trips that run as one train: portions that are coupled for a part of their way."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from wissel.network.inference.timeline import Timeline
from wissel.network.timetable import ListedTrain
from wissel.network.types import Coupling

# Timetables in whole minutes give trains on parallel tracks the same times for a while.
TOGETHER_S = 1200
"""Two trips with the same calls for this long are coupled..."""
TOGETHER_AT_AN_END_S = 600
"""...or for this long, if they start or end together."""
SHUNTING_S = 120
"""A shorter time together will do, if both then stand this long to be joined or split."""
_MAX_PORTIONS = 8


def couple(
    timeline: Timeline, runs: Sequence[ListedTrain]
) -> tuple[Timeline, tuple[Coupling, ...]]:
    """Find every two legs that are one train, and let the first lead in the timeline."""
    listed = np.flatnonzero(timeline.listed)
    first_calls = timeline.first_calls()
    first_listed = np.searchsorted(listed, first_calls).tolist()
    starts, positions = first_calls.tolist(), listed.tolist()
    leader = timeline.leader.copy()
    couplings = []
    for (train, other), shared in sorted(_shared_hops(timeline).items()):
        for hop, other_hop, count in _stretches(shared):
            if not _one_train(runs[train], hop, runs[other], other_hop, count):
                continue
            start = positions[first_listed[train] + hop]
            end = positions[first_listed[train] + hop + count]
            shift = positions[first_listed[other] + other_hop] - start
            leader[start + shift : end + shift] = leader[start:end]
            couplings += [
                Coupling(train, leg - starts[train], other, leg + shift - starts[other])
                for leg in range(start, end)
            ]
    while not np.array_equal(leader, leader[leader]):
        leader = leader[leader]
    return timeline._replace(leader=leader), tuple(couplings)


def _shared_hops(timeline: Timeline) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """For two trains, the hops (counted within each) that they run at the very same times."""
    listed = np.flatnonzero(timeline.listed)
    train = timeline.train[listed]
    number = np.arange(len(listed)) - np.searchsorted(train, train)
    hops = np.flatnonzero(timeline.section[listed] >= 0)
    start, end = listed[hops], listed[hops + 1]
    leaves = (timeline.station[start] << 32) + timeline.departure[start]
    arrives = (timeline.station[end] << 32) + timeline.arrival[end]
    order = np.lexsort((arrives, leaves))
    hops, leaves, arrives = hops[order], leaves[order], arrives[order]
    shared = defaultdict(list)
    for apart in range(1, _MAX_PORTIONS):
        same = (leaves[apart:] == leaves[:-apart]) & (arrives[apart:] == arrives[:-apart])
        for one, other in zip(hops[:-apart][same], hops[apart:][same], strict=True):
            if train[one] != train[other]:
                trains = int(train[one]), int(train[other])
                shared[trains].append((int(number[one]), int(number[other])))
    return shared


def _stretches(shared: list[tuple[int, int]]) -> Iterator[tuple[int, int, int]]:
    """Each unbroken series of shared hops: where it starts in either train, and its length."""
    ranked = enumerate(sorted(shared))
    for _, group in itertools.groupby(ranked, lambda item: [hop - item[0] for hop in item[1]]):
        series = [hops for _, hops in group]
        yield *series[0], len(series)


def _one_train(run: ListedTrain, hop: int, other: ListedTrain, other_hop: int, count: int) -> bool:
    if count + 1 in (len(run.calls), len(other.calls)) or run.number == other.number:
        return True
    start_together = hop == other_hop == 0
    end_together = hop + count + 1 == len(run.calls) and other_hop + count + 1 == len(other.calls)
    seconds = run.calls[hop + count].arrival - run.calls[hop].departure
    if start_together or end_together:
        at = count if start_together else 0
        calls = run.calls[hop + at], other.calls[other_hop + at]
        stays = [call.departure - call.arrival for call in calls]
        # Two portions can't leave, or come in, at the same moment.
        if min(stays) >= SHUNTING_S and stays[0] != stays[1]:
            return True
    return seconds >= (TOGETHER_AT_AN_END_S if start_together or end_together else TOGETHER_S)
