"""Finding a train another route: round a place, or the cheapest again.

A route changes only within a *stretch*. That reaches from a leg, both ways, to an event that every
route passes, or to a leg that is pinned: one of its stays has a handover in force. In some tries a
bypass ignores the pins. Trains that meet in a station hand over its points, and would otherwise be
tied to the tracks that they were on when that was decided.
"""

import math

from wissel.solvers.kernel.graph import Graph, Record, Routing, note
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.routes import ban, cost_at, follow_path

# What a path is chosen for. NEAREST is the cheapest of those that leave the route least often.
CHEAPEST, NEAREST, QUICKEST, ANY = range(4)


@inner
def go_round(graph: Graph, routes: Routing, stay: int) -> bool:
    """Take the stay's train round its place, and ban the place for it there. False if it can't.

    The events whose times must be corrected are put on the trail.
    """
    leg, unpins = routes.uses[stay].leg, routes.state.unpins
    if routes.legs[leg].is_needed or (not unpins and _is_pinned(graph, routes, leg)):
        return False
    first, last = _stretch_of(graph, routes, leg, unpins)
    note(graph, routes.legs[leg].source)
    for other in range(graph.stays[stay].first, graph.stays[stay].end):
        if first <= routes.legs[routes.uses[other].leg].source < last:
            ban(graph, routes, routes.uses[other].leg)
    return choose_path(graph, routes, first, last, NEAREST)


@inner
def choose_again(graph: Graph, routes: Routing, leg: int, aim: int) -> None:
    """Choose a new path through the stretch of a leg, unless that was done in this change."""
    if leg == NOWHERE or routes.legs[leg].is_needed or _is_pinned(graph, routes, leg):
        return
    first, last = _stretch_of(graph, routes, leg, False)
    if routes.points[first].stamp != graph.tally.stamp:
        routes.points[first].stamp = graph.tally.stamp
        choose_path(graph, routes, first, last, aim)


@inner
def choose_path(graph: Graph, routes: Routing, first: int, last: int, aim: int) -> bool:
    """Put a train on the best path between two events. False if none keeps the bans and limits.

    Other trains are not looked at: the conflicts with them are for the search to decide.
    """
    # Each event keeps only its best path, which may be too slow for a `latest` further on.
    for attempt in range(2):
        if _find_path(graph, routes, first, last, QUICKEST if attempt else aim):
            follow_path(graph, routes, first, last)
            return True
    return False


@inner
def _find_path(graph: Graph, routes: Routing, first: int, last: int, aim: int) -> bool:
    points, start = routes.points, graph.events[first].time
    for event in range(first + 1, last + 1):
        points[event].score = math.inf
    origin = points[first]
    origin.score, origin.paid, origin.turnouts, origin.time = 0.0, 0.0, 0, start
    for index in range(graph.events[first].first_out, graph.events[last].first_out):
        leg = routes.legs[index]
        source, target = points[leg.source], points[leg.target]
        if source.score == math.inf or leg.bans or leg.target > last:
            continue
        graph.tally.work += 1
        time = max(graph.events[leg.target].floor, source.time + leg.seconds)
        if time > graph.events[leg.target].latest:
            continue
        paid = source.paid + cost_at(graph, routes, index, time)
        turnouts = source.turnouts + (not leg.is_on and source.onward != NOWHERE)
        score = paid + origin.rate * (time - start)
        if aim == QUICKEST:
            score = float(time - start)
        elif aim == ANY:
            routes.state.random = routes.state.random * 48271 % 2147483647
            score = float(routes.state.random)
        if _is_better(target, score, turnouts, aim):
            target.score, target.paid, target.turnouts = score, paid, turnouts
            target.time, target.via = time, index
    return bool(points[last].score < math.inf)


@inner
def _is_better(point: Record, score: float, turnouts: int, aim: int) -> bool:
    """Whether a path beats the best so far to this point. Between equals, the route stays."""
    if point.score < math.inf and (score == point.score or aim == NEAREST):
        return bool((turnouts, score) < (point.turnouts, point.score))
    return bool(score < point.score)


@inner
def _is_pinned(graph: Graph, routes: Routing, leg: int) -> bool:
    source, target = graph.events[routes.legs[leg].source], graph.events[routes.legs[leg].target]
    return bool(source.handover_in != NOWHERE or target.handover_out != NOWHERE)


@inner
def _stretch_of(graph: Graph, routes: Routing, leg: int, unpins: bool) -> tuple[int, int]:
    """The first and the last event of the stretch of a leg that is on its train's route."""
    legs, points = routes.legs, routes.points
    first, last = legs[leg].source, legs[leg].target
    while not points[first].is_needed:
        if not unpins and _is_pinned(graph, routes, points[first].inward):
            break
        first = legs[points[first].inward].source
    while not points[last].is_needed:
        if not unpins and _is_pinned(graph, routes, points[last].onward):
            break
        last = legs[points[last].onward].target
    return first, last
