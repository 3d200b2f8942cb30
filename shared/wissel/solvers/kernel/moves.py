"""Taking and releasing sides, and moving the events that follow from them, on an undo trail."""

import math

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import (
    Graph,
    Record,
    Routing,
    arc_at,
    arc_range,
    attach_handover,
    bypassed,
    detach_handover,
    is_bypass,
    is_handover,
    note,
    swap_links,
)
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.records import FIXED, OPEN
from wissel.solvers.kernel.rerouting import go_round
from wissel.solvers.kernel.routes import has_log_space, needed_time, step_cost, undo_routes


@inner
def penalty_of(graph: Graph, side: int) -> float:
    if is_handover(side) or is_bypass(side):
        return 0.0
    return float(graph.choices[side >> 1].penalty * (side & 1))


@inner
def has_space(graph: Graph) -> bool:
    """Whether the arrays can take another push, which may move every event."""
    tally = graph.tally
    fits = tally.trail_size + len(graph.events) <= len(graph.trail)
    return bool(fits and tally.handover_count < len(graph.handovers)) and has_log_space(
        graph, graph.routes
    )


@inner
def push_side(graph: Graph, side: int, cutoff: float, enforce: bool) -> bool:
    """Delay events until the side's arcs hold; with `enforce`, the side is then in force.

    False on a deadlock, a passed `latest`, or a cost above the cutoff. The caller then undoes it.
    """
    tally = graph.tally
    tally.stamp += 1
    if is_bypass(side):
        return _push_bypass(graph, graph.routes, bypassed(side), cutoff)
    tally.cost += penalty_of(graph, side)
    if enforce and not is_handover(side):
        graph.choices[side >> 1].side = side
    first, end = arc_range(graph, side)
    for arc in range(first, end):
        source, target, seconds = arc_at(graph, side, arc)
        if enforce:
            _switch_on(graph, arc, side)
        time = graph.events[source].time + seconds
        if time > graph.events[target].time:
            _move(graph, target, time, NOWHERE)
            if not _spread(graph, source, cutoff):
                return False
    return bool(tally.cost <= cutoff)


@inner
def take(graph: Graph, side: int, cutoff: float) -> bool:
    """Put a side in force if it can be, within the cutoff. If not, nothing changes."""
    trail_size, cost = graph.tally.trail_size, graph.tally.cost
    if not has_space(graph):
        return False
    if push_side(graph, side, cutoff, True):
        return True
    undo(graph, trail_size, cost)
    withdraw(graph, side)
    return False


@inner
def undo(graph: Graph, trail_size: int, cost: float) -> None:
    """Put the events back to where they were when the trail had this size."""
    tally = graph.tally
    for index in range(tally.trail_size - 1, trail_size - 1, -1):
        graph.events[graph.trail[index].event].time = graph.trail[index].time
    tally.trail_size = trail_size
    tally.cost = cost
    undo_routes(graph, graph.routes, trail_size)


@inner
def withdraw(graph: Graph, side: int) -> None:
    """Take a side's arcs out of force, without moving any event. A bypass ends by `undo`."""
    if is_bypass(side):
        return
    if is_handover(side):
        detach_handover(graph, side)
        return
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
    let_go(graph, sides, count)
    retime(graph, 0)


@inner
def let_go(graph: Graph, sides: Ints, count: int) -> None:
    """The first half of `release`: start the trail with the events that these sides held back."""
    tally = graph.tally
    tally.stamp += 1
    tally.trail_size = 0
    for index in range(count):
        side = sides[index]
        withdraw(graph, side)
        tally.cost -= penalty_of(graph, side)
        first, end = arc_range(graph, side)
        for arc in range(first, end):
            source, target, seconds = arc_at(graph, side, arc)
            _note_if_waiting(graph, target, graph.events[source].time + seconds)


@inner
def retime(graph: Graph, first: int) -> bool:
    """Give the earliest times to the events on the trail from `first` on, and to all that waited.

    False if one then passes its `latest`, which takes a change of route.
    """
    tally, index = graph.tally, first
    while index < tally.trail_size:
        event = graph.events[graph.trail[index].event]
        for slot in range(event.first_out, event.first_idle):
            link = graph.leaving[slot]
            _note_if_waiting(graph, link.event, event.time + link.seconds)
        slot = event.handover_out
        while slot != NOWHERE:
            given = graph.handovers[slot]
            _note_if_waiting(graph, given.target, event.time + given.seconds)
            slot = given.next_out
        index += 1
    return _retime_trail(graph, first)


