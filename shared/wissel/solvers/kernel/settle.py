"""Making room without a search: each crowded stay, earliest first, gets the handover wished for.

Where every way out of a conflict deadlocks, `mend` takes one all the same. It takes back the
decisions that are in its way, and settles those again.
"""

import math

from wissel.solvers.kernel.graph import Graph, handover, is_handover, taker_of
from wissel.solvers.kernel.jit import entry, inner
from wissel.solvers.kernel.moves import (
    has_space,
    in_force,
    push_side,
    reinstate,
    release,
    take,
    undo,
    withdraw,
)
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.records import FIXED, OPEN
from wissel.solvers.kernel.room import entry_time, gather_crowd, is_crowded, reset_reach
from wissel.solvers.kernel.tree import Tree, enlist, list_crowded, list_stay, set_listed

SETTLED = 0
_CHAINED, _WISHED, _UNWISHED = range(3)
_CHOICE_PRICE = 2.0
"""A choice is this much harder to take back than a handover."""


@inner
def settle(graph: Graph, tree: Tree, cutoff: float, can_undo: bool) -> int:
    """End every listed conflict by the first of its ways that can be taken within the cutoff.

    The result is SETTLED, or else the number of ways in `tree.ways` of a conflict that has no such
    way, and is the last on the list. With `can_undo`, the sides taken are added to `tree.best`.
    """
    progress = tree.progress
    while progress.conflict_count:
        conflict = _move_earliest_last(graph, tree)
        if is_crowded(graph, ~conflict) if conflict < 0 else graph.choices[conflict].side == OPEN:
            if not can_undo:
                graph.tally.trail_size = 0
            trail_size, count = graph.tally.trail_size, list_ways(graph, tree, conflict)
            way = 0
            while way < count and not take(graph, tree.ways[way], cutoff):
                way += 1
            if way == count:
                return count
            if can_undo:
                tree.best[progress.best_size] = tree.ways[way]
                progress.best_size += 1
            list_crowded(graph, tree, trail_size)
        else:
            set_listed(graph, conflict, False)
            progress.conflict_count -= 1
    return SETTLED


@inner
def is_wished(graph: Graph, giver: int, taker: int) -> bool:
    return bool(graph.stays[giver].wished_release <= graph.stays[taker].wished_entry)


@entry
def mend(graph: Graph, tree: Tree, may_flip: bool, most_strain: int, work_limit: int) -> bool:
    """Make room at every place, in a graph whose choices are all decided. False if that fails.

    A decision's strain counts how often others were taken back for it. The more strain it has,
    the harder it is to take back itself, so that the same few don't oust each other for ever.
    After a failure, the stays with most strain are those that lacked room.
    """
    reset_reach(graph)
    for stay in range(len(graph.stays)):
        list_stay(graph, tree, stay)
    while True:
        count = settle(graph, tree, math.inf, False)
        if count == SETTLED:
            return True
        if not force_a_way(graph, tree, count, may_flip, most_strain, work_limit):
            return False


@inner
def force_a_way(
    graph: Graph, tree: Tree, count: int, may_flip: bool, most_strain: int, work_limit: int
) -> bool:
    """Take that of the `count` ways in `tree.ways` for which least must be taken back.

    False if there is none, or if the strain or the work has grown too great.
    """
    best, least = OPEN, math.inf
    for way in range(count):
        price = _price_of_forcing(graph, tree, tree.ways[way], may_flip, least)
        if price < least:
            best, least = tree.ways[way], price
    if best == OPEN:
        _add_strain(graph, tree.ways[0], most_strain + 1)
        return False
    if _add_strain(graph, best, 1) > most_strain or graph.tally.work > work_limit:
        return False
    _price_of_forcing(graph, tree, best, may_flip, math.inf)
    _force(graph, tree, best)
    return True


@inner
def _move_earliest_last(graph: Graph, tree: Tree) -> int:
    """Put a choice at the end of the list, or else the stay that enters first, and return it."""
    conflicts, last = tree.conflicts, tree.progress.conflict_count - 1
    found, earliest = last, 1 << 62
    for index in range(last + 1):
        if conflicts[index] >= 0:
            found = index
            break
        time = entry_time(graph, ~conflicts[index])
        if time < earliest:
            found, earliest = index, time
    graph.tally.work += last >> 3
    conflicts[found], conflicts[last] = conflicts[last], conflicts[found]
    return int(conflicts[last])


