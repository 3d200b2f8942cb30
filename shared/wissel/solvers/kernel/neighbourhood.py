"""A neighbourhood: a few trains that hold each other up, and their decisions, which are freed."""

from typing import NamedTuple

import numpy as np

from wissel.arrays import Ints
from wissel.problem import Problem
from wissel.solvers.kernel.graph import (
    Graph,
    Record,
    Records,
    Routing,
    arc_at,
    bypassed,
    is_bypass,
    is_handover,
)
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.records import OPEN, record
from wissel.solvers.kernel.rerouting import ANY, CHEAPEST, choose_again, choose_path
from wissel.solvers.kernel.routes import has_no_route
from wissel.solvers.kernel.tree import most_sides

TRAIN = record(first=np.int64, end=np.int64, tries=np.int64, stamp=np.int64, is_hard=np.bool_)
SWEEP = record(
    random=np.int64,
    next_train=np.int64,
    stamp=np.int64,
    picked_count=np.int64,
    freed_trains=np.int64,  # So many of the picked trains, from the first on, are freed.
    freed_count=np.int64,
    journal_size=np.int64,
    centre=np.int64,  # If `radius` isn't 0, only decisions that near to this time are freed.
    radius=np.int64,
    is_cut=np.bool_,  # Whether that has left out a part of a train.
)
_ANY_PATH_ODDS = 8


class Neighbourhood(NamedTuple):
    """The trains that are picked, and the sides that are to be freed."""

    trains: Records
    events_by_train: Ints
    picked: Ints
    freed: Ints
    journal: Ints
    """The sides that were put in force, and as `~side` those taken out, so as to go back."""
    sweep: Record


def build_neighbourhood(problem: Problem, graph: Graph) -> Neighbourhood:
    counts = np.bincount(problem.train)
    trains = np.zeros(len(counts), TRAIN)
    trains["end"] = np.cumsum(counts)
    trains["first"] = trains["end"] - counts
    sweep = np.zeros(1, SWEEP)[0]
    sweep["random"] = 1
    return Neighbourhood(
        trains=trains,
        events_by_train=np.argsort(problem.train, kind="stable"),
        picked=np.empty(len(trains), np.int64),
        freed=np.empty(most_sides(graph), np.int64),
        journal=np.empty(4 * most_sides(graph), np.int64),
        sweep=sweep,
    )


@inner
def clear(hood: Neighbourhood) -> None:
    hood.sweep.stamp += 1
    hood.sweep.picked_count = hood.sweep.freed_trains = hood.sweep.freed_count = 0


@inner
def pick_trains(graph: Graph, hood: Neighbourhood, seed: int, size: int) -> bool:
    """Free the seed's decisions, then those of trains that they involve, `size` trains in all.

    True if these are all their decisions, and they involve no other train.
    """
    sweep, picked = hood.sweep, hood.picked
    clear(hood)
    pick(hood, seed)
    done, sweep.is_cut = 0, False
    while done < min(size, sweep.picked_count):
        drawn = done + draw(sweep, sweep.picked_count - done)
        picked[done], picked[drawn] = picked[drawn], picked[done]
        _free_train(graph, hood, hood.trains[picked[done]])
        done += 1
    sweep.freed_trains = done
    return bool(done == sweep.picked_count and not sweep.is_cut)


@inner
def pick_all(graph: Graph, hood: Neighbourhood) -> None:
    """Free the decisions of the other trains too."""
    for train in range(len(hood.trains)):
        pick(hood, train)
        _free_train(graph, hood, hood.trains[train])
    hood.sweep.freed_trains = len(hood.trains)


@inner
def first_event(hood: Neighbourhood, train: int) -> int:
    return int(hood.events_by_train[hood.trains[train].first])


