"""The event graph that the search changes in place: its records, and how it is built.

A *side* is a decision that can be put in force. It is one side of a choice, numbered as in
`Problem`, or a handover: one stay, the giver, frees its track before another, the taker, enters.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.kernel.jit import entry, frozen, inner
from wissel.solvers.kernel.paths import NOWHERE, Arcs, arcs_of
from wissel.solvers.kernel.records import (
    CHOICE,
    EVENT,
    FIXED,
    HANDOVER,
    LINK,
    MOVE,
    OPEN,
    STAY,
    TALLY,
)

Record: TypeAlias = Any
Records: TypeAlias = Any
"""A structured array. Compiled code reads its fields as attributes."""

_TAKERS = 1 << 32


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


def build_graph(
    problem: Problem, floor: Ints, plan: Plan, preferred: Flags, *, decide_all: bool
) -> Graph:
    """The graph of a plan whose times are the earliest that its sides and handovers allow.

    A handover is put in force only if it holds a train back. Without `decide_all`, so is a
    choice's side, unless it has a penalty.
    """
    events = np.zeros(problem.event_count, EVENT)
    events["time"], events["floor"], events["latest"] = plan.times, floor, problem.latest
    events["scheduled"], events["weight"] = problem.scheduled, problem.weight
    events["train"] = problem.train
    choices = np.zeros(problem.choice_count, CHOICE)
    choices["penalty"], choices["preferred"] = problem.penalty, preferred
    arcs = arcs_of(problem)
    arc_count = len(arcs.fixed) + len(arcs.of_sides)
    tally = np.zeros(1, TALLY)[0]
    tally["cost"], tally["free_slot"] = plan.cost, NOWHERE
    stays = _stays_of(problem, floor)
    graph = Graph(
        events=events,
        choices=choices,
        side_start=arcs.side_start,
        side_arcs=arcs.of_sides,
        leaving=np.empty(arc_count, LINK),
        entering=np.empty(arc_count, LINK),
        stays=stays,
        handovers=np.empty(8 * len(stays) + len(plan.handovers) + 1000, HANDOVER),
        queue=np.empty(1 << problem.event_count.bit_length(), np.int64),
        trail=np.empty(16 * problem.event_count + 100_000, MOVE),
        tally=tally,
    )
    position = np.empty(len(stays), np.int64)
    position[stays["number"]] = np.arange(len(stays))
    _fill(graph, arcs, frozen(plan.changed, np.bool_), frozen(position[plan.handovers]), decide_all)
    return graph


def _stays_of(problem: Problem, floor: Ints) -> Records:
    order = np.lexsort((floor[problem.stays[:, 1]], problem.stays[:, 0]))
    stays = np.zeros(len(order), STAY)
    place, stays["enter"], stays["leave"], stays["margin"] = problem.stays.take(order, axis=0).T
    counts = np.bincount(place, minlength=len(problem.place_tracks))
    stays["number"], stays["floor"] = order, floor[stays["enter"]]
    stays["end"], stays["first"] = counts.cumsum()[place], (counts.cumsum() - counts)[place]
    stays["tracks"] = np.minimum(problem.place_tracks, counts)[place]
    return stays


@inner
def handover(giver: int, taker: int) -> int:
    """The side in which one stay frees its track before the other enters."""
    return (giver + 1) * _TAKERS + taker


@inner
def is_handover(side: int) -> bool:
    return side >= _TAKERS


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
def swap_links(one: Record, other: Record) -> None:
    one.event, other.event = other.event, one.event
    one.side, other.side = other.side, one.side
    one.seconds, other.seconds = other.seconds, one.seconds


@entry
def _fill(graph: Graph, arcs: Arcs, changed: Flags, handovers: Ints, decide_all: bool) -> None:
    events = graph.events
    _count_arcs(events, arcs.fixed)
    _count_arcs(events, arcs.of_sides)
    _reserve_links(events)
    for arc in range(len(arcs.fixed)):
        _place(graph, arcs.fixed, arc, FIXED, True)
    for index in range(len(changed)):
        choice = graph.choices[index]
        side = 2 * index + changed[index]
        is_paid = changed[index] and choice.penalty > 0
        choice.side = side if decide_all or is_paid or binds(graph, side) else OPEN
        for side in range(2 * index, 2 * index + 2):
            for arc in range(arcs.side_start[side], arcs.side_start[side + 1]):
                _place(graph, arcs.of_sides, arc, side, choice.side == side)
    for index in range(len(graph.stays)):
        stay = graph.stays[index]
        stay.next_entering, events[stay.enter].entering = events[stay.enter].entering, index
        stay.next_leaving, events[stay.leave].leaving = events[stay.leave].leaving, index
    for row in range(len(handovers)):
        side = handover(handovers[row, 0], handovers[row, 1])
        if binds(graph, side):
            attach_handover(graph, side)


@inner
def _count_arcs(events: Records, rows: Ints) -> None:
    for arc in range(len(rows)):
        events[rows[arc, 0]].end_out += 1
        events[rows[arc, 1]].end_in += 1


@inner
def _reserve_links(events: Records) -> None:
    """Turn the counts of arcs into ranges that are still empty, and begin each event's lists."""
    leaving = entering = 0
    for index in range(len(events)):
        event = events[index]
        out_count, in_count = event.end_out, event.end_in
        event.first_out = event.first_idle = event.end_out = leaving
        event.first_in = event.end_in = entering
        event.handover_out = event.handover_in = event.entering = event.leaving = NOWHERE
        leaving += out_count
        entering += in_count


@inner
def _place(graph: Graph, rows: Ints, arc: int, side: int, in_force: bool) -> None:
    source, target = graph.events[rows[arc, 0]], graph.events[rows[arc, 1]]
    link = graph.leaving[source.end_out]
    link.event, link.side, link.seconds = rows[arc, 1], side, rows[arc, 2]
    if in_force:
        swap_links(link, graph.leaving[source.first_idle])
        source.first_idle += 1
    source.end_out += 1
    link = graph.entering[target.end_in]
    link.event, link.side, link.seconds = rows[arc, 0], side, rows[arc, 2]
    target.end_in += 1
