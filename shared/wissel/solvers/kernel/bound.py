"""What each side of a conflict would cost, and the lower bound that follows from it."""

import math

from wissel.solvers.kernel.graph import Graph, Record
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.moves import penalty_of, push_side, undo
from wissel.solvers.kernel.tree import Tree


@inner
def probe_side(graph: Graph, tree: Tree, side: int, probe: Record) -> None:
    """Try a side and take it back, noting its cost (infinite if too dear) and whom it delays."""
    tally, progress = graph.tally, tree.progress
    trail_size, cost = tally.trail_size, tally.cost
    probe.side, probe.cost, probe.first_move = side, math.inf, progress.move_count
    if push_side(graph, side, progress.cutoff, False):
        probe.cost = tally.cost - cost
        for index in range(trail_size, tally.trail_size):
            move = graph.trail[index]
            event = graph.events[move.event]
            is_costly = event.weight > 0 and event.time > event.scheduled
            if is_costly and progress.move_count < len(tree.moves):
                event.level = max(move.time, event.scheduled)
                tree.moves[progress.move_count].event = move.event
                tree.moves[progress.move_count].time = event.time
                progress.move_count += 1
    probe.end_move = progress.move_count
    undo(graph, trail_size, cost)


@inner
def rank_conflicts(tree: Tree) -> None:
    """Order the probed conflicts by the cost of their cheaper side, dearest first."""
    for pair in range(tree.progress.probe_count // 2):
        cost = _cheaper_cost(tree, pair)
        place = pair
        while place > 0 and _cheaper_cost(tree, tree.ranking[place - 1]) < cost:
            tree.ranking[place] = tree.ranking[place - 1]
            place -= 1
        tree.ranking[place] = pair


@inner
def lower_bound(graph: Graph, tree: Tree) -> float:
    """The present cost, plus for each conflict a share of delay that no other has claimed."""
    bound = float(graph.tally.cost)
    for place in range(tree.progress.probe_count // 2):
        pair = tree.ranking[place]
        planned, changed = tree.probes[2 * pair], tree.probes[2 * pair + 1]
        penalty = penalty_of(graph, changed.side)
        planned_delay = unclaimed_delay(graph, tree, planned)
        changed_delay = unclaimed_delay(graph, tree, changed)
        share = min(planned_delay, changed_delay + penalty)
        if share > 0:
            _claim(graph, tree, planned, share / planned_delay)
        if share > penalty:
            _claim(graph, tree, changed, (share - penalty) / changed_delay)
        bound += share
    return bound


@inner
def unclaimed_delay(graph: Graph, tree: Tree, probe: Record) -> float:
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


@inner
def _cheaper_cost(tree: Tree, pair: int) -> float:
    return float(min(tree.probes[2 * pair].cost, tree.probes[2 * pair + 1].cost))