@inner
def free_routes(graph: Graph, routes: Routing | None, hood: Neighbourhood) -> None:
    """Put trains back on their cheapest paths, wherever their decisions have been let go.

    Now and then the seed takes any path at one spot, since the best may be one to which no
    conflict leads. A seed that has no route yet gets one.
    """
    if routes is None:
        return
    sweep, points = hood.sweep, routes.points
    for index in range(sweep.freed_trains):
        train = hood.trains[hood.picked[index]]
        event = first_event(hood, hood.picked[index])
        aim = CHEAPEST if index or draw(sweep, _ANY_PATH_ODDS) else ANY
        if has_no_route(routes, event):
            if index == 0:
                choose_path(graph, routes, event, event + train.end - train.first - 1, aim)
            continue
        if aim == ANY:
            choose_again(graph, routes, points[_event_near_centre(graph, routes, hood)].onward, ANY)
        while points[event].onward != NOWHERE:
            if not _is_outside(graph.events[event], sweep):
                choose_again(graph, routes, points[event].onward, CHEAPEST)
            event = routes.legs[points[event].onward].target
    # A train that isn't freed may have gone round one that is, next to where they handed over.
    for index in range(sweep.freed_count):
        source, target, _ = arc_at(graph, hood.freed[index], 0)
        choose_again(graph, routes, points[source].onward, CHEAPEST)
        choose_again(graph, routes, points[target].inward, CHEAPEST)


@inner
def free(hood: Neighbourhood, side: int) -> None:
    hood.freed[hood.sweep.freed_count] = side
    hood.sweep.freed_count += 1


@inner
def pick_ends(graph: Graph, hood: Neighbourhood, side: int) -> None:
    """Pick the trains that a handover, or a side's choice, is between."""
    if is_bypass(side):
        pick(hood, graph.events[graph.stays[bypassed(side)].enter].train)
        return
    first, end = 0, 1
    if not is_handover(side):
        first, end = graph.side_start[side & ~1], graph.side_start[(side | 1) + 1]
    for arc in range(first, end):
        source, target, _ = arc_at(graph, side, arc)
        pick(hood, graph.events[source].train)
        pick(hood, graph.events[target].train)


@inner
def pick(hood: Neighbourhood, train: int) -> None:
    sweep = hood.sweep
    if hood.trains[train].stamp != sweep.stamp:
        hood.trains[train].stamp = sweep.stamp
        hood.picked[sweep.picked_count] = train
        sweep.picked_count += 1


@inner
def draw(sweep: Record, count: int) -> int:
    """A number below `count`, from Park and Miller's generator: the same on every machine."""
    sweep.random = sweep.random * 48271 % 2147483647
    return int(sweep.random % count)


@inner
def _is_outside(event: Record, sweep: Record) -> bool:
    return bool(sweep.radius and abs(event.time - sweep.centre) > sweep.radius)


@inner
def _event_near_centre(graph: Graph, routes: Routing, hood: Neighbourhood) -> int:
    """Draw an event within the window at which the seed has a choice of legs; else its first."""
    event = drawn = first_event(hood, hood.picked[0])
    count = 0
    while routes.points[event].onward != NOWHERE:
        leg = routes.legs[routes.points[event].onward]
        if not leg.is_needed and not _is_outside(graph.events[event], hood.sweep):
            count += 1
            drawn = drawn if draw(hood.sweep, count) else event
        event = leg.target
    return drawn


@inner
def _free_train(graph: Graph, hood: Neighbourhood, train: Record) -> None:
    sweep = hood.sweep
    for index in range(train.first, train.end):
        event = graph.events[hood.events_by_train[index]]
        if _is_outside(event, sweep):
            sweep.is_cut = True
            continue
        for slot in range(event.first_out, event.first_idle):
            _free_choice_of(graph, hood, graph.leaving[slot])
        for slot in range(event.first_in, event.end_in):
            _free_choice_of(graph, hood, graph.entering[slot])
        slot = event.handover_out
        while slot != NOWHERE:
            _free_handover(graph, hood, graph.handovers[slot])
            slot = graph.handovers[slot].next_out
        slot = event.handover_in
        while slot != NOWHERE:
            _free_handover(graph, hood, graph.handovers[slot])
            slot = graph.handovers[slot].next_in


@inner
def _free_choice_of(graph: Graph, hood: Neighbourhood, link: Record) -> None:
    if link.side >= 0:
        choice = graph.choices[link.side >> 1]
        if choice.side != OPEN and choice.stamp != hood.sweep.stamp:
            choice.stamp = hood.sweep.stamp
            free(hood, choice.side)
            pick_ends(graph, hood, choice.side)


@inner
def _free_handover(graph: Graph, hood: Neighbourhood, given: Record) -> None:
    if given.stamp != hood.sweep.stamp:
        given.stamp = hood.sweep.stamp
        free(hood, given.side)
        pick_ends(graph, hood, given.side)
