"""Earliest times from scratch: longest paths over the fixed arcs and one side of each choice."""

from typing import NamedTuple

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import Problem
from wissel.solvers.handovers import handover_arcs, stay_arcs
from wissel.solvers.kernel.jit import entry, frozen, inner

NOWHERE = -1


class Arcs(NamedTuple):
    """A problem's arcs, as the kernel reads them."""

    fixed: Ints
    side_start: Ints
    of_sides: Ints


class Paths(NamedTuple):
    """Each event's time, and the event and the side (NOWHERE: a fixed arc) that set it."""

    times: Ints
    parent: Ints
    parent_side: Ints


class _Scratch(NamedTuple):
    last_link: Ints
    links: Ints
    """Rows of target, seconds, side, and the source's link before this one."""
    queue: Ints
    queued: Flags
    seen: Ints


def arcs_of(problem: Problem, handovers: Ints | None = None) -> Arcs:
    """The problem's arcs. Those of its stays and of these handovers count as fixed."""
    fixed, of_sides = problem.arcs.reshape(-1, 3), problem.side_arcs.reshape(-1, 3)
    if len(problem.stays):
        given = () if handovers is None else (handover_arcs(problem, handovers),)
        fixed = np.concatenate([fixed, stay_arcs(problem), *given])
    return Arcs(frozen(fixed), frozen(problem.side_start), frozen(of_sides))


def longest_paths(
    problem: Problem, changed: Flags | None, handovers: Ints | None
) -> tuple[Paths, int]:
    """The paths, and an event that is too late or on a positive cycle (else NOWHERE)."""
    count = problem.event_count
    arcs = arcs_of(problem, handovers)
    paths = Paths(problem.earliest.astype(np.int64), _nowhere(count), _nowhere(count))
    links = np.empty((len(arcs.fixed) + len(arcs.of_sides), 4), np.int64)
    scratch = _Scratch(
        _nowhere(count),
        links,
        np.arange(count),
        np.ones(count, np.bool_),
        np.empty(count, np.int64),
    )
    sides = frozen(() if changed is None else changed, np.bool_)
    return paths, _find_paths(arcs, sides, frozen(problem.latest), paths, scratch)


def sides_that_hold(problem: Problem, times: Ints) -> Flags:
    """A row for each choice: whether its planned and its changed side hold at these times."""
    holding = np.empty(2 * problem.choice_count, np.bool_)
    _test_sides(frozen(problem.side_start), frozen(problem.side_arcs), frozen(times), holding)
    return holding.reshape(-1, 2)


def _nowhere(count: int) -> Ints:
    return np.full(count, NOWHERE, np.int64)


@entry
def _test_sides(side_start: Ints, rows: Ints, times: Ints, holding: Flags) -> None:
    for side in range(len(holding)):
        holding[side] = True
        for arc in range(side_start[side], side_start[side + 1]):
            if times[rows[arc, 0]] + rows[arc, 2] > times[rows[arc, 1]]:
                holding[side] = False
                break


@entry
def _find_paths(arcs: Arcs, changed: Flags, latest: Ints, paths: Paths, scratch: _Scratch) -> int:
    _link_arcs(arcs, changed, scratch)
    times, queue, links = paths.times, scratch.queue, scratch.links
    count = len(times)
    head, waiting, visits = 0, count, -count
    while waiting:
        event = int(queue[head])
        head = head + 1 if head + 1 < count else 0
        waiting -= 1
        scratch.queued[event] = False
        if times[event] > latest[event]:
            return event
        link = scratch.last_link[event]
        while link != NOWHERE:
            target = links[link, 0]
            if times[event] + links[link, 1] > times[target]:
                times[target] = times[event] + links[link, 1]
                paths.parent[target] = event
                paths.parent_side[target] = links[link, 2]
                if not scratch.queued[target]:
                    scratch.queued[target] = True
                    queue[(head + waiting) % count] = target
                    waiting += 1
            link = links[link, 3]
        visits += 1
        if visits == count:  # Looking this seldom keeps the search for a cycle linear.
            visits = 0
            on_cycle = _event_on_cycle(paths.parent, scratch.seen)
            if on_cycle != NOWHERE:
                return on_cycle
    return NOWHERE


@inner
def _link_arcs(arcs: Arcs, changed: Flags, scratch: _Scratch) -> None:
    for arc in range(len(arcs.fixed)):
        _link(scratch, arc, arcs.fixed, arc)
        scratch.links[arc, 2] = NOWHERE
    link = len(arcs.fixed)
    for choice in range(len(changed)):
        side = 2 * choice + changed[choice]
        for arc in range(arcs.side_start[side], arcs.side_start[side + 1]):
            _link(scratch, link, arcs.of_sides, arc)
            scratch.links[link, 2] = side
            link += 1


@inner
def _link(scratch: _Scratch, link: int, rows: Ints, arc: int) -> None:
    scratch.links[link, 0] = rows[arc, 1]
    scratch.links[link, 1] = rows[arc, 2]
    scratch.links[link, 3] = scratch.last_link[rows[arc, 0]]
    scratch.last_link[rows[arc, 0]] = link


@inner
def _event_on_cycle(parent: Ints, seen: Ints) -> int:
    """An event that is its own ancestor. Only a positive cycle makes one."""
    for event in range(len(seen)):
        seen[event] = NOWHERE
    for first in range(len(seen)):
        event = first
        while event != NOWHERE and seen[event] == NOWHERE:
            seen[event] = first
            event = parent[event]
        if event != NOWHERE and seen[event] == first:
            return event
    return NOWHERE
