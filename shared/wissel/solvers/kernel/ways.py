"""The order in which a fork's ways out are tried."""

from wissel.solvers.kernel.graph import (
    Graph,
    Record,
    arc_at,
    arc_range,
    bypassed,
    giver_of,
    handover,
    is_bypass,
    is_handover,
    taker_of,
)
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.room import entry_time, gather_crowd, release_time
from wissel.solvers.kernel.tree import (
    Tree,
)


@inner
def order_ways(graph: Graph, tree: Tree, fork: Record, first: int) -> int:
    """Put a fork's ways in `ways` from `first` on, the cheapest first, and return their end.

    There are none if they don't fit.
    """
    ways, probed = tree.ways, fork.end_probe - fork.first_probe
    count = gather_crowd(graph, ~fork.conflict, tree.crowd) if fork.has_more_ways else 1
    if first + probed * count > len(ways):
        return first
    end = first + probed
    for index in range(fork.first_probe, fork.end_probe):
        probe, place = tree.probes[index], first
        for other in range(fork.first_probe, fork.end_probe):
            place += other != index and _is_better(graph, tree, tree.probes[other], probe)
        ways[place] = probe.side
    for way in range(first, first + probed * fork.has_more_ways):
        if is_bypass(ways[way]):
            continue
        is_later = False
        for index in range(count - 1, -1, -1):
            if is_later and tree.crowd[index] != taker_of(ways[way]):
                ways[end] = handover(tree.crowd[index], taker_of(ways[way]))
                end += 1
            is_later |= tree.crowd[index] == giver_of(ways[way])
    return int(end)


@inner
def _is_better(graph: Graph, tree: Tree, one: Record, other: Record) -> bool:
    """Whether one probed way is to be tried before another.

    Without a bias, the cheaper goes first, and between equals the preferred side or shorter wait.
    A bypass is no wait at all.
    """
    if tree.progress.bias:
        lean = _holds_back(graph, tree, one.side) - _holds_back(graph, tree, other.side)
        if lean:
            return bool(lean == tree.progress.bias)
    if one.cost != other.cost:
        return bool(one.cost < other.cost)
    if is_bypass(one.side) or is_bypass(other.side):
        return bool(one.side < other.side)
    if not is_handover(one.side):
        return bool(one.side & 1 == graph.choices[one.side >> 1].preferred)
    wait, other_wait = _wait(graph, one.side), _wait(graph, other.side)
    return wait < other_wait if wait != other_wait else bool(one.side < other.side)


@inner
def _holds_back(graph: Graph, tree: Tree, side: int) -> int:
    """1 if the side makes the train that is singled out wait or go round, else 0."""
    if is_bypass(side):
        train = graph.events[graph.stays[bypassed(side)].enter].train
        return 1 if train == tree.progress.singled_out else 0
    first, end = arc_range(graph, side)
    if first == end:
        return 0
    _, target, _ = arc_at(graph, side, first)
    return 1 if graph.events[target].train == tree.progress.singled_out else 0


@inner
def _wait(graph: Graph, side: int) -> int:
    return release_time(graph, giver_of(side)) - entry_time(graph, taker_of(side))
