"""Improving a plan: free the decisions of a few linked trains, and branch on them again.

One such attempt is a *try*. A *sweep* goes round the trains and gives each its tries.
"""

import math

from wissel.solvers.kernel.branch import branch
from wissel.solvers.kernel.effort import Effort
from wissel.solvers.kernel.graph import (
    Graph,
    arc_at,
    arc_range,
    binds,
    giver_of,
    handover,
    is_handover,
    taker_of,
)
from wissel.solvers.kernel.jit import entry, inner
from wissel.solvers.kernel.moves import (
    let_go,
    penalty_of,
    push_side,
    reinstate,
    release,
    retime,
    withdraw,
)
from wissel.solvers.kernel.neighbourhood import (
    Neighbourhood,
    clear,
    draw,
    first_event,
    free,
    free_routes,
    pick_all,
    pick_ends,
    pick_trains,
)
from wissel.solvers.kernel.paths import NOWHERE
from wissel.solvers.kernel.records import OPEN
from wissel.solvers.kernel.room import reset_reach
from wissel.solvers.kernel.routes import (
    has_no_route,
    has_routes,
    joins_routes,
    keep_routes,
    was_dropped,
)
from wissel.solvers.kernel.tree import (
    NONE_FOUND,
    Tree,
    list_after_delays,
    list_after_release,
    list_choice,
    list_stay,
)

_WINDOW_SIZES = 8


@entry
def improve(graph: Graph, tree: Tree, hood: Neighbourhood, effort: Effort, work: int) -> bool:
    """Give each train its remaining tries, for about this much work. True if none remain.

    With `most_trains` 0, branch once on the whole problem instead. True if that was complete.
    """
    sweep = hood.sweep
    work_limit = graph.tally.work + work
    reset_reach(graph)
    tree.progress.most_forks, tree.progress.most_dead_ends = (
        effort.most_forks,
        effort.most_dead_ends,
    )
    if effort.most_trains == 0:
        return _branch_on_all(graph, tree, hood, work)
    idle = 0
    while idle < len(hood.trains):
        if graph.tally.work >= work_limit or graph.tally.cost < effort.goal:
            return False
        seed = sweep.next_train
        sweep.next_train = (seed + 1) % len(hood.trains)
        idle += 1
        if hood.trains[seed].tries > 0:
            idle = 0
            hood.trains[seed].tries -= 1
            _try_around(graph, tree, hood, effort, seed)
    return True


@inner
def _branch_on_all(graph: Graph, tree: Tree, hood: Neighbourhood, work: int) -> bool:
    clear(hood)
    hood.sweep.journal_size = tree.progress.bias = 0
    for index in range(len(graph.choices)):
        list_choice(graph, tree, index)
        if graph.choices[index].side != OPEN:
            free(hood, graph.choices[index].side)
    for index in range(len(graph.stays)):
        list_stay(graph, tree, index)
    for index in range(len(graph.events)):
        slot = graph.events[index].handover_out
        while slot != NOWHERE:
            free(hood, graph.handovers[slot].side)
            slot = graph.handovers[slot].next_out
    has_plan = tree.progress.conflict_count == 0
    tree.progress.cutoff = graph.tally.cost - tree.progress.least_gain if has_plan else math.inf
    return _decide_again(graph, tree, hood, OPEN, work)


@inner
def _try_around(graph: Graph, tree: Tree, hood: Neighbourhood, effort: Effort, seed: int) -> None:
    """One try around the seed train, or a detour with its follow-ups.

    The cost rises only by `heat`, or because the seed joins the plan.
    """
    sweep, cost, least_gain = hood.sweep, graph.tally.cost, tree.progress.least_gain
    sweep.journal_size = 0
    drawn = _centre_on_decision(graph, hood, seed) if effort.radius else OPEN
    forced = _reverse_of(drawn) if (effort.leeway or effort.reverses) and drawn != OPEN else OPEN
    is_exhausted = False
    for _ in range(1 + effort.follow_ups):
        is_exhausted = _try_once(graph, tree, hood, effort, seed, forced)
        if effort.leeway or graph.tally.cost <= cost - least_gain:
            for index in range(tree.progress.best_size):
                pick_ends(graph, hood, tree.best[index])
        if graph.tally.cost < cost + least_gain / 2 or 2 * sweep.journal_size > len(hood.journal):
            break
        forced, seed = OPEN, hood.picked[draw(sweep, sweep.picked_count)]
    has_gained = graph.tally.cost <= cost - least_gain
    if graph.tally.cost >= cost + least_gain / 2 and not has_routes(graph.routes):
        _go_back(graph, hood)
    elif has_gained or is_exhausted:
        for index in range(sweep.picked_count):
            hood.trains[hood.picked[index]].tries = effort.tries_after_gain if has_gained else 0


