"""Trying one group of choices the other way round, and putting everything back."""

import math

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import OPEN, Graph
from wissel.solvers.kernel.jit import entry, inner
from wissel.solvers.kernel.moves import has_room, push_side, reinstate, release, undo, withdraw


@entry
def cost_reversed(graph: Graph, sides: Ints, reversed_count: int) -> float:
    """The cost with the first of these sides in force reversed; infinity if there is none.

    Each of the other sides stays if it can, and is reversed too if it can't.
    """
    before, is_sound = graph.tally.cost, True
    release(graph, sides, len(sides))
    for index in range(len(sides)):
        if is_sound and not (index >= reversed_count and _take(graph, sides[index])):
            is_sound = _take(graph, sides[index] ^ 1)
    cost = graph.tally.cost if is_sound else math.inf
    for index in range(len(sides)):
        taken = graph.choices[sides[index] >> 1].side
        if taken != OPEN:
            withdraw(graph, taken)
    reinstate(graph, sides, len(sides), before)
    return cost


@inner
def _take(graph: Graph, side: int) -> bool:
    trail_size, cost = graph.tally.trail_size, graph.tally.cost
    if not has_room(graph):
        return False
    if push_side(graph, side, math.inf, True):
        return True
    undo(graph, trail_size, cost)
    withdraw(graph, side)
    return False
