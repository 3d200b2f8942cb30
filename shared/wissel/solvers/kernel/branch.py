"""Depth-first branch and bound over the listed conflicts."""

import math

from wissel.solvers.kernel.bound import lower_bound, probe_side, rank_conflicts, unclaimed_delay
from wissel.solvers.kernel.graph import Graph
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.moves import has_room, push_side, undo, withdraw
from wissel.solvers.kernel.tree import NONE_FOUND, Tree, is_conflict, list_after_delays, unlist

# What a node turns out to be.
DEAD_END, PLAN, NARROWED, FORK, OUT_OF_ROOM = range(5)


@inner
def branch(graph: Graph, tree: Tree, work_limit: int) -> bool:
    """Look for the cheapest plan within the cutoff, and leave its sides in `tree.best`.

    True if the whole tree was searched. The graph ends as it began, with no conflict listed.
    """
    progress = tree.progress
    progress.best_size = NONE_FOUND
    progress.root_bound = graph.tally.cost
    is_root, is_complete = True, False
    while not is_complete and graph.tally.work < work_limit:
        node = _examine(graph, tree)
        if node == OUT_OF_ROOM:
            break
        if node == PLAN:
            _keep_plan(graph, tree)
        if node == FORK:
            if is_root:
                progress.root_bound, is_root = progress.node_bound, False
            if not _descend(graph, tree, _cheaper_side(graph, tree), True):
                node = DEAD_END
        if node in (DEAD_END, PLAN):
            is_complete = not _backtrack(graph, tree)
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
    rank_conflicts(tree)
    progress.node_bound = lower_bound(graph, tree)
    if progress.node_bound > progress.cutoff:
        return DEAD_END
    return _exclude_dear_sides(graph, tree)


@inner
def _probe_conflicts(graph: Graph, tree: Tree) -> int:
    """Probe every conflict. One that has a single side left is decided on the spot."""
    progress = tree.progress
    progress.probe_count = progress.move_count = 0
    node = PLAN
    for index in range(progress.conflict_count):
        choice = tree.conflicts[index]
        if not is_conflict(graph, choice):
            continue
        if not has_room(graph):
            return OUT_OF_ROOM
        planned, changed = tree.probes[progress.probe_count], tree.probes[progress.probe_count + 1]
        probe_side(graph, tree, 2 * choice, planned)
        if planned.cost < math.inf:
            probe_side(graph, tree, 2 * choice + 1, changed)
            if changed.cost < math.inf:
                progress.probe_count += 2
                node = FORK if node == PLAN else node
                continue
        if not _descend(graph, tree, 2 * choice + (planned.cost == math.inf), False):
            return DEAD_END
        node = NARROWED
    return node


@inner
def _exclude_dear_sides(graph: Graph, tree: Tree) -> int:
    """Rule out each side whose delay, beyond what the bound has claimed, passes the cutoff."""
    progress = tree.progress
    node = FORK
    for index in range(progress.probe_count):
        probe = tree.probes[index]
        margin = progress.cutoff - progress.node_bound
        if probe.cost > margin and unclaimed_delay(graph, tree, probe) > margin:
            if graph.choices[probe.side >> 1].side == probe.side:
                return DEAD_END
            if not has_room(graph):
                return OUT_OF_ROOM
            if not _descend(graph, tree, probe.side ^ 1, False):
                return DEAD_END
            node = NARROWED
    return node


@inner
def _cheaper_side(graph: Graph, tree: Tree) -> int:
    """The cheaper side of the dearest conflict; between equals, the preferred one."""
    pair = tree.ranking[0]
    planned, changed = tree.probes[2 * pair], tree.probes[2 * pair + 1]
    if planned.cost == changed.cost:
        return int(planned.side + graph.choices[planned.side >> 1].preferred)
    return int(planned.side if planned.cost < changed.cost else changed.side)


@inner
def _descend(graph: Graph, tree: Tree, side: int, has_sibling: bool) -> bool:
    progress = tree.progress
    frame = tree.frames[progress.depth]
    progress.depth += 1
    frame.side, frame.has_sibling = side, has_sibling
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
    """Go to the nearest side not yet tried. False if there is none."""
    while tree.progress.depth:
        _ascend(graph, tree)
        frame = tree.frames[tree.progress.depth]
        if frame.has_sibling and _descend(graph, tree, frame.side ^ 1, False):
            return True
    return False


@inner
def _keep_plan(graph: Graph, tree: Tree) -> None:
    progress = tree.progress
    progress.cutoff = graph.tally.cost - progress.least_gain
    progress.best_size = progress.depth
    for depth in range(progress.depth):
        tree.best[depth] = tree.frames[depth].side
