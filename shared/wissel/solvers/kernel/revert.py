"""Giving groups of choices their preferred sides back, where the plan is no worse for it."""

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import Graph
from wissel.solvers.kernel.jit import entry, inner
from wissel.solvers.kernel.moves import has_room, push_side, reinstate, release, withdraw


@entry
def revert_groups(graph: Graph, members: Ints, ends: Ints, sides: Ints, allowance: float) -> int:
    """Revert each group that raises the cost by at most `allowance`; the number of those.

    Every choice must be decided. `ends` cuts `members` into groups, and `sides` is scratch space.
    """
    reverted = first = 0
    for group in range(len(ends)):
        count = 0
        for member in range(first, ends[group]):
            choice = graph.choices[members[member]]
            if choice.side & 1 != choice.preferred:
                sides[count] = choice.side
                count += 1
        first = ends[group]
        if count and _flip(graph, sides, count, graph.tally.cost + allowance):
            reverted += 1
    return reverted


@inner
def _flip(graph: Graph, sides: Ints, count: int, cutoff: float) -> bool:
    cost = graph.tally.cost
    release(graph, sides, count)
    for index in range(count):
        if not has_room(graph) or not push_side(graph, sides[index] ^ 1, cutoff, True):
            for taken in range(index + 1):
                withdraw(graph, sides[taken] ^ 1)
            reinstate(graph, sides, count, cost)
            return False
    return True
