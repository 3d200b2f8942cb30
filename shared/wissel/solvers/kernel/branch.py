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
)
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.moves import has_space, push_side, undo, withdraw
from wissel.solvers.kernel.room import is_crowded
from wissel.solvers.kernel.routes import has_routes
from wissel.solvers.kernel.tree import (
    NONE_FOUND,
    Tree,
    agenda,
    is_conflict,
    list_after_delays,
    unlist,
)
from wissel.solvers.kernel.ways import order_ways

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
            end = order_ways(graph, tree, tree.forks[tree.ranking[0]], first)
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
    room = (1 + has_routes(graph.routes)) * len(tree.crowd)
    conflicts, count = agenda(graph, graph.routes, tree)
    for index in range(count):
        conflict = conflicts[index]
        if not (is_crowded(graph, ~conflict) if conflict < 0 else is_conflict(graph, conflict)):
            continue
        if not has_space(graph) or progress.probe_count + room >= len(tree.probes):
            return OUT_OF_SPACE
        if progress.depth == len(tree.frames):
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
        if is_decided and has_routes(graph.routes):
            break  # The other forks' stays may have left their routes.
    return node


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
