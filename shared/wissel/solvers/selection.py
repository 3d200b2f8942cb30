"""Picking some of a problem's choices and events."""

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints, ranges
from wissel.problem import Problem


def sides_of(problem: Problem, choices: Ints) -> tuple[Ints, Ints]:
    """The `side_start` and `side_arcs` of a problem that has only these choices."""
    sides = np.column_stack([2 * choices, 2 * choices + 1]).ravel()
    starts = problem.side_start[sides]
    counts = problem.side_start[sides + 1] - starts
    side_start = np.concatenate([[0], np.cumsum(counts)])
    return side_start, problem.side_arcs.take(ranges(starts, counts), axis=0)


def with_only_free(problem: Problem, is_free: Flags, changed: Flags) -> Problem:
    """The problem in which the other choices' present sides are fixed arcs."""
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


def piece_of(problem: Problem, events: Ints, arcs: Ints, choices: Ints) -> Problem:
    """The problem of these fixed arcs and choices. `events` has all their ends, in rising order."""

    def renumbered(rows: Ints) -> Ints:
        return np.column_stack([np.searchsorted(events, rows[:, :2]), rows[:, 2]])

    side_start, side_arcs = sides_of(problem, choices)
    columns = ("earliest", "latest", "scheduled", "weight", "train", "section", "area")
    return replace(
        problem,
        **{column: getattr(problem, column)[events] for column in columns},
        arcs=renumbered(problem.arcs[arcs]),
        side_start=side_start,
        side_arcs=renumbered(side_arcs),
        penalty=problem.penalty[choices],
    )
