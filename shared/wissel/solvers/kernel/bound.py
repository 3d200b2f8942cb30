"""What each way out of a conflict would cost, and the lower bound that follows from it.

Every conflict adds at least the cost of its cheapest way. These amounts can't simply be added up,
since one delay may end two conflicts. So each conflict claims the seconds of delay that it counts,
by raising the `level` of the delayed events, and later conflicts count only what lies above that.
"""

import math

from wissel.solvers.kernel.graph import Graph, Record, bypass, handover, is_bypass
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.moves import penalty_of, push_side, undo
from wissel.solvers.kernel.room import gather_crowd
from wissel.solvers.kernel.routes import has_routes
from wissel.solvers.kernel.tree import Tree


@inner
def probe_side(graph: Graph, tree: Tree, side: int) -> bool:
    """Try a side and take it back. If it can be taken, add a probe with its cost and its moves.

    False if it failed for another reason than its cost.
    """
    tally, progress = graph.tally, tree.progress
    trail_size, cost = tally.trail_size, tally.cost
    is_possible = push_side(graph, side, progress.cutoff, False)
    if is_possible:
        probe = tree.probes[progress.probe_count]
        progress.probe_count += 1
        probe.side, probe.cost, probe.first_move = side, tally.cost - cost, progress.move_count
        # A bypass also takes events off the route, so its moves are no measure of its cost.
        for index in range(trail_size, trail_size if is_bypass(side) else tally.trail_size):
            move = graph.trail[index]
            event = graph.events[move.event]
            is_costly = event.weight > 0 and event.time > event.scheduled
            if is_costly and progress.move_count < len(tree.moves):
                event.level = max(move.time, event.scheduled)
                tree.moves[progress.move_count].event = move.event
                tree.moves[progress.move_count].time = event.time
                progress.move_count += 1
        probe.end_move = progress.move_count
    is_dear = tally.cost > progress.cutoff
    undo(graph, trail_size, cost)
    return bool(is_possible or is_dear)


@inner
def probe_crowd(graph: Graph, tree: Tree, stay: int) -> bool:
    """Probe, for each stay of a crowd, the earliest handover to it that doesn't deadlock.

    A later handover to the same stay would cost at least as much. True if there are such.
    With routes, each stay's bypass is probed too.
    """
    has_more_ways = False
    count = gather_crowd(graph, stay, tree.crowd)
    for taker in range(count):
        probe_count = tree.progress.probe_count
        for giver in range(count - 1, -1, -1):
            side = handover(tree.crowd[giver], tree.crowd[taker])
            if giver != taker and probe_side(graph, tree, side):
                has_later = giver > (taker == 0)
                has_more_ways |= has_later and tree.progress.probe_count > probe_count
                break
        if has_routes(graph.routes):
            probe_side(graph, tree, bypass(tree.crowd[taker]))
    return has_more_ways


@inner
def rank_forks(tree: Tree) -> None:
    """Order the forks by the cost of their cheapest way, dearest first."""
    for index in range(tree.progress.fork_count):
        fork = tree.forks[index]
        fork.cost = math.inf
        for probe in range(fork.first_probe, fork.end_probe):
            fork.cost = min(fork.cost, tree.probes[probe].cost)
        place = index
        while place > 0 and tree.forks[tree.ranking[place - 1]].cost < fork.cost:
            tree.ranking[place] = tree.ranking[place - 1]
            place -= 1
        tree.ranking[place] = index


@inner
def lower_bound(graph: Graph, tree: Tree) -> float:
    """The present cost, plus for each fork the least that one of its ways adds unclaimed."""
    bound = float(graph.tally.cost)
    for place in range(tree.progress.fork_count):
        fork = tree.forks[tree.ranking[place]]
        share = math.inf
        for index in range(fork.first_probe, fork.end_probe):
            probe = tree.probes[index]
            probe.delay = unclaimed_delay(graph, tree, probe)
            share = min(share, probe.delay + penalty_of(graph, probe.side))
        for index in range(fork.first_probe, fork.end_probe):
            probe = tree.probes[index]
            penalty = penalty_of(graph, probe.side)
            if share > penalty:
                _claim(graph, tree, probe, (share - penalty) / probe.delay)
        bound += share
    return bound


@inner
def unclaimed_delay(graph: Graph, tree: Tree, probe: Record) -> float:
    """The cost of the delay that a probed way adds above the events' levels."""
    delay = 0.0
    for index in range(probe.first_move, probe.end_move):
        event = graph.events[tree.moves[index].event]
        delay += event.weight * max(tree.moves[index].time - event.level, 0.0)
    return delay


@inner
def _claim(graph: Graph, tree: Tree, probe: Record, fraction: float) -> None:
    for index in range(probe.first_move, probe.end_move):
        event = graph.events[tree.moves[index].event]
        event.level += fraction * max(tree.moves[index].time - event.level, 0.0)
