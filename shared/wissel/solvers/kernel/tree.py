"""The state of a branch and bound, and its list of conflicts.

A conflict is an open choice of which no side holds for free at the present times, or a crowded
stay. The list has a choice as its index, and a stay as `~index`. A conflict's *ways* are the sides
that would end it: the choice's two, or the handovers among the crowd and its bypasses.
"""

from typing import NamedTuple

import numpy as np

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import Graph, Record, Records, Routing
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.records import MOVE, OPEN, record
from wissel.solvers.kernel.room import entry_time, extend_reach, is_crowded, nearby, release_time
from wissel.solvers.kernel.routes import is_on_route, may_hinder

PROBE = record(
    side=np.int64,
    cost=np.float64,
    delay=np.float64,  # The part of the cost that is delay which no dearer conflict has claimed.
    first_move=np.int64,
    end_move=np.int64,
)
FORK = record(
    conflict=np.int64,
    first_probe=np.int64,
    end_probe=np.int64,
    cost=np.float64,  # That of its cheapest way.
    has_more_ways=np.bool_,  # Whether some ways weren't probed, since they can't be cheaper.
)
FRAME = record(
    side=np.int64,
    next_way=np.int64,  # The sides still to try in its place are ways[next_way:end_way].
    end_way=np.int64,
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
    fork_count=np.int64,
    probe_count=np.int64,
    move_count=np.int64,
    best_size=np.int64,  # The number of sides in `best`, or NONE_FOUND.
    most_forks=np.int64,  # If not 0, a node has only so many, and only their probed ways.
    most_dead_ends=np.int64,  # If not 0, branching gives up after this many.
    singled_out=np.int64,  # A train. With a `bias` of 1, ways in which it waits are tried first,
    bias=np.int64,  # and with -1 last.
)
NONE_FOUND = -1


class Tree(NamedTuple):
    conflicts: Ints
    """Every conflict, and those that were one higher up in the tree."""
    forks: Records
    """The conflicts of the present node that have several ways."""
    probes: Records
    """What their ways would cost, and which events they would move."""
    moves: Records
    ranking: Ints
    frames: Records
    ways: Ints
    crowd: Ints
    best: Ints
    progress: Record


def build_tree(graph: Graph, least_gain: float) -> Tree:
    conflicts, sides = len(graph.choices) + len(graph.stays), most_sides(graph)
    progress = np.zeros(1, PROGRESS)[0]
    progress["least_gain"] = least_gain
    return Tree(
        conflicts=np.empty(conflicts, np.int64),
        forks=np.empty(conflicts, FORK),
        probes=np.empty(2 * sides, PROBE),
        moves=np.empty(len(graph.trail), MOVE),
        ranking=np.empty(conflicts, np.int64),
        frames=np.empty(sides, FRAME),
        ways=np.empty(4 * sides, np.int64),
        crowd=np.empty(len(graph.stays) + 1, np.int64),
        best=np.empty(sides, np.int64),
        progress=progress,
    )


def most_sides(graph: Graph) -> int:
    """How many sides can be in force at once."""
    bypasses = 0 if graph.routes is None else len(graph.stays)
    return len(graph.choices) + len(graph.handovers) + bypasses


@inner
def is_conflict(graph: Graph, index: int) -> bool:
    """Whether this choice is open, and can't be left so."""
    choice = graph.choices[index]
    if choice.side != OPEN or _holds(graph, 2 * index):
        return False
    return bool(choice.penalty > 0) or not _holds(graph, 2 * index + 1)


@inner
def enlist(graph: Graph, tree: Tree, conflict: int) -> None:
    set_listed(graph, conflict, True)
    tree.conflicts[tree.progress.conflict_count] = conflict
    tree.progress.conflict_count += 1


@inner
def set_listed(graph: Graph, conflict: int, is_listed: bool) -> None:
    if conflict < 0:
        graph.stays[~conflict].listed = is_listed
    else:
        graph.choices[conflict].listed = is_listed


@inner
def list_choice(graph: Graph, tree: Tree, index: int) -> None:
    if not graph.choices[index].listed and is_conflict(graph, index):
        enlist(graph, tree, index)


