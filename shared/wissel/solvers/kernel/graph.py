"""The event graph that the search changes in place: its records, and how it is built."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.kernel.jit import entry, frozen, inner
from wissel.solvers.kernel.paths import Arcs, arcs_of

Record: TypeAlias = Any
Records: TypeAlias = Any
"""A structured array. Compiled code reads its fields as attributes."""

OPEN = -1
"""The side of a choice that isn't decided."""
FIXED = -2
"""The side of a fixed arc."""


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


EVENT = record(
    time=np.int64,
    latest=np.int64,
    scheduled=np.int64,
    weight=np.float64,
    stamp=np.int64,  # The last change that put this event on the trail.
    first_out=np.int32,  # Arcs in force stand in leaving[first_out:first_idle],
    first_idle=np.int32,  # and the others in leaving[first_idle:end_out].
    end_out=np.int32,
    queued=np.bool_,
    first_in=np.int32,
    end_in=np.int32,
    floor=np.int64,  # The time under the fixed arcs alone.
    level=np.float64,  # Delay up to this time is counted in the cost or claimed by the bound.
)
CHOICE = record(
    penalty=np.float64,
    stamp=np.int64,  # The last neighbourhood that freed it.
    side=np.int32,
    listed=np.bool_,
    preferred=np.int8,
)
LINK = record(event=np.int32, side=np.int32, seconds=np.int64)
MOVE = record(event=np.int64, time=np.int64)
TALLY = record(
    cost=np.float64,
    work=np.int64,
    stamp=np.int64,
    trail_size=np.int64,
    queue_head=np.int64,
    queue_tail=np.int64,
)


class Graph(NamedTuple):
    """Events at their earliest times under the fixed arcs and the sides taken so far."""

    events: Records
    choices: Records
    side_start: Ints
    side_arcs: Ints
    leaving: Records
    entering: Records
    queue: Ints
    trail: Records
    """Moved events, with the times that they had before."""
    tally: Record


def build_graph(
    problem: Problem, floor: Ints, plan: Plan, preferred: Flags, *, decide_all: bool
) -> Graph:
    """The graph of a plan whose times are the earliest that its sides allow.

    Without `decide_all`, only sides that hold an event back or cost a penalty count as taken.
    """
    events = np.zeros(problem.event_count, EVENT)
    events["time"], events["floor"], events["latest"] = plan.times, floor, problem.latest
    events["scheduled"], events["weight"] = problem.scheduled, problem.weight
    choices = np.zeros(problem.choice_count, CHOICE)
    choices["penalty"], choices["preferred"] = problem.penalty, preferred
    arcs = arcs_of(problem)
    arc_count = len(arcs.fixed) + len(arcs.of_sides)
    tally = np.zeros(1, TALLY)[0]
    tally["cost"] = plan.cost
    graph = Graph(
        events=events,
        choices=choices,
        side_start=arcs.side_start,
        side_arcs=arcs.of_sides,
        leaving=np.empty(arc_count, LINK),
        entering=np.empty(arc_count, LINK),
        queue=np.empty(1 << problem.event_count.bit_length(), np.int64),
        trail=np.empty(16 * problem.event_count + 100_000, MOVE),
        tally=tally,
    )
    _fill(graph, arcs, frozen(plan.changed, np.bool_), decide_all)
    return graph


@entry
def _fill(graph: Graph, arcs: Arcs, changed: Flags, decide_all: bool) -> None:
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


@inner
def binds(graph: Graph, side: int) -> bool:
    """Whether an arc of this side is what holds its target back."""
    rows = graph.side_arcs
    for arc in range(graph.side_start[side], graph.side_start[side + 1]):
        target = graph.events[rows[arc, 1]]
        if target.floor < target.time == graph.events[rows[arc, 0]].time + rows[arc, 2]:
            return True
    return False


@inner
def _count_arcs(events: Records, rows: Ints) -> None:
    for arc in range(len(rows)):
        events[rows[arc, 0]].end_out += 1
        events[rows[arc, 1]].end_in += 1


@inner
def _reserve_links(events: Records) -> None:
    """Turn the counts into ranges that are still empty."""
    leaving = entering = 0
    for index in range(len(events)):
        event = events[index]
        out_count, in_count = event.end_out, event.end_in
        event.first_out = event.first_idle = event.end_out = leaving
        event.first_in = event.end_in = entering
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


@inner
def swap_links(one: Record, other: Record) -> None:
    one.event, other.event = other.event, one.event
    one.side, other.side = other.side, one.side
    one.seconds, other.seconds = other.seconds, one.seconds
