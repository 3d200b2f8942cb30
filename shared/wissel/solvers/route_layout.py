"""Laying a problem with routes out as an event graph, and reading its plan back."""

from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Ints
from wissel.problem import Plan
from wissel.solvers.kernel.graph import Graph, Records, Routing
from wissel.solvers.kernel.jit import frozen
from wissel.solvers.kernel.layout import build_graph
from wissel.solvers.kernel.paths import NOWHERE, Arcs
from wissel.solvers.kernel.records import CHANGE, LEG, MOVE, POINT, ROUTING, USE
from wissel.solvers.kernel.routes import OFF
from wissel.solvers.routed import RoutedPlan, RoutedProblem

_LEAST_RATE = 1e-30
"""Even a train whose delay is free takes the quicker of two paths."""


def build_routed_graph(problem: RoutedProblem, floor: Ints, plan: RoutedPlan, seed: int) -> Graph:
    """The graph of a plan whose times are the earliest for its routes and orders.

    A train none of whose legs is taken has yet to join. `seed` starts the draws of paths.
    """
    network, none = problem.network, np.empty(0, np.bool_)
    rows = network.arcs.copy()
    rows[~plan.taken, 2] = OFF
    arcs = Arcs(frozen(rows), frozen(network.side_start), frozen(network.side_arcs))
    start = Plan(times=plan.times, changed=none, cost=plan.cost)
    start = replace(start, handovers=_tight_handovers(problem, plan))
    graph = build_graph(network, floor, start, none, decide_all=False, arcs=arcs)
    uses = np.empty(len(graph.stays), USE)
    uses["leg"] = problem.stay_leg[graph.stays["number"]]
    uses["train"] = network.train[graph.stays["enter"]]
    state = np.zeros(1, ROUTING)[0]
    state["random"] = seed
    legs, points = _legs_and_points(problem, plan)
    log = np.empty(16 * (len(legs) + len(uses)) + len(graph.handovers), CHANGE)
    routes = Routing(legs, points, uses, log, np.empty(len(uses), np.int64), state)
    # A train that joins by yielding to all is moved once for each stay that it waits for.
    return graph._replace(routes=routes, trail=np.empty(16 * len(graph.trail), MOVE))


def plan_in(graph: Graph) -> RoutedPlan:
    assert graph.routes is not None
    times, taken = graph.events["time"].copy(), graph.routes.legs["is_on"].copy()
    return RoutedPlan(times=times, taken=taken, cost=float(graph.tally["cost"]))


def _legs_and_points(problem: RoutedProblem, plan: RoutedPlan) -> tuple[Records, Records]:
    network = problem.network
    source, target, seconds = network.arcs.T
    count, taken = network.event_count, np.flatnonzero(plan.taken)
    points = np.zeros(count, POINT)
    points["inward"] = points["onward"] = NOWHERE
    points["inward"][target[taken]], points["onward"][source[taken]] = taken, taken
    points["step"] = problem.step
    points["rate"] = np.maximum(np.bincount(network.train, network.weight), _LEAST_RATE)[
        network.train
    ]
    leaps = np.bincount(source + 1, minlength=count) - np.bincount(target, minlength=count)
    points["is_needed"] = leaps.cumsum() == 0
    legs = np.zeros(len(source), LEG)
    legs["source"], legs["target"], legs["seconds"] = source, target, seconds
    legs["price"], legs["is_on"] = problem.price, plan.taken
    legs["entering"][np.argsort(target, kind="stable")] = np.arange(len(legs))
    legs["is_needed"] = points["is_needed"][source] & (np.bincount(source)[source] == 1)
    return legs, points


def _tight_handovers(problem: RoutedProblem, plan: RoutedPlan) -> Ints:
    """Pairs of stays in which one train enters at the moment when another has freed its track."""
    network, taken = problem.network, np.flatnonzero(plan.taken[problem.stay_leg])
    place, enter, leave, margin = network.stays[taken].T
    train = network.train[network.stays[:, 1]].tolist()
    freed: dict[tuple[int, int], list[int]] = defaultdict(list)
    for stay, at, time in np.column_stack([taken, place, plan.times[leave] + margin]).tolist():
        freed[at, time].append(stay)
    pairs = [
        (giver, taker)
        for taker, at, time in np.column_stack([taken, place, plan.times[enter]]).tolist()
        for giver in freed.get((at, time), ())
        if train[giver] != train[taker]
    ]
    return np.array(pairs, np.int64).reshape(-1, 2)
