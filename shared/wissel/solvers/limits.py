"""Limits on delays and gains. CP-SAT and SCIP need them for the ranges of their variables.

An event's *floor time* is its earliest time under the fixed arcs alone.
"""

import numpy as np

from wissel.arrays import Ints
from wissel.problem import PRICE_STEP, Problem


def most_delay(problem: Problem, floor: Ints, budget: float) -> Ints:
    """How far past its floor time each event can be, in a plan that costs `budget` more at most."""
    arcs = np.concatenate([problem.arcs, problem.side_arcs])
    # A longest path leaves each event once, by its longest arc at worst.
    longest = np.zeros(problem.event_count, np.int64)
    np.maximum.at(longest, arcs[:, 0], arcs[:, 2])
    np.maximum.at(longest, problem.stays[:, 2], problem.stays[:, 3])
    most = np.minimum(problem.latest, floor.max() + longest.sum()) - floor
    affordable = np.full(problem.event_count, np.inf)
    with np.errstate(over="ignore"):
        np.divide(budget, problem.weight, out=affordable, where=problem.weight > 0)
    return np.asarray(np.minimum(most, margin(problem, floor) + np.ceil(affordable)), np.int64)


def needs(arcs: Ints, floor: Ints) -> list[list[int]]:
    """The arcs as rows `(a, b, s)` that mean `delay[b] >= delay[a] + s`, past the floor times."""
    rows: list[list[int]] = np.column_stack([arcs[:, :2], shortfall(arcs, floor)]).tolist()
    return rows


def margin(problem: Problem, floor: Ints) -> Ints:
    """How far past its floor time each event can be for free."""
    return np.asarray(np.maximum(problem.scheduled - floor, 0))


def shortfall(arcs: Ints, times: Ints) -> Ints:
    """By how much each arc's target is too early at these times; negative where it has slack."""
    return times[arcs[:, 0]] + arcs[:, 2] - times[arcs[:, 1]]


def least_gain(problem: Problem, cost: float) -> float:
    """The least difference in cost that counts. Round prices allow much sharper pruning."""
    prices = np.concatenate([problem.weight, problem.penalty])
    steps = (step for step in (1.0, PRICE_STEP) if (prices / step == np.floor(prices / step)).all())
    least = 0.99 * step if (step := next(steps, None)) else 1e-7
    return max(least, 1e-10 * cost, problem.tolerance)