@inner
def reinstate(graph: Graph, sides: Ints, count: int, cost: float) -> None:
    """Undo `release`, and every move since."""
    undo(graph, 0, cost)
    for index in range(count):
        side = sides[index]
        if not is_handover(side):
            graph.choices[side >> 1].side = side
        first, end = arc_range(graph, side)
        for arc in range(first, end):
            _switch_on(graph, arc, side)


@inner
def in_force(graph: Graph, link: Record) -> bool:
    return bool(link.side == FIXED or graph.choices[link.side >> 1].side == link.side)


@inner
def _push_bypass(graph: Graph, routes: Routing | None, stay: int, cutoff: float) -> bool:
    """Take a train round a place. Its later events may then be later, or earlier."""
    if routes is None:
        return False
    first = graph.tally.trail_size
    if not go_round(graph, routes, stay):
        return False
    end = graph.tally.trail_size
    for index in range(first, end):
        event = graph.trail[index].event
        if needed_time(graph, routes, event) > graph.events[event].time:
            _move(graph, event, needed_time(graph, routes, event), NOWHERE)
    if not _spread(graph, len(graph.events), cutoff):
        return False
    for index in range(first, end):
        event = graph.trail[index].event
        if needed_time(graph, routes, event) < graph.events[event].time:
            return retime(graph, first) and graph.tally.cost <= cutoff
    return bool(graph.tally.cost <= cutoff)


@inner
def _switch_on(graph: Graph, arc: int, side: int) -> None:
    if is_handover(side):
        attach_handover(graph, side)
        return
    rows = graph.side_arcs
    source = graph.events[rows[arc, 0]]
    for slot in range(source.first_idle, source.end_out):
        link = graph.leaving[slot]
        if link.side == side and link.event == rows[arc, 1] and link.seconds == rows[arc, 2]:
            swap_links(link, graph.leaving[source.first_idle])
            source.first_idle += 1
            return


@inner
def _note_if_waiting(graph: Graph, index: int, time: int) -> None:
    event = graph.events[index]
    if event.floor < event.time == time:
        note(graph, index)


@inner
def _retime_trail(graph: Graph, first: int) -> bool:
    """Give the events on the trail their earliest times, working up from their floor times."""
    for index in range(first, graph.tally.trail_size):
        moved = graph.trail[index].event
        _move(graph, moved, graph.events[moved].floor, NOWHERE)
    for index in range(first, graph.tally.trail_size):
        moved = graph.trail[index].event
        event = graph.events[moved]
        for slot in range(event.first_in, event.end_in):
            link = graph.entering[slot]
            time = graph.events[link.event].time + link.seconds
            if time > event.time and in_force(graph, link):
                _move(graph, moved, time, NOWHERE)
        slot = event.handover_in
        while slot != NOWHERE:
            given = graph.handovers[slot]
            time = graph.events[given.source].time + given.seconds
            if time > event.time:
                _move(graph, moved, time, NOWHERE)
            slot = given.next_in
    return _spread(graph, len(graph.events), math.inf)


@inner
def _move(graph: Graph, index: int, time: int, cause: int) -> None:
    event, tally = graph.events[index], graph.tally
    note(graph, index)
    tally.cost += event.weight * (max(time, event.scheduled) - max(event.time, event.scheduled))
    tally.cost += step_cost(graph, graph.routes, index, time)
    event.time, event.cause = time, cause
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
        if not is_sound:
            continue
        if index == origin or event.time > event.latest or tally.cost > cutoff:
            is_sound, tally.stuck = False, index
            continue
        for slot in range(event.first_out, event.first_idle):
            link = graph.leaving[slot]
            if event.time + link.seconds > graph.events[link.event].time:
                _move(graph, link.event, event.time + link.seconds, index)
        slot = event.handover_out
        while slot != NOWHERE:
            given = graph.handovers[slot]
            if event.time + given.seconds > graph.events[given.target].time:
                _move(graph, given.target, event.time + given.seconds, index)
            slot = given.next_out
    return is_sound
