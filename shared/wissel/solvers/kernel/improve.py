"""Improving a plan: free the decisions of a few linked trains, and branch on them again."""

import math
from typing import NamedTuple

import numpy as np

from wissel.arrays import Ints
from wissel.problem import Problem
from wissel.solvers.kernel.branch import branch
from wissel.solvers.kernel.graph import OPEN, Graph, Record, Records, binds, record
from wissel.solvers.kernel.jit import entry, frozen, inner
from wissel.solvers.kernel.moves import penalty_of, push_side, reinstate, release, withdraw
from wissel.solvers.kernel.tree import NONE_FOUND, Tree, list_after_release, list_conflict

TRAIN = record(first=np.int64, end=np.int64, tries=np.int64, stamp=np.int64, is_hard=np.bool_)
SWEEP = record(
    random=np.int64,
    next_train=np.int64,
    stamp=np.int64,
    picked_count=np.int64,
    freed_count=np.int64,
)


class Effort(NamedTuple):
    """How hard a sweep tries."""

    most_trains: int
    patience: int
    """The work of a try, for each pair of freed decisions: a dive probes them all at each node."""
    tries_after_gain: int
    accepts_equal: bool


class Neighbourhood(NamedTuple):
    """The trains that are picked, and their decisions."""

    trains: Records
    train_of: Ints
    events_by_train: Ints
    picked: Ints
    freed: Ints
    sweep: Record


def build_neighbourhood(problem: Problem) -> Neighbourhood:
    counts = np.bincount(problem.train)
    trains = np.zeros(len(counts), TRAIN)
    trains["end"] = np.cumsum(counts)
    trains["first"] = trains["end"] - counts
    sweep = np.zeros(1, SWEEP)[0]
    sweep["random"] = 1
    return Neighbourhood(
        trains=trains,
        train_of=frozen(problem.train),
        events_by_train=np.argsort(problem.train, kind="stable"),
        picked=np.empty(len(trains), np.int64),
        freed=np.empty(problem.choice_count, np.int64),
        sweep=sweep,
    )


@entry
def improve(graph: Graph, tree: Tree, hood: Neighbourhood, effort: Effort, work: int) -> bool:
    """Give each train its remaining tries, for about this much work. True if none remain.

    With `most_trains` 0, branch once on the whole problem instead. True if that was complete.
    """
    sweep = hood.sweep
    work_limit = graph.tally.work + work
    if effort.most_trains == 0:
        return _branch_on_all(graph, tree, hood, work)
    idle = 0
    while idle < len(hood.trains):
        if graph.tally.work >= work_limit:
            return False
        seed = sweep.next_train
        sweep.next_train = (seed + 1) % len(hood.trains)
        idle += 1
        if hood.trains[seed].tries > 0:
            idle = 0
            _try_around(graph, tree, hood, effort, seed)
    return True


@inner
def _branch_on_all(graph: Graph, tree: Tree, hood: Neighbourhood, work: int) -> bool:
    sweep = hood.sweep
    sweep.freed_count = 0
    for index in range(len(graph.choices)):
        list_conflict(graph, tree, index)
        if graph.choices[index].side != OPEN:
            _free(graph, hood, graph.choices[index].side)
    has_plan = tree.progress.conflict_count == 0
    cutoff = graph.tally.cost - tree.progress.least_gain if has_plan else math.inf
    return _decide_again(graph, tree, hood, cutoff, work)


@inner
def _try_around(graph: Graph, tree: Tree, hood: Neighbourhood, effort: Effort, seed: int) -> None:
    sweep, cost, least_gain = hood.sweep, graph.tally.cost, tree.progress.least_gain
    hood.trains[seed].tries -= 1
    is_closed = _pick_trains(graph, hood, seed, 1 + _draw(sweep, effort.most_trains))
    if sweep.freed_count == 0:
        hood.trains[seed].tries = 0
        return
    cutoff = cost + least_gain / 4 if effort.accepts_equal else cost - least_gain
    work = effort.patience * min(sweep.freed_count + 4, 100) ** 2
    is_complete = _decide_again(graph, tree, hood, cutoff, work)
    hood.trains[seed].is_hard |= not is_complete
    if graph.tally.cost <= cost - least_gain:
        for index in range(tree.progress.best_size):
            _pick_ends(graph, hood, tree.best[index])
        for index in range(sweep.picked_count):
            hood.trains[hood.picked[index]].tries = effort.tries_after_gain
    elif is_closed and is_complete:
        for index in range(sweep.picked_count):
            hood.trains[hood.picked[index]].tries = 0


