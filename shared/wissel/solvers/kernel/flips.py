"""Trying a group of decisions the other way round, in a graph whose choices are all decided.

The handovers of the trains concerned are freed with the group, and room is then settled again.
"""

import math
from typing import NamedTuple

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import Graph, binds, giver_of, is_handover, taker_of
from wissel.solvers.kernel.jit import entry, inner
from wissel.solvers.kernel.moves import reinstate, release, take, withdraw
from wissel.solvers.kernel.neighbourhood import Neighbourhood, clear, free, pick, pick_ends
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.room import reset_reach
from wissel.solvers.kernel.settle import SETTLED, is_wished, settle
from wissel.solvers.kernel.tree import Tree, list_crowded, unlist


class Groups(NamedTuple):
    """Groups of choices, and of trains as `~train`. Each entry of `ends` closes one group."""

    members: Ints
    ends: Ints


@entry
def revert_groups(
    graph: Graph, tree: Tree, hood: Neighbourhood, groups: Groups, allowance: float
) -> int:
    """Give each group its preferred sides and wished handovers, if that adds at most `allowance`.

    The result is the number of groups for which it did.
    """
    reset_reach(graph)
    reverted = first = 0
    for group in range(len(groups.ends)):
        clear(hood)
        for index in range(first, groups.ends[group]):
            member = groups.members[index]
            if member < 0:
                pick(hood, ~member)
            elif graph.choices[member].side & 1 != graph.choices[member].preferred:
                free(hood, graph.choices[member].side)
        first, count, cost = groups.ends[group], hood.sweep.freed_count, graph.tally.cost
        _free_handovers(graph, hood, True)
        if hood.sweep.freed_count == 0:
            continue
        if _flip(graph, tree, hood, count, cost + allowance):
            reverted += 1
            for index in range(tree.progress.best_size):
                if is_handover(tree.best[index]) and not binds(graph, tree.best[index]):
                    withdraw(graph, tree.best[index])
        else:
            _flip_back(graph, tree, hood, cost)
    return reverted


@entry
def cost_reversed(graph: Graph, tree: Tree, hood: Neighbourhood, sides: Ints, count: int) -> float:
    """The cost with the first `count` of these sides in force reversed; infinity if none is found.

    Each of the other sides stays if it can, and is reversed too if it can't. The graph is left as
    it was.
    """
    before = graph.tally.cost
    if graph.tally.stamp == 0:  # Once is enough, since every call leaves the times as they were.
        reset_reach(graph)
    clear(hood)
    for index in range(len(sides)):
        free(hood, sides[index])
        pick_ends(graph, hood, sides[index])
    _free_handovers(graph, hood, False)
    is_found = _flip(graph, tree, hood, count, math.inf)
    cost = graph.tally.cost if is_found else math.inf
    _flip_back(graph, tree, hood, before)
    return cost


@inner
def _free_handovers(graph: Graph, hood: Neighbourhood, only_unwished: bool) -> None:
    """Free the handovers to and from the picked trains, or only the unwished ones between them."""
    for index in range(hood.sweep.picked_count if len(graph.stays) else 0):
        train = hood.trains[hood.picked[index]]
        for position in range(train.first, train.end):
            event = graph.events[hood.events_by_train[position]]
            slot = event.handover_in
            while slot != NOWHERE:
                given = graph.handovers[slot]
                wished = is_wished(graph, giver_of(given.side), taker_of(given.side))
                if not only_unwished or (_is_picked(graph, hood, given.source) and not wished):
                    free(hood, given.side)
                slot = given.next_in
            slot = NOWHERE if only_unwished else event.handover_out
            while slot != NOWHERE:
                given = graph.handovers[slot]
                if not _is_picked(graph, hood, given.target):
                    free(hood, given.side)
                slot = given.next_out


@inner
def _is_picked(graph: Graph, hood: Neighbourhood, event: int) -> bool:
    return bool(hood.trains[graph.events[event].train].stamp == hood.sweep.stamp)


@inner
def _flip(graph: Graph, tree: Tree, hood: Neighbourhood, count: int, cutoff: float) -> bool:
    """Release the freed sides, reverse the first `count`, and decide the rest again.

    The sides taken are left in `tree.best`. False if that gives no plan within the cutoff.
    """
    progress = tree.progress
    progress.best_size = 0
    release(graph, hood.freed, hood.sweep.freed_count)
    for index in range(hood.sweep.freed_count):
        side = hood.freed[index]
        if is_handover(side):
            break
        if index < count or not take(graph, side, cutoff):
            side ^= 1
            if not take(graph, side, cutoff):
                return False
        tree.best[progress.best_size] = side
        progress.best_size += 1
    list_crowded(graph, tree, 0)
    is_settled = settle(graph, tree, cutoff, True) == SETTLED
    unlist(graph, tree, 0)
    return is_settled and bool(graph.tally.cost <= cutoff)


@inner
def _flip_back(graph: Graph, tree: Tree, hood: Neighbourhood, cost: float) -> None:
    for index in range(tree.progress.best_size):
        withdraw(graph, tree.best[index])
    reinstate(graph, hood.freed, hood.sweep.freed_count, cost)