@inner
def list_stay(graph: Graph, tree: Tree, index: int) -> None:
    if not graph.stays[index].listed and is_crowded(graph, index):
        enlist(graph, tree, ~index)


@inner
def list_after_delays(graph: Graph, tree: Tree, trail_size: int) -> None:
    """List the conflicts made by the events that were delayed since the trail had this size."""
    for index in range(trail_size, graph.tally.trail_size):
        move = graph.trail[index]
        event = graph.events[move.event]
        for slot in range(event.first_idle, event.end_out):
            link = graph.leaving[slot]
            if move.time <= graph.events[link.event].time - link.seconds < event.time:
                list_choice(graph, tree, link.side >> 1)
    if len(graph.stays):
        list_crowded(graph, tree, trail_size)


@inner
def list_after_release(graph: Graph, tree: Tree) -> None:
    """List the conflicts made by the events that moved back."""
    for index in range(graph.tally.trail_size):
        move = graph.trail[index]
        event = graph.events[move.event]
        for slot in range(event.first_in, event.end_in):
            link = graph.entering[slot]
            if event.time < graph.events[link.event].time + link.seconds <= move.time:
                list_choice(graph, tree, link.side >> 1)
    if len(graph.stays):
        list_crowded(graph, tree, 0)


@inner
def list_crowded(graph: Graph, tree: Tree, trail_size: int) -> None:
    """List the stays that are crowded by the moves since the trail had this size."""
    for index in range(trail_size, graph.tally.trail_size):
        event = graph.events[graph.trail[index].event]
        entering, leaving = event.entering, event.leaving
        while entering != NOWHERE or leaving != NOWHERE:
            if entering != NOWHERE:
                stay, entering = entering, graph.stays[entering].next_entering
            else:
                stay, leaving = leaving, graph.stays[leaving].next_leaving
            if graph.stays[stay].stamp != graph.tally.stamp:
                graph.stays[stay].stamp = graph.tally.stamp
                _list_crowded_during(graph, tree, stay)


@inner
def agenda(graph: Graph, routes: Routing | None, tree: Tree) -> tuple[Ints, int]:
    """The conflicts that a node is to look at, in order, and their number.

    With routes, these are the `most_forks` earliest. A way out of one often makes the next, a leg
    further on, and a deadlock there must show before other decisions have come in between.
    """
    if routes is None:
        return tree.conflicts, tree.progress.conflict_count
    chosen, count = routes.agenda, 0
    most = tree.progress.most_forks or len(graph.stays)
    for index in range(tree.progress.conflict_count):
        stay = ~tree.conflicts[index]
        time = entry_time(graph, stay)
        is_early = count < most or time < entry_time(graph, ~chosen[count - 1])
        if is_early and is_crowded(graph, stay):
            count = min(count + 1, most)
            place = count - 1
            while place and time < entry_time(graph, ~chosen[place - 1]):
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = ~stay
    return chosen, count


@inner
def unlist(graph: Graph, tree: Tree, conflict_count: int) -> None:
    """Shorten the list of conflicts to this length."""
    for index in range(conflict_count, tree.progress.conflict_count):
        set_listed(graph, tree.conflicts[index], False)
    tree.progress.conflict_count = conflict_count


@inner
def _list_crowded_during(graph: Graph, tree: Tree, stay: int) -> None:
    if not is_on_route(graph.routes, stay):
        return
    extend_reach(graph, stay)
    start, until = entry_time(graph, stay), release_time(graph, stay)
    first, end = nearby(graph, stay, until)
    overlapping = 0
    for other in range(first, end):
        if may_hinder(graph.routes, other, stay) or other == stay:
            overlapping += entry_time(graph, other) < until and release_time(graph, other) > start
    if overlapping > graph.stays[stay].tracks:
        for other in range(first, end):
            if start <= entry_time(graph, other) < until:
                list_stay(graph, tree, other)


@inner
def _holds(graph: Graph, side: int) -> bool:
    rows = graph.side_arcs
    for arc in range(graph.side_start[side], graph.side_start[side + 1]):
        if graph.events[rows[arc, 0]].time + rows[arc, 2] > graph.events[rows[arc, 1]].time:
            return False
    return True
