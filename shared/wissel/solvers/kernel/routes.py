"""The route that each train is on, and changing it in a way that can be undone.

A leg is a fixed arc, which is switched off by making it endlessly short. An event that is off its
train's route rests at its floor time and costs nothing, and a stay that is off it takes no track.

Functions that the rest of the kernel calls take `graph.routes` as an argument of its own. Where
that is None, numba drops their bodies, so a problem without routes pays nothing for them.
"""

from wissel.solvers.kernel.graph import (
    Graph,
    Routing,
    attach_handover,
    detach_handover,
    giver_of,
    is_handover,
    note,
    taker_of,
)
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.paths import NOWHERE

OFF = -(1 << 62)
"""The seconds of the arc of a leg that is not taken."""


@inner
def has_routes(routes: Routing | None) -> bool:
    return routes is not None


@inner
def is_on_route(routes: Routing | None, stay: int) -> bool:
    if routes is None:
        return True
    return bool(routes.legs[routes.uses[stay].leg].is_on)


@inner
def may_hinder(routes: Routing | None, other: int, stay: int) -> bool:
    """Whether the other stay takes a track from this one. A train never hinders itself."""
    if routes is None:
        return True
    return is_on_route(routes, other) and routes.uses[other].train != routes.uses[stay].train


@inner
def joins_routes(routes: Routing | None, side: int) -> bool:
    """Whether both stays of a handover are on their trains' routes."""
    if routes is None:
        return True
    return is_on_route(routes, giver_of(side)) and is_on_route(routes, taker_of(side))


@inner
def was_dropped(graph: Graph, routes: Routing | None, side: int) -> bool:
    """Whether this side is a handover that a later bypass has taken out of force."""
    if routes is None:
        return False
    if not is_handover(side):
        return False
    slot = graph.events[graph.stays[giver_of(side)].leave].handover_out
    while slot != NOWHERE and graph.handovers[slot].side != side:
        slot = graph.handovers[slot].next_out
    return bool(slot == NOWHERE)


@inner
def has_no_route(routes: Routing | None, first_event: int) -> bool:
    """Whether the train that starts with this event has yet to join the plan."""
    if routes is None:
        return False
    return bool(routes.points[first_event].onward == NOWHERE)


@inner
def step_cost(graph: Graph, routes: Routing | None, event: int, time: int) -> float:
    """What moving an event to this time adds to the cost by passing its scheduled time."""
    if routes is None:
        return 0.0
    was, scheduled = graph.events[event].time, graph.events[event].scheduled
    if (time < scheduled) == (was < scheduled):
        return 0.0
    return float(routes.points[event].step if time > was else -routes.points[event].step)


@inner
def cost_at(graph: Graph, routes: Routing, leg: int, time: int) -> float:
    """The price of a leg, and the cost of reaching its end at this time."""
    target, price = routes.legs[leg].target, routes.legs[leg].price
    delay = time - graph.events[target].scheduled
    if delay < 0:
        return float(price)
    return float(price + routes.points[target].step + graph.events[target].weight * delay)


@inner
def has_log_space(graph: Graph, routes: Routing | None) -> bool:
    """Whether the log can take another change of route, with its bans."""
    if routes is None:
        return True
    most = len(routes.legs) + len(routes.uses) + graph.tally.handover_count
    return bool(routes.state.log_size + most <= len(routes.log))


@inner
def ban(graph: Graph, routes: Routing, leg: int) -> None:
    """Keep routes off a leg, until that is undone or the routes are kept."""
    routes.legs[leg].bans += 1
    _log(graph, routes, ~leg)


@inner
def follow_path(graph: Graph, routes: Routing, first: int, last: int) -> None:
    """Take the path between two events that the points' `via` give.

    The ends of all legs that change go on the trail, and so do the events that lose a handover.
    The caller must then correct their times.
    """
    legs, points = routes.legs, routes.points
    event = last
    while event != first:
        legs[points[event].via].is_wanted = True
        event = legs[points[event].via].source
    for is_on in range(2):
        for index in range(graph.events[first].first_out, graph.events[last].first_out):
            leg = legs[index]
            if leg.is_wanted == is_on and leg.is_on != is_on:
                note(graph, leg.source)
                note(graph, leg.target)
                cost = cost_at(graph, routes, index, graph.events[leg.target].time)
                graph.tally.cost += cost if is_on else -cost
                if not is_on:
                    _drop_handovers(graph, routes, index)
                _switch(graph, routes, index)
                _log(graph, routes, index)
            if is_on:
                leg.is_wanted = False
    for event in range(first + 1, last):
        if points[event].inward == NOWHERE:
            graph.events[event].time = graph.events[event].floor


@inner
def undo_routes(graph: Graph, routes: Routing | None, trail_size: int) -> None:
    """Take back the changes of route and the bans since the trail had this size."""
    if routes is None:
        return
    state = routes.state
    while state.log_size and routes.log[state.log_size - 1].trail_size > trail_size:
        state.log_size -= 1
        leg = routes.log[state.log_size].leg
        if leg < 0:
            routes.legs[~leg].bans -= 1
        elif is_handover(leg):
            attach_handover(graph, leg)
        else:
            _switch(graph, routes, leg)


@inner
def keep_routes(routes: Routing | None) -> None:
    """Make the present routes final, and lift all bans."""
    if routes is None:
        return
    for index in range(routes.state.log_size):
        if routes.log[index].leg < 0:
            routes.legs[~routes.log[index].leg].bans = 0
    routes.state.log_size = 0


@inner
def needed_time(graph: Graph, routes: Routing, event: int) -> int:
    """The earliest time that an event's leg and its handovers allow."""
    time, leg = graph.events[event].floor, routes.points[event].inward
    if leg != NOWHERE:
        time = max(time, graph.events[routes.legs[leg].source].time + routes.legs[leg].seconds)
    slot = graph.events[event].handover_in
    while slot != NOWHERE:
        given = graph.handovers[slot]
        time = max(time, graph.events[given.source].time + given.seconds)
        slot = given.next_in
    return int(time)


@inner
def _drop_handovers(graph: Graph, routes: Routing, leg: int) -> None:
    source, target = graph.events[routes.legs[leg].source], graph.events[routes.legs[leg].target]
    while source.handover_in != NOWHERE or target.handover_out != NOWHERE:
        slot = source.handover_in if source.handover_in != NOWHERE else target.handover_out
        side = graph.handovers[slot].side
        note(graph, graph.handovers[slot].target)
        detach_handover(graph, side)
        _log(graph, routes, side)


@inner
def _switch(graph: Graph, routes: Routing, index: int) -> None:
    leg = routes.legs[index]
    leg.is_on = not leg.is_on
    graph.leaving[index].seconds = leg.seconds if leg.is_on else OFF
    graph.entering[leg.entering].seconds = graph.leaving[index].seconds
    routes.points[leg.source].onward = index if leg.is_on else NOWHERE
    routes.points[leg.target].inward = index if leg.is_on else NOWHERE


@inner
def _log(graph: Graph, routes: Routing, leg: int) -> None:
    """An event of this change must be on the trail already, so that `undo_routes` can place it."""
    line = routes.log[routes.state.log_size]
    line.leg, line.trail_size = leg, graph.tally.trail_size
    routes.state.log_size += 1
