"""Depth-first branch and bound over the listed conflicts."""

from wissel.solvers.kernel.bound import (
    lower_bound,
    probe_crowd,
    probe_side,
    rank_forks,
    unclaimed_delay,
)
from wissel.solvers.kernel.graph import (
    Graph,
    Record,
    arc_at,
    arc_range,
    giver_of,
    handover,
    is_handover,
    taker_of,
)
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.moves import has_space, push_side, undo, withdraw
from wissel.solvers.kernel.room import entry_time, gather_crowd, is_crowded, release_time
from wissel.solvers.kernel.tree import NONE_FOUND, Tree, is_conflict, list_after_delays, unlist

# What a node turns out to be. NARROWED: sides were taken that had no alternative.
DEAD_END, PLAN, NARROWED, FORK, OUT_OF_SPACE = range(5)


@inner
def branch(graph: Graph, tree: Tree, work_limit: int) -> bool:
    """Look for the cheapest plan within the cutoff, and leave its sides in `tree.best`.

    True if the whole tree was searched, which is a proof only without `most_forks`.
    The graph ends as it began, with no conflict listed.
    """
    progress = tree.progress
    progress.best_size = NONE_FOUND
    progress.root_bound = graph.tally.cost
    is_root, is_complete, dead_ends = True, False, 0
    while not is_complete and graph.tally.work < work_limit:
        node = _examine(graph, tree)
        if node == OUT_OF_SPACE:
            break
        if node == PLAN:
            _keep_plan(graph, tree)
        if node == FORK:
            if is_root:
                progress.root_bound, is_root = progress.node_bound, False
            first = _ways_in_use(tree)
            end = _list_ways(graph, tree, tree.forks[tree.ranking[0]], first)
            if end == first:
                break
            if not _descend(graph, tree, tree.ways[first], first + 1, end):
                node = DEAD_END
        if node in (DEAD_END, PLAN):
            is_complete = not _backtrack(graph, tree)
            dead_ends += 1
            if dead_ends == progress.most_dead_ends:
                break
    while progress.depth:
        _ascend(graph, tree)
    unlist(graph, tree, 0)
    return is_complete


@inner
def _examine(graph: Graph, tree: Tree) -> int:
    progress = tree.progress
    graph.tally.work += 1
    if graph.tally.cost > progress.cutoff:
        return DEAD_END
    node = _probe_conflicts(graph, tree)
    if node != FORK:
        return node
    rank_forks(tree)
    progress.node_bound = lower_bound(graph, tree)
    if progress.node_bound > progress.cutoff:
        return DEAD_END
    return _exclude_dear_sides(graph, tree)


@inner
def _probe_conflicts(graph: Graph, tree: Tree) -> int:
    """Probe the conflicts. One that has a single way left is decided on the spot."""
    progress = tree.progress
    progress.fork_count = progress.probe_count = progress.move_count = 0
    node = PLAN
    for index in range(progress.conflict_count):
        conflict = tree.conflicts[index]
        if not (is_crowded(graph, ~conflict) if conflict < 0 else is_conflict(graph, conflict)):
            continue
        if not has_space(graph) or progress.probe_count + len(tree.crowd) >= len(tree.probes):
            return OUT_OF_SPACE
        first, has_more_ways = progress.probe_count, False
        if conflict < 0:
            has_more_ways = probe_crowd(graph, tree, ~conflict) and not progress.most_forks
        else:
            probe_side(graph, tree, 2 * conflict)
            if progress.probe_count > first:
                probe_side(graph, tree, 2 * conflict + 1)
        if progress.probe_count - first + has_more_ways > 1:
            fork = tree.forks[progress.fork_count]
            progress.fork_count += 1
            fork.conflict, fork.has_more_ways = conflict, has_more_ways
            fork.first_probe, fork.end_probe = first, progress.probe_count
            node = FORK if node == PLAN else node
            if progress.fork_count == progress.most_forks:
                break
            continue
        if progress.probe_count == first and conflict < 0:
            return DEAD_END
        side = tree.probes[first].side if progress.probe_count > first else 2 * conflict + 1
        progress.probe_count = first
        if not _take_only_way(graph, tree, side):
            return DEAD_END
        node = NARROWED
    return node


