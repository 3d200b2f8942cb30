"""First come, first served: the earliest conflict goes to the train that reaches it first.

The times always have all the knock-on delay of the decisions so far. Where every way out of a
conflict deadlocks, earlier decisions are taken back, as in `settle.py`.
"""

import math

from wissel.solvers.kernel.graph import Graph
from wissel.solvers.kernel.jit import entry, inner
from wissel.solvers.kernel.moves import take
from wissel.solvers.kernel.room import entry_time, is_crowded, reset_reach
from wissel.solvers.kernel.settle import force_a_way, list_ways
from wissel.solvers.kernel.tree import (
    Tree,
    is_conflict,
    list_after_delays,
    list_choice,
    list_stay,
    set_listed,
)

_NEVER = 1 << 60


@entry
def serve_in_turn(
    graph: Graph, tree: Tree, wait_s: int, patience: int, most_strain: int, work_limit: int
) -> bool:
    """End every conflict of a graph that has nothing decided yet. False if that fails.

    A choice whose changed side asks for nothing is a connection. It is kept if that makes its
    train wait at most `wait_s`.

    If a train that finds a place full would wait for ever, it was wrong to let it get there. So
    earlier decisions are taken back, up to `patience` times for one stay. Only after that may a
    train that was there first be made to come later.
    """
    reset_reach(graph)
    for index in range(len(graph.choices)):
        list_choice(graph, tree, index)
    for index in range(len(graph.stays)):
        list_stay(graph, tree, index)
    timed = 0
    while tree.progress.conflict_count:
        conflict = _move_earliest_last(graph, tree, timed)
        timed = tree.progress.conflict_count
        if not (is_crowded(graph, ~conflict) if conflict < 0 else is_conflict(graph, conflict)):
            set_listed(graph, conflict, False)
            tree.progress.conflict_count = timed = timed - 1
            continue
        if conflict >= 0:
            graph.choices[conflict].preferred = _is_changed(graph, conflict, wait_s)
        graph.tally.trail_size = 0
        count, way = list_ways(graph, tree, conflict), 0
        waits_its_turn = conflict < 0 and graph.stays[~conflict].strain < patience
        if waits_its_turn:
            count = min(count, graph.stays[~conflict].tracks)
        while way < count and not take(graph, tree.ways[way], math.inf):
            way += 1
        if way < count:
            list_after_delays(graph, tree, 0)
        elif force_a_way(graph, tree, count, True, most_strain, work_limit):
            _list_choices_of_moved(graph, tree)
            timed = 0
        elif waits_its_turn:
            graph.stays[~conflict].strain = patience
        else:
            return False
    return True


@inner
def _move_earliest_last(graph: Graph, tree: Tree, timed: int) -> int:
    """Put the earliest conflict at the end of the list, and return it.

    `tree.ranking` has a moment for the first `timed` on the list. Events have only got later
    since, so just the least of those needs to be worked out again.
    """
    conflicts, moments, last = tree.conflicts, tree.ranking, tree.progress.conflict_count - 1
    for index in range(timed, last + 1):
        moments[index] = _moment(graph, conflicts[index])
    while True:
        found = last
        for index in range(last):
            if moments[index] < moments[found]:
                found = index
        moment = _moment(graph, conflicts[found])
        if moment == moments[found]:
            break
        moments[found] = moment
    conflicts[found], conflicts[last] = conflicts[last], conflicts[found]
    moments[found], moments[last] = moments[last], moment
    return int(conflicts[last])


@inner
def _moment(graph: Graph, conflict: int) -> int:
    """When the first train reaches a conflict, in thirds of a second.

    A train must get into a station before it can wait there, and wait before it can leave. So
    within one second, stays come first, then connections, then orders.
    """
    if conflict < 0:
        return 3 * entry_time(graph, ~conflict)
    planned, changed = _reached(graph, 2 * conflict), _reached(graph, 2 * conflict + 1)
    return 3 * min(planned, changed) + (1 if changed == _NEVER else 2)


@inner
def _reached(graph: Graph, side: int) -> int:
    """When the train that this side would hold back gets there; _NEVER if there is none."""
    time = _NEVER
    for arc in range(graph.side_start[side], graph.side_start[side + 1]):
        time = min(time, graph.events[graph.side_arcs[arc, 1]].time)
    return time


@inner
def _is_changed(graph: Graph, choice: int, wait_s: int) -> bool:
    """Whether the rule takes a choice's changed side. Trains that come together go as planned."""
    changed = _reached(graph, 2 * choice + 1)
    if changed != _NEVER:
        return _reached(graph, 2 * choice) < changed
    rows, events = graph.side_arcs, graph.events
    for arc in range(graph.side_start[2 * choice], graph.side_start[2 * choice + 1]):
        if events[rows[arc, 0]].time + rows[arc, 2] > events[rows[arc, 1]].time + wait_s:
            return True
    return False


@inner
def _list_choices_of_moved(graph: Graph, tree: Tree) -> None:
    """List the choices that are conflicts now, of the events that have moved either way."""
    for index in range(graph.tally.trail_size):
        event = graph.events[graph.trail[index].event]
        for slot in range(event.first_idle, event.end_out):
            list_choice(graph, tree, graph.leaving[slot].side >> 1)
        for slot in range(event.first_in, event.end_in):
            if graph.entering[slot].side >= 0:
                list_choice(graph, tree, graph.entering[slot].side >> 1)