@inner
def list_ways(graph: Graph, tree: Tree, conflict: int) -> int:
    """Put a conflict's ways in `tree.ways`, the most wished first, and return their number.

    Between handovers that are wished alike, the crowded stay waits for the first to leave.
    """
    ways, crowd = tree.ways, tree.crowd
    if conflict >= 0:
        ways[0] = 2 * conflict + graph.choices[conflict].preferred
        ways[1] = ways[0] ^ 1
        return 2
    size, count = gather_crowd(graph, ~conflict, crowd), 0
    for standing in range(_UNWISHED + 1):
        for index in range(-1, size):
            taker = ~conflict if index < 0 else crowd[index]
            if index >= 0 and taker == ~conflict:
                continue
            for other in range(size - 1, -1, -1):
                giver = crowd[other]
                fits = giver != taker and count < len(ways)
                if fits and _standing(graph, giver, taker) == standing:
                    ways[count] = handover(giver, taker)
                    count += 1
    return count


@inner
def _standing(graph: Graph, giver: int, taker: int) -> int:
    one, other = graph.stays[giver], graph.stays[taker]
    if one.chain == other.chain and one.turn != other.turn:
        return _CHAINED if one.turn < other.turn else _UNWISHED
    return _WISHED if is_wished(graph, giver, taker) else _UNWISHED


@inner
def _price_of_forcing(graph: Graph, tree: Tree, side: int, may_flip: bool, limit: float) -> float:
    """The price of the decisions that are in this side's way; infinite if it reaches the limit.

    They are left in `tree.best`, and the graph is left as it was.
    """
    tally, ousted = graph.tally, tree.best
    tally.trail_size = 0
    cost, count, price = tally.cost, 0, 0.0 if has_space(graph) else math.inf
    while price < limit:
        is_taken = push_side(graph, side, math.inf, True)
        weakest = OPEN if is_taken else _weakest_obstacle(graph, side, may_flip)
        undo(graph, 0, cost)
        withdraw(graph, side)
        if is_taken:
            break
        if weakest == OPEN:
            price = math.inf
        else:
            price += _price_of(graph, weakest)
            withdraw(graph, weakest)
            ousted[count] = weakest
            count += 1
    reinstate(graph, ousted, count, cost)
    tree.progress.best_size = count
    return price if price < limit else math.inf


@inner
def _force(graph: Graph, tree: Tree, side: int) -> None:
    """Take back the decisions in `tree.best`, take this side, and list what is left to settle."""
    ousted = tree.best
    release(graph, ousted, tree.progress.best_size)
    for index in range(tree.progress.best_size):
        if not is_handover(ousted[index]) and not graph.choices[ousted[index] >> 1].listed:
            enlist(graph, tree, ousted[index] >> 1)
    take(graph, side, math.inf)
    list_crowded(graph, tree, 0)


@inner
def _weakest_obstacle(graph: Graph, side: int, may_flip: bool) -> int:
    """Of the decisions that passed a failed push on, the cheapest and last; OPEN if none."""
    weakest, least = OPEN, math.inf
    event = graph.tally.stuck
    while graph.events[event].cause != NOWHERE:
        cause = graph.events[event].cause
        obstacle = _side_between(graph, cause, event)
        is_soft = obstacle != FIXED and obstacle != side and (may_flip or is_handover(obstacle))
        if is_soft and _price_of(graph, obstacle) < least:
            weakest, least = obstacle, _price_of(graph, obstacle)
        event = cause
    return weakest


@inner
def _side_between(graph: Graph, source: int, target: int) -> int:
    """The side of the longest arc in force between two events. Between equals, FIXED goes first."""
    event = graph.events[target]
    side, longest = FIXED, -(1 << 62)
    for slot in range(event.first_in, event.end_in):
        link = graph.entering[slot]
        if link.event == source and link.seconds > longest and in_force(graph, link):
            side, longest = link.side, link.seconds
    slot = event.handover_in
    while slot != NOWHERE:
        given = graph.handovers[slot]
        if given.source == source and given.seconds > longest:
            side, longest = given.side, given.seconds
        slot = given.next_in
    return side


@inner
def _price_of(graph: Graph, side: int) -> float:
    return (1 + _add_strain(graph, side, 0)) * (1.0 if is_handover(side) else _CHOICE_PRICE)


@inner
def _add_strain(graph: Graph, side: int, amount: int) -> int:
    """Add to the strain of a side's choice or taker, and return the sum."""
    if is_handover(side):
        graph.stays[taker_of(side)].strain += amount
        return int(graph.stays[taker_of(side)].strain)
    graph.choices[side >> 1].strain += amount
    return int(graph.choices[side >> 1].strain)
