"""Parts of a problem: some of its choices, events or stays, and which of them hang together."""

from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints, ranges
from wissel.problem import Problem
from wissel.solvers.handovers import stay_arcs


def sides_of(problem: Problem, choices: Ints, exchanged: Flags | bool = False) -> tuple[Ints, Ints]:
    """The `side_start` and `side_arcs` of a problem that has only these choices.

    Those that are `exchanged` have their two sides the other way round.
    """
    first = 2 * choices + exchanged
    sides = np.column_stack([first, first ^ 1]).ravel()
    starts = problem.side_start[sides]
    counts = problem.side_start[sides + 1] - starts
    side_start = np.concatenate([[0], np.cumsum(counts)])
    return side_start, problem.side_arcs.take(ranges(starts, counts), axis=0)


def with_only_free(problem: Problem, is_free: Flags, changed: Flags) -> Problem:
    """The problem in which the other choices' present sides are fixed arcs. Its room stays."""
    locked = np.flatnonzero(~is_free)
    sides = 2 * locked + changed[locked]
    starts = problem.side_start[sides]
    rows = ranges(starts, problem.side_start[sides + 1] - starts)
    side_start, side_arcs = sides_of(problem, np.flatnonzero(is_free))
    return replace(
        problem,
        arcs=np.concatenate([problem.arcs, problem.side_arcs.take(rows, axis=0)]),
        side_start=side_start,
        side_arcs=side_arcs,
        penalty=problem.penalty[is_free],
    )


def without_room(problem: Problem) -> Problem:
    """The problem in which every place holds any number of trains."""
    if not len(problem.stays):
        return problem
    arcs = np.concatenate([problem.arcs, stay_arcs(problem)])
    return replace(problem, arcs=arcs, stays=problem.stays[:0])


def piece_of(problem: Problem, events: Ints, arcs: Ints, choices: Ints, stays: Ints) -> Problem:
    """The problem of these fixed arcs, choices and stays. `events` has all their ends, sorted."""

    def renumbered(rows: Ints) -> Ints:
        return np.column_stack([np.searchsorted(events, rows[:, :2]), rows[:, 2]])

    side_start, side_arcs = sides_of(problem, choices)
    place, enter, leave, margin = problem.stays[stays].T
    columns = ("earliest", "latest", "scheduled", "weight", "train", "section", "area")
    return replace(
        problem,
        **{column: getattr(problem, column)[events] for column in columns},
        arcs=renumbered(problem.arcs[arcs]),
        side_start=side_start,
        side_arcs=renumbered(side_arcs),
        penalty=problem.penalty[choices],
        stays=np.column_stack([place, *np.searchsorted(events, [enter, leave]), margin]),
    )


def leaders(links: list[tuple[int, int]]) -> dict[int, int]:
    """For each linked item, one item that stands for all that it is connected to."""
    neighbours: dict[int, list[int]] = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    leader: dict[int, int] = {}
    for first in neighbours:
        waiting = [first]
        while waiting:
            item = waiting.pop()
            if item not in leader:
                leader[item] = first
                waiting += neighbours[item]
    return leader
