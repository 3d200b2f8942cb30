"""Keeping the orders in force, and mending them where they deadlock or come too late."""

import math
from collections import Counter

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.gains import revert
from wissel.solvers.times import find_obstacle, floor_times, price

_BLIND_FLIPS = 100


def keep_orders(
    problem: Problem, changed: Flags | None = None, handovers: Ints | None = None
) -> Plan:
    """The plan with these sides (default: the planned ones), or else one close to them.

    Nothing is optimised. InfeasibleError if the problem has no plan at all.
    """
    wanted = np.zeros(problem.choice_count, np.bool_) if changed is None else changed.astype(bool)
    if plan := price(problem, wanted):
        return plan
    floor_times(problem)
    mended = _flip_blindly(problem, wanted)
    if mended is None:
        mended = _flip_towards(problem, wanted, _any_orders(problem, wanted))
    plan = price(problem, mended)
    assert plan is not None, "no obstacle is left"
    return revert(problem, plan, wanted, allowance=math.inf)


def _flip_blindly(problem: Problem, wanted: Flags) -> Flags | None:
    """Flip the last choice on each obstacle, one not yet flipped if there is any. None if stuck.

    Choices against a blockage come last, so a train that can't clear one in time waits for it.
    """
    changed = wanted.copy()
    flips: Counter[int] = Counter()
    deadlines = np.count_nonzero(problem.latest[problem.side_arcs[:, 1]] < NO_LATEST)
    for _ in range(_BLIND_FLIPS + deadlines):
        obstacle = find_obstacle(problem, changed)
        if obstacle is None:
            return changed
        choice = min(obstacle.choices, key=lambda choice: (flips[choice], -choice))
        if flips[choice] == 2:
            break
        flips[choice] += 1
        changed[choice] ^= True
    return None


def _flip_towards(problem: Problem, wanted: Flags, feasible: Flags) -> Flags:
    """Every obstacle has a choice that differs from the feasible orders, so this ends."""
    changed = wanted.copy()
    while obstacle := find_obstacle(problem, changed):
        choice = max(choice for choice in obstacle.choices if changed[choice] != feasible[choice])
        changed[choice] = feasible[choice]
    return changed


def _any_orders(problem: Problem, wanted: Flags) -> Flags:
    from wissel.solvers.search import first_plan

    if plan := first_plan(problem, wanted):
        return plan.changed
    from wissel.solvers.cpsat_model import CpSatModel

    return CpSatModel(problem, floor_times(problem)).any_plan().changed