@inner
def _try_once(
    graph: Graph, tree: Tree, hood: Neighbourhood, effort: Effort, seed: int, forced: int
) -> bool:
    """Free a neighbourhood and decide it again. True if no other try for its trains can gain."""
    sweep, progress = hood.sweep, tree.progress
    sweep.radius = effort.radius << draw(sweep, _WINDOW_SIZES) if effort.radius else 0
    is_closed = pick_trains(graph, hood, seed, 1 + draw(sweep, effort.most_trains))
    if effort.frees_all:
        pick_all(graph, hood)
    progress.singled_out, progress.bias = seed, draw(sweep, 3) - 1 if effort.is_biased else 0
    if sweep.freed_count == 0 and not has_routes(graph.routes):
        progress.best_size = NONE_FOUND
        return True
    margin = progress.least_gain / 4 if effort.accepts_equal else -progress.least_gain
    progress.cutoff = graph.tally.cost + (
        effort.leeway if effort.leeway and forced != OPEN else margin
    )
    if effort.heat:
        progress.cutoff -= effort.heat * math.log((1 + draw(sweep, 1000)) / 1000)
    if has_no_route(graph.routes, first_event(hood, seed)):
        progress.cutoff = math.inf
    work = effort.patience * min(sweep.freed_count + 4, 100) ** 2 + effort.extra_work
    is_complete = _decide_again(graph, tree, hood, forced, work)
    hood.trains[seed].is_hard |= not is_complete
    return is_closed and is_complete and not effort.leeway and not has_routes(graph.routes)


@inner
def _centre_on_decision(graph: Graph, hood: Neighbourhood, seed: int) -> int:
    """Draw one of the seed's decisions, and centre the window on it. OPEN if there is none."""
    sweep = hood.sweep
    sweep.radius = 0
    pick_trains(graph, hood, seed, 1)
    if sweep.freed_count == 0:
        if has_routes(graph.routes):
            train = hood.trains[seed]
            drawn = hood.events_by_train[train.first + draw(sweep, train.end - train.first)]
            sweep.centre = graph.events[drawn].time
        return OPEN
    side = int(hood.freed[draw(sweep, sweep.freed_count)])
    first, end = arc_range(graph, side)
    for arc in range(first, end):
        source, target, _ = arc_at(graph, side, arc)
        event = graph.events[source if graph.events[source].train == seed else target]
        if event.train == seed:
            sweep.centre = event.time
            return side
    return OPEN


@inner
def _reverse_of(side: int) -> int:
    return handover(taker_of(side), giver_of(side)) if is_handover(side) else side ^ 1


@inner
def _decide_again(graph: Graph, tree: Tree, hood: Neighbourhood, forced: int, work: int) -> bool:
    """Branch on the freed decisions, and adopt a plan within the cutoff. True if complete.

    A `forced` side is taken first. It must be the reverse of a freed one.
    """
    cost, count, progress = graph.tally.cost, hood.sweep.freed_count, tree.progress
    let_go(graph, hood.freed, count)
    free_routes(graph, graph.routes, hood)
    if not retime(graph, 0) and has_routes(graph.routes):
        forced, work = OPEN, 0
    if forced != OPEN and not joins_routes(graph.routes, forced):
        forced = OPEN
    for index in range(count):
        if not is_handover(hood.freed[index]):
            list_choice(graph, tree, hood.freed[index] >> 1)
    list_after_release(graph, tree)
    work_limit, trail_size = graph.tally.work + work, graph.tally.trail_size
    if forced != OPEN:
        if push_side(graph, forced, progress.cutoff, True):
            list_after_delays(graph, tree, trail_size)
        else:
            work_limit = 0
    is_complete = branch(graph, tree, work_limit)
    if progress.best_size != NONE_FOUND:
        _adopt_best(graph, tree, hood, forced)
        return is_complete
    if forced != OPEN:
        withdraw(graph, forced)
    reinstate(graph, hood.freed, count, cost)
    return is_complete


@inner
def _adopt_best(graph: Graph, tree: Tree, hood: Neighbourhood, forced: int) -> None:
    for index in range(hood.sweep.freed_count):
        _write(hood, ~hood.freed[index])
    if forced != OPEN:
        _write(hood, forced)
    for index in range(tree.progress.best_size):
        graph.tally.trail_size = 0
        push_side(graph, tree.best[index], math.inf, True)
    for index in range(tree.progress.best_size):
        side = tree.best[index]
        if was_dropped(graph, graph.routes, side):
            continue
        # A decision that holds nobody back would only stand in the way of later tries.
        if penalty_of(graph, side) == 0 and not binds(graph, side):
            withdraw(graph, side)
        else:
            _write(hood, side)
    keep_routes(graph.routes)


@inner
def _write(hood: Neighbourhood, line: int) -> None:
    hood.journal[hood.sweep.journal_size] = line
    hood.sweep.journal_size += 1


@inner
def _go_back(graph: Graph, hood: Neighbourhood) -> None:
    """Undo all that the journal holds, last first."""
    clear(hood)
    for index in range(hood.sweep.journal_size - 1, -1, -1):
        line = hood.journal[index]
        if line >= 0:
            free(hood, line)
            continue
        release(graph, hood.freed, hood.sweep.freed_count)
        hood.sweep.freed_count = graph.tally.trail_size = 0
        push_side(graph, ~line, math.inf, True)
