"""The event graph that the search changes in place, and the sides that it can take.

A *side* is a decision that can be put in force. It is one side of a choice, numbered as in
`Problem`, or a handover: one stay, the giver, frees its track before another, the taker, enters.
With routes it may also be a bypass: the train of a stay goes round that stay's place.
"""

from typing import Any, NamedTuple, TypeAlias

from wissel.arrays import Ints
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.paths import NOWHERE

Record: TypeAlias = Any
Records: TypeAlias = Any
"""A structured array. Compiled code reads its fields as attributes."""

_TAKERS = 1 << 32
_BYPASSES = 1 << 31


class Routing(NamedTuple):
    """What a graph has in addition if its trains have a choice of routes (`routes.py`)."""

    legs: Records
    points: Records
    """One for each event."""
    uses: Records
    """One for each stay: the leg with which it is taken, and its train."""
    log: Records
    """The legs that were switched on or off, as `~leg` those banned, and the handovers dropped."""
    agenda: Ints
    """The conflicts that a node looks at."""
    state: Record


class Graph(NamedTuple):
    """Events at their earliest times under the fixed arcs and the sides in force."""

    events: Records
    choices: Records
    side_start: Ints
    side_arcs: Ints
    leaving: Records
    entering: Records
    stays: Records
    """Sorted by place, and then by the floor time of their entry."""
    handovers: Records
    """Slots for those in force."""
    queue: Ints
    trail: Records
    """Moved events, with the times that they had before."""
    tally: Record
    routes: Routing | None = None


@inner
def handover(giver: int, taker: int) -> int:
    """The side in which one stay frees its track before the other enters."""
    return (giver + 1) * _TAKERS + taker


@inner
def is_handover(side: int) -> bool:
    return side >= _TAKERS


@inner
def bypass(stay: int) -> int:
    """The side in which this stay's train goes round its place."""
    return _BYPASSES + stay


@inner
def is_bypass(side: int) -> bool:
    return _BYPASSES <= side < _TAKERS


@inner
def bypassed(side: int) -> int:
    return side - _BYPASSES


@inner
def giver_of(side: int) -> int:
    return (side >> 32) - 1


@inner
def taker_of(side: int) -> int:
    return side & (_TAKERS - 1)


@inner
def arc_range(graph: Graph, side: int) -> tuple[int, int]:
    """The first and the end of the numbers under which `arc_at` gives this side's arcs."""
    if is_handover(side):
        return 0, 1
    if is_bypass(side):
        return 0, 0
    return graph.side_start[side], graph.side_start[side + 1]


@inner
def arc_at(graph: Graph, side: int, arc: int) -> tuple[int, int, int]:
    """The source, the target and the seconds of one arc of a side."""
    if is_handover(side):
        giver = graph.stays[giver_of(side)]
        return giver.leave, graph.stays[taker_of(side)].enter, giver.margin
    return graph.side_arcs[arc, 0], graph.side_arcs[arc, 1], graph.side_arcs[arc, 2]


@inner
def binds(graph: Graph, side: int) -> bool:
    """Whether an arc of this side is what holds its target back."""
    first, end = arc_range(graph, side)
    for arc in range(first, end):
        source, target, seconds = arc_at(graph, side, arc)
        event = graph.events[target]
        if event.floor < event.time == graph.events[source].time + seconds:
            return True
    return False


@inner
def attach_handover(graph: Graph, side: int) -> None:
    """Put a handover in force, without moving any event."""
    tally = graph.tally
    slot = tally.free_slot
    if slot == NOWHERE:
        slot = tally.handover_count
    else:
        tally.free_slot = graph.handovers[slot].next_out
    tally.handover_count += 1
    link = graph.handovers[slot]
    link.source, link.target, link.seconds = arc_at(graph, side, 0)
    link.side, link.stamp = side, 0
    source, target = graph.events[link.source], graph.events[link.target]
    link.next_out, source.handover_out = source.handover_out, slot
    link.next_in, target.handover_in = target.handover_in, slot


@inner
def detach_handover(graph: Graph, side: int) -> None:
    """Take a handover that is in force out of force, without moving any event."""
    links, tally = graph.handovers, graph.tally
    source = graph.events[graph.stays[giver_of(side)].leave]
    before, slot = NOWHERE, source.handover_out
    while links[slot].side != side:
        before, slot = slot, links[slot].next_out
    link = links[slot]
    if before == NOWHERE:
        source.handover_out = link.next_out
    else:
        links[before].next_out = link.next_out
    target = graph.events[link.target]
    before = target.handover_in
    if before == slot:
        target.handover_in = link.next_in
    else:
        while links[before].next_in != slot:
            before = links[before].next_in
        links[before].next_in = link.next_in
    link.next_out, tally.free_slot = tally.free_slot, slot
    tally.handover_count -= 1


@inner
def note(graph: Graph, index: int) -> None:
    """Put an event on the trail with its present time, once in each change."""
    event, tally = graph.events[index], graph.tally
    if event.stamp != tally.stamp:
        event.stamp = tally.stamp
        graph.trail[tally.trail_size].event = index
        graph.trail[tally.trail_size].time = event.time
        tally.trail_size += 1


@inner
def swap_links(one: Record, other: Record) -> None:
    one.event, other.event = other.event, one.event
    one.side, other.side = other.side, one.side
    one.seconds, other.seconds = other.seconds, one.seconds
