"""The state of a branch and bound, and its list of conflicts.

A conflict is an open choice of which no side holds for free at the present times.
"""

from typing import NamedTuple

import numpy as np

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import MOVE, OPEN, Graph, Record, Records, record
from wissel.solvers.kernel.jit import inner

PROBE = record(cost=np.float64, first_move=np.int64, end_move=np.int64, side=np.int64)
FRAME = record(
    side=np.int64,
    has_sibling=np.bool_,
    trail_size=np.int64,
    conflict_count=np.int64,
    cost=np.float64,
)
PROGRESS = record(
    cutoff=np.float64,  # Only plans that cost no more than this are of interest.
    least_gain=np.float64,
    node_bound=np.float64,
    root_bound=np.float64,
    depth=np.int64,
    conflict_count=np.int64,
    probe_count=np.int64,
    move_count=np.int64,
    best_size=np.int64,  # The number of sides in `best`, or NONE_FOUND.
)
NONE_FOUND = -1


class Tree(NamedTuple):
    conflicts: Ints
    """Every conflict, and choices that were one higher up in the tree."""
    probes: Records
    """Two for each conflict of the present node: what its sides would cost and move."""
    moves: Records
    ranking: Ints
    frames: Records
    best: Ints
    progress: Record


def build_tree(graph: Graph, least_gain: float) -> Tree:
    count = len(graph.choices)
    progress = np.zeros(1, PROGRESS)[0]
    progress["least_gain"] = least_gain
    return Tree(
        conflicts=np.empty(count, np.int64),
        probes=np.empty(2 * count, PROBE),
        moves=np.empty(len(graph.trail), MOVE),
        ranking=np.empty(count, np.int64),
        frames=np.empty(count, FRAME),
        best=np.empty(count, np.int64),
        progress=progress,
    )


@inner
def is_conflict(graph: Graph, index: int) -> bool:
    choice = graph.choices[index]
    if choice.side != OPEN or _holds(graph, 2 * index):
        return False
    return bool(choice.penalty > 0) or not _holds(graph, 2 * index + 1)


@inner
def list_conflict(graph: Graph, tree: Tree, index: int) -> None:
    if not graph.choices[index].listed and is_conflict(graph, index):
        graph.choices[index].listed = True
        tree.conflicts[tree.progress.conflict_count] = index
        tree.progress.conflict_count += 1


@inner
def list_after_delays(graph: Graph, tree: Tree, trail_size: int) -> None:
    """List the conflicts made by the events that were delayed since the trail had this size."""
    for index in range(trail_size, graph.tally.trail_size):
        move = graph.trail[index]
        event = graph.events[move.event]
        for slot in range(event.first_idle, event.end_out):
            link = graph.leaving[slot]
            if move.time <= graph.events[link.event].time - link.seconds < event.time:
                list_conflict(graph, tree, link.side >> 1)


@inner
def list_after_release(graph: Graph, tree: Tree) -> None:
    """List the conflicts made by the events that moved back."""
    for index in range(graph.tally.trail_size):
        move = graph.trail[index]
        event = graph.events[move.event]
        for slot in range(event.first_in, event.end_in):
            link = graph.entering[slot]
            if event.time < graph.events[link.event].time + link.seconds <= move.time:
                list_conflict(graph, tree, link.side >> 1)


@inner
def unlist(graph: Graph, tree: Tree, conflict_count: int) -> None:
    for index in range(conflict_count, tree.progress.conflict_count):
        graph.choices[tree.conflicts[index]].listed = False
    tree.progress.conflict_count = conflict_count


@inner
def _holds(graph: Graph, side: int) -> bool:
    rows = graph.side_arcs
    for arc in range(graph.side_start[side], graph.side_start[side + 1]):
        if graph.events[rows[arc, 0]].time + rows[arc, 2] > graph.events[rows[arc, 1]].time:
            return False
    return True