@inner
def _exclude_dear_sides(graph: Graph, tree: Tree) -> int:
    """Where one of two ways would take the bound past the cutoff, take the other."""
    margin = tree.progress.cutoff - tree.progress.node_bound
    node = FORK
    for index in range(tree.progress.fork_count):
        fork = tree.forks[index]
        if fork.has_more_ways or fork.end_probe - fork.first_probe != 2:
            continue
        is_decided = False
        for way in range(2):
            probe = tree.probes[fork.first_probe + way]
            if probe.cost > margin and unclaimed_delay(graph, tree, probe) > margin:
                if is_decided:
                    return DEAD_END
                if not has_space(graph):
                    return OUT_OF_SPACE
                if not _take_only_way(graph, tree, tree.probes[fork.first_probe + 1 - way].side):
                    return DEAD_END
                node, is_decided = NARROWED, True
    return node


@inner
def _list_ways(graph: Graph, tree: Tree, fork: Record, first: int) -> int:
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
    """
    if tree.progress.bias:
        lean = _holds_back(graph, tree, one.side) - _holds_back(graph, tree, other.side)
        if lean:
            return bool(lean == tree.progress.bias)
    if one.cost != other.cost:
        return bool(one.cost < other.cost)
    if not is_handover(one.side):
        return bool(one.side & 1 == graph.choices[one.side >> 1].preferred)
    wait, other_wait = _wait(graph, one.side), _wait(graph, other.side)
    return wait < other_wait if wait != other_wait else bool(one.side < other.side)


@inner
def _holds_back(graph: Graph, tree: Tree, side: int) -> int:
    """1 if the side makes the train that is singled out wait for another, else 0."""
    first, end = arc_range(graph, side)
    if first == end:
        return 0
    _, target, _ = arc_at(graph, side, first)
    return 1 if graph.events[target].train == tree.progress.singled_out else 0


@inner
def _wait(graph: Graph, side: int) -> int:
    return release_time(graph, giver_of(side)) - entry_time(graph, taker_of(side))


@inner
def _ways_in_use(tree: Tree) -> int:
    return int(tree.frames[tree.progress.depth - 1].end_way) if tree.progress.depth else 0


@inner
def _take_only_way(graph: Graph, tree: Tree, side: int) -> bool:
    return _descend(graph, tree, side, _ways_in_use(tree), _ways_in_use(tree))


@inner
def _descend(graph: Graph, tree: Tree, side: int, next_way: int, end_way: int) -> bool:
    progress = tree.progress
    frame = tree.frames[progress.depth]
    progress.depth += 1
    frame.side, frame.next_way, frame.end_way = side, next_way, end_way
    frame.trail_size, frame.cost = graph.tally.trail_size, graph.tally.cost
    frame.conflict_count = progress.conflict_count
    if not push_side(graph, side, progress.cutoff, True):
        return False
    list_after_delays(graph, tree, frame.trail_size)
    return True


@inner
def _ascend(graph: Graph, tree: Tree) -> None:
    tree.progress.depth -= 1
    frame = tree.frames[tree.progress.depth]
    withdraw(graph, frame.side)
    undo(graph, frame.trail_size, frame.cost)
    unlist(graph, tree, frame.conflict_count)


@inner
def _backtrack(graph: Graph, tree: Tree) -> bool:
    """Go to the nearest way not yet tried. False if there is none."""
    while tree.progress.depth:
        _ascend(graph, tree)
        frame = tree.frames[tree.progress.depth]
        way, end = frame.next_way, frame.end_way
        if way < end and _descend(graph, tree, tree.ways[way], way + 1, end):
            return True
    return False


@inner
def _keep_plan(graph: Graph, tree: Tree) -> None:
    progress = tree.progress
    progress.cutoff = graph.tally.cost - progress.least_gain
    progress.best_size = progress.depth
    for depth in range(progress.depth):
        tree.best[depth] = tree.frames[depth].side
