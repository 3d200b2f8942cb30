"""Taking and releasing sides, and moving the events that follow from them, on an undo trail."""

import math

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import FIXED, OPEN, Graph, Record, swap_links
from wissel.solvers.kernel.jit import inner


@inner
def penalty_of(graph: Graph, side: int) -> float:
    return float(graph.choices[side >> 1].penalty * (side & 1))


@inner
def has_room(graph: Graph) -> bool:
    """Whether the trail can take another push, which may move every event."""
    return bool(graph.tally.trail_size + len(graph.events) <= len(graph.trail))


@inner
def push_side(graph: Graph, side: int, cutoff: float, enforce: bool) -> bool:
    """Delay events until the side's arcs hold; with `enforce`, the side is then in force.

    False on a deadlock, a passed `latest`, or a cost above the cutoff. The caller then undoes it.
    """
    tally, rows = graph.tally, graph.side_arcs
    tally.stamp += 1
    tally.cost += penalty_of(graph, side)
    if enforce:
        graph.choices[side >> 1].side = side
    for arc in range(graph.side_start[side], graph.side_start[side + 1]):
        source, target = rows[arc, 0], rows[arc, 1]
        if enforce:
            _switch_on(graph, arc, side)
        time = graph.events[source].time + rows[arc, 2]
        if time > graph.events[target].time:
            _move(graph, target, time)
            if not _spread(graph, source, cutoff):
                return False
    return bool(tally.cost <= cutoff)


@inner
def undo(graph: Graph, trail_size: int, cost: float) -> None:
    """Put the events back to where they were when the trail had this size."""
    tally = graph.tally
    for index in range(tally.trail_size - 1, trail_size - 1, -1):
        graph.events[graph.trail[index].event].time = graph.trail[index].time
    tally.trail_size = trail_size
    tally.cost = cost


@inner
def withdraw(graph: Graph, side: int) -> None:
    """Take a side's arcs out of force, without moving any event."""
    graph.choices[side >> 1].side = OPEN
    for arc in range(graph.side_start[side], graph.side_start[side + 1]):
        source = graph.events[graph.side_arcs[arc, 0]]
        for slot in range(source.first_idle - 1, source.first_out - 1, -1):
            if graph.leaving[slot].side == side:
                source.first_idle -= 1
                swap_links(graph.leaving[slot], graph.leaving[source.first_idle])
                break


@inner
def release(graph: Graph, sides: Ints, count: int) -> None:
    """Withdraw the first `count` sides, and let the events that waited for them move back.

    The trail starts anew, with those events. The work depends on their number alone.
    """
    tally, rows = graph.tally, graph.side_arcs
    tally.stamp += 1
    tally.trail_size = 0
    for index in range(count):
        side = sides[index]
        withdraw(graph, side)
        tally.cost -= penalty_of(graph, side)
        for arc in range(graph.side_start[side], graph.side_start[side + 1]):
            _note_if_waiting(graph, rows[arc, 1], graph.events[rows[arc, 0]].time + rows[arc, 2])
    index = 0
    while index < tally.trail_size:
        event = graph.events[graph.trail[index].event]
        for slot in range(event.first_out, event.first_idle):
            link = graph.leaving[slot]
            _note_if_waiting(graph, link.event, event.time + link.seconds)
        index += 1
    _retime_trail(graph)


@inner
def reinstate(graph: Graph, sides: Ints, count: int, cost: float) -> None:
    """Undo `release`, and every move since."""
    undo(graph, 0, cost)
    for index in range(count):
        side = sides[index]
        graph.choices[side >> 1].side = side
        for arc in range(graph.side_start[side], graph.side_start[side + 1]):
            _switch_on(graph, arc, side)


@inner
def in_force(graph: Graph, link: Record) -> bool:
    return bool(link.side == FIXED or graph.choices[link.side >> 1].side == link.side)


@inner
def _switch_on(graph: Graph, arc: int, side: int) -> None:
    rows = graph.side_arcs
    source = graph.events[rows[arc, 0]]
    for slot in range(source.first_idle, source.end_out):
        link = graph.leaving[slot]
        if link.side == side and link.event == rows[arc, 1] and link.seconds == rows[arc, 2]:
            swap_links(link, graph.leaving[source.first_idle])
            source.first_idle += 1
            return


@inner
def _note(graph: Graph, index: int) -> None:
    event, tally = graph.events[index], graph.tally
    if event.stamp != tally.stamp:
        event.stamp = tally.stamp
        graph.trail[tally.trail_size].event = index
        graph.trail[tally.trail_size].time = event.time
        tally.trail_size += 1


@inner
def _note_if_waiting(graph: Graph, index: int, time: int) -> None:
    event = graph.events[index]
    if event.floor < event.time == time:
        _note(graph, index)


@inner
def _retime_trail(graph: Graph) -> None:
    for index in range(graph.tally.trail_size):
        moved = graph.trail[index].event
        _move(graph, moved, graph.events[moved].floor)
    for index in range(graph.tally.trail_size):
        moved = graph.trail[index].event
        event = graph.events[moved]
        for slot in range(event.first_in, event.end_in):
            link = graph.entering[slot]
            time = graph.events[link.event].time + link.seconds
            if time > event.time and in_force(graph, link):
                _move(graph, moved, time)
    _spread(graph, len(graph.events), math.inf)


@inner
def _move(graph: Graph, index: int, time: int) -> None:
    event, tally = graph.events[index], graph.tally
    _note(graph, index)
    tally.cost += event.weight * (max(time, event.scheduled) - max(event.time, event.scheduled))
    event.time = time
    if not event.queued:
        event.queued = True
        graph.queue[tally.queue_tail & (len(graph.queue) - 1)] = index
        tally.queue_tail += 1


@inner
def _spread(graph: Graph, origin: int, cutoff: float) -> bool:
    """Pass the queued events' delays on. A delay that comes back to its origin is a deadlock."""
    tally = graph.tally
    is_sound = True
    while tally.queue_head < tally.queue_tail:
        index = graph.queue[tally.queue_head & (len(graph.queue) - 1)]
        tally.queue_head += 1
        tally.work += 1
        event = graph.events[index]
        event.queued = False
        if index == origin or event.time > event.latest or tally.cost > cutoff:
            is_sound = False
        if is_sound:
            for slot in range(event.first_out, event.first_idle):
                link = graph.leaving[slot]
                if event.time + link.seconds > graph.events[link.event].time:
                    _move(graph, link.event, event.time + link.seconds)
    return is_sound