@inner
def _decide_again(graph: Graph, tree: Tree, hood: Neighbourhood, cutoff: float, work: int) -> bool:
    """Branch on the freed decisions, and adopt a plan within the cutoff. True if complete."""
    cost, count = graph.tally.cost, hood.sweep.freed_count
    release(graph, hood.freed, count)
    for index in range(count):
        list_conflict(graph, tree, hood.freed[index] >> 1)
    list_after_release(graph, tree)
    tree.progress.cutoff = cutoff
    is_complete = branch(graph, tree, graph.tally.work + work)
    if tree.progress.best_size == NONE_FOUND:
        reinstate(graph, hood.freed, count, cost)
    else:
        _adopt_best(graph, tree)
    return is_complete


@inner
def _adopt_best(graph: Graph, tree: Tree) -> None:
    for index in range(tree.progress.best_size):
        graph.tally.trail_size = 0
        push_side(graph, tree.best[index], math.inf, True)
    for index in range(tree.progress.best_size):
        side = tree.best[index]
        # A decision that holds nobody back would only stand in the way of later tries.
        if penalty_of(graph, side) == 0 and not binds(graph, side):
            withdraw(graph, side)


@inner
def _pick_trains(graph: Graph, hood: Neighbourhood, seed: int, size: int) -> bool:
    """Free the seed's decisions, then those of trains that they involve, `size` trains in all.

    True if the freed decisions involve no other train.
    """
    sweep, picked = hood.sweep, hood.picked
    sweep.stamp += 1
    sweep.picked_count = sweep.freed_count = 0
    _pick(hood, seed)
    done = 0
    while done < min(size, sweep.picked_count):
        drawn = done + _draw(sweep, sweep.picked_count - done)
        picked[done], picked[drawn] = picked[drawn], picked[done]
        _free_train(graph, hood, hood.trains[picked[done]])
        done += 1
    return bool(done == sweep.picked_count)


@inner
def _free_train(graph: Graph, hood: Neighbourhood, train: Record) -> None:
    for index in range(train.first, train.end):
        event = graph.events[hood.events_by_train[index]]
        for slot in range(event.first_out, event.first_idle):
            _free_decision_of(graph, hood, graph.leaving[slot])
        for slot in range(event.first_in, event.end_in):
            _free_decision_of(graph, hood, graph.entering[slot])


@inner
def _free_decision_of(graph: Graph, hood: Neighbourhood, link: Record) -> None:
    if link.side >= 0:
        choice = graph.choices[link.side >> 1]
        if choice.side != OPEN and choice.stamp != hood.sweep.stamp:
            _free(graph, hood, choice.side)
            _pick_ends(graph, hood, choice.side)


@inner
def _free(graph: Graph, hood: Neighbourhood, side: int) -> None:
    graph.choices[side >> 1].stamp = hood.sweep.stamp
    hood.freed[hood.sweep.freed_count] = side
    hood.sweep.freed_count += 1


@inner
def _pick_ends(graph: Graph, hood: Neighbourhood, side: int) -> None:
    """Pick the trains that the side's choice is between."""
    for arc in range(graph.side_start[side & ~1], graph.side_start[(side | 1) + 1]):
        _pick(hood, hood.train_of[graph.side_arcs[arc, 0]])
        _pick(hood, hood.train_of[graph.side_arcs[arc, 1]])


@inner
def _pick(hood: Neighbourhood, train: int) -> None:
    sweep = hood.sweep
    if hood.trains[train].stamp != sweep.stamp:
        hood.trains[train].stamp = sweep.stamp
        hood.picked[sweep.picked_count] = train
        sweep.picked_count += 1


@inner
def _draw(sweep: Record, count: int) -> int:
    """A number below `count`, from Park and Miller's generator: the same on every machine."""
    sweep.random = sweep.random * 48271 % 2147483647
    return int(sweep.random % count)
