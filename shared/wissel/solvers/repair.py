"""Keeping the decisions in force, and mending them where they deadlock or come too late."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.errors import InfeasibleError, NoRoomError
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.handovers import handovers_at, overfull_places, waiting_times
from wissel.solvers.reversal import revert
from wissel.solvers.selection import without_room
from wissel.solvers.times import (
    find_obstacle,
    floor_times,
    plan_of_orders,
    plan_of_sides,
    plan_within,
)
from wissel.solvers.workspace import Workspace

_BLIND_FLIPS = 100
_PLACES_NAMED = 3


class _Persistence(NamedTuple):
    """How long to go on making room. `kernel/settle.py` explains strain."""

    may_flip: bool
    most_strain: int
    work_per_stay: int


_PRICING = _Persistence(may_flip=False, most_strain=8, work_per_stay=500)
_MENDING = _Persistence(may_flip=True, most_strain=60, work_per_stay=3000)


def price(problem: Problem, changed: Flags, handovers: Ints | None = None) -> Plan | None:
    """The plan with exactly these sides. None if they allow none, or none is found quickly.

    The handovers are all kept if they can be. Otherwise they are wishes, as for `keep_orders`.
    """
    if firm := plan_of_orders(problem, changed, handovers):
        return plan_within(problem, firm.times, changed)
    plan = plan_of_sides(problem, changed)
    if plan is None or not len(problem.stays):
        return plan
    try:
        return _make_room(problem, plan, problem.scheduled, handovers, _PRICING)
    except NoRoomError:
        return None


def keep_orders(
    problem: Problem, changed: Flags | None = None, handovers: Ints | None = None
) -> Plan:
    """The plan with these sides (default: the planned ones), or else one close to them.

    Nothing is optimised. Where a place is full, the handovers say who waits for whom. They are
    wishes: they may be incomplete or deadlock, and where they are silent the timetable's order
    holds. A train that finds a track free doesn't wait.

    InfeasibleError if the problem has no plan at all. It is a NoRoomError if there is one but for
    the room, and a short search finds none with it.
    """
    wanted = np.zeros(problem.choice_count, np.bool_) if changed is None else changed.astype(bool)
    plan = plan_of_sides(problem, wanted) or _mend_sides(without_room(problem), wanted)
    if not len(problem.stays):
        return plan
    try:
        roomy = _make_room(problem, plan, problem.scheduled, handovers, _MENDING)
    except NoRoomError as error:
        roomy = _search_for_room(problem, wanted, error)
    if (roomy.changed == plan.changed).all():
        return roomy
    return revert(problem, roomy, wanted, roomy.times, allowance=math.inf)


def any_plan(problem: Problem) -> Plan:
    """A plan close to the timetable's orders, or else any that a long search by CP-SAT finds."""
    try:
        return keep_orders(problem)
    except NoRoomError as error:
        from wissel.solvers.cpsat import CpSatModel

        try:
            return CpSatModel(problem, floor_times(problem)).any_plan()
        except InfeasibleError as verdict:
            raise NoRoomError(f"{verdict}. {_lack(problem, error.places)}", error.places) from None


def _make_room(
    problem: Problem, plan: Plan, times: Ints, handovers: Ints | None, persistence: _Persistence
) -> Plan:
    """From a plan that ignores room, one that keeps to it; else NoRoomError.

    It follows the handovers, and where they are silent the order of the stays at these times.
    """
    from wissel.solvers.kernel.settle import mend

    found = handovers_at(problem, plan.times)
    if (waiting_times(problem, found, plan.times) <= 0).all():
        return replace(plan, handovers=found)
    workspace = Workspace.of(problem, floor_times(problem), plan, plan.changed, decide_all=True)
    workspace.wish(problem, times, handovers)
    graph, (may_flip, most_strain, work_per_stay) = workspace.graph, persistence
    if mend(graph, workspace.tree, may_flip, most_strain, work_per_stay * (len(graph.stays) + 100)):
        return plan_within(problem, workspace.times(), workspace.changed())
    strain = np.zeros(len(problem.place_tracks), np.int64)
    np.maximum.at(strain, problem.stays[graph.stays["number"], 0], graph.stays["strain"])
    strained = np.argsort(-strain, kind="stable")[: np.count_nonzero(strain)]
    places = tuple(strained.tolist() or overfull_places(problem, workspace.times()).tolist())
    raise NoRoomError(f"no plan was found. {_lack(problem, places)}", places)


def _search_for_room(problem: Problem, wanted: Flags, error: NoRoomError) -> Plan:
    """Branch and bound settles small problems, however tangled."""
    from wissel.solvers.search import first_plan

    try:
        plan = first_plan(problem, wanted, most_work=1_000_000)
    except InfeasibleError:
        raise NoRoomError(f"no plan exists. {_lack(problem, error.places)}", error.places) from None
    if plan is None:
        raise error
    return plan


def _lack(problem: Problem, places: tuple[int, ...]) -> str:
    names = ", ".join(problem.place_names[place] for place in places[:_PLACES_NAMED])
    return f"There is too little room at {names}" if names else "There is too little room"


def _mend_sides(problem: Problem, wanted: Flags) -> Plan:
    """A plan close to these sides, which allow no times, for a problem without places."""
    floor_times(problem)
    mended = _flip_blindly(problem, wanted)
    if mended is None:
        mended = _flip_towards(problem, wanted, _any_orders(problem, wanted))
    plan = plan_of_sides(problem, mended)
    assert plan is not None, "no obstacle is left"
    return revert(problem, plan, wanted, plan.times, allowance=math.inf)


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

    if plan := first_plan(problem, wanted, most_work=10_000_000):
        return plan.changed
    from wissel.solvers.cpsat import CpSatModel

    return CpSatModel(problem, floor_times(problem)).any_plan().changed
