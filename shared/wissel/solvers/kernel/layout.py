"""Laying a plan out as an event graph."""

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import by_place
from wissel.solvers.kernel.graph import Graph, Records, attach_handover, binds, handover, swap_links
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


def build_graph(
    problem: Problem,
    floor: Ints,
    plan: Plan,
    preferred: Flags,
    *,
    decide_all: bool,
    arcs: Arcs | None = None,
) -> Graph:
    """The graph of a plan whose times are the earliest that its sides and handovers allow.

    A handover is put in force only if it holds a train back. Without `decide_all`, so is a
    choice's side, unless it has a penalty. `arcs` take the place of the problem's own.
    """
    events = np.zeros(problem.event_count, EVENT)
    events["time"], events["floor"], events["latest"] = plan.times, floor, problem.latest
    events["scheduled"], events["weight"] = problem.scheduled, problem.weight
    events["train"] = problem.train
    choices = np.zeros(problem.choice_count, CHOICE)
    choices["penalty"], choices["preferred"] = problem.penalty, preferred
    arcs = arcs_of(problem) if arcs is None else arcs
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
    order = by_place(problem.stays[:, 0], floor[problem.stays[:, 1]])
    stays = np.zeros(len(order), STAY)
    place, stays["enter"], stays["leave"], stays["margin"] = problem.stays.take(order, axis=0).T
    counts = np.bincount(place, minlength=len(problem.place_tracks))
    stays["number"], stays["floor"] = order, floor[stays["enter"]]
    stays["end"], stays["first"] = counts.cumsum()[place], (counts.cumsum() - counts)[place]
    stays["tracks"] = np.minimum(problem.place_tracks, counts)[place]
    return stays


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
