"""One area's turn: boundary times in, orders and boundary times out (the paper's step 2)."""

import hashlib
import time
from collections.abc import Mapping

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.dmpc.parts import Part
from wissel.errors import InfeasibleError, InputError
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers import keep_orders, solve
from wissel.solvers.selection import with_only_free


class Turn(Struct, frozen=True, eq=False, kw_only=True):
    """The coordinator's call on one area. Rounds count from 1."""

    area: int
    round: int
    needs: dict[int, int]
    """For each neighbour, the round of its Boundary to use. For others the initial times serve."""
    changed: Ints
    """Of the choices in the area's part, those now changed, as indices in the whole problem."""
    time_limit: float | None = None


class Boundary(Struct, frozen=True, eq=False, kw_only=True):
    """The times of one area's events that another area's problem depends on."""

    source: int
    round: int
    times: Ints


class Orders(Struct, frozen=True, eq=False, kw_only=True):
    """An area's report to the coordinator."""

    area: int
    round: int
    changed: Ints
    """The area's own choices that it wants changed, as indices in the whole problem."""
    digests: dict[int, str]
    """For each neighbour whose boundary times are no longer the initial ones, their digest."""
    bound: float | None = None
    """A lower bound on the whole problem, from an area that decides all of it."""
    seconds: float = 0.0
    """The time taken, if the turn had a limit."""


def take_turn(
    part: Part, turn: Turn, boundaries: Mapping[int, Boundary]
) -> tuple[Orders, dict[int, Boundary]]:
    """Solve the area's problem. The result is its report, and a Boundary for each neighbour.

    `boundaries` has, by source area, those that `turn.needs` names. No state is kept.
    """
    began = time.monotonic()
    problem = _with_boundaries(part, turn, boundaries)
    changed = np.isin(part.choices, turn.changed)
    locks_others = part.method.traits.scope == "own_orders"
    is_free = part.is_own if locks_others else np.ones_like(part.is_own)
    if not is_free.all():
        problem = with_only_free(problem, is_free, changed)
    plan = _solve_or_keep(problem, part, turn, changed[is_free])
    changed[is_free] = plan.changed
    sent = {area: plan.times[events] for area, events in part.exports.items()}
    orders = Orders(
        area=part.area,
        round=turn.round,
        changed=part.choices[changed & part.is_own],
        digests={
            area: hashlib.blake2b(times.astype("<i8").tobytes(), digest_size=8).hexdigest()
            for area, times in sent.items()
            if (times != part.initial_exports[area]).any()
        },
        bound=plan.bound if part.is_own.all() and not part.imports and not part.exports else None,
        seconds=0.0 if turn.time_limit is None else time.monotonic() - began,
    )
    return orders, {
        area: Boundary(source=part.area, round=turn.round, times=times)
        for area, times in sent.items()
    }


def _with_boundaries(part: Part, turn: Turn, boundaries: Mapping[int, Boundary]) -> Problem:
    earliest = part.problem.earliest.copy()
    for source, round_ in turn.needs.items():
        boundary, events = boundaries.get(source), part.imports.get(source)
        if boundary is None or (boundary.source, boundary.round) != (source, round_):
            raise InputError(f"area {source}'s boundary times of round {round_} are missing")
        if events is None or boundary.times.shape != events.shape:
            raise InputError(f"area {source}'s boundary times don't fit area {part.area}")
        if ((boundary.times <= -NO_LATEST) | (boundary.times >= NO_LATEST)).any():
            raise InputError(f"area {source}'s boundary times are out of range")
        earliest[events] = boundary.times
    return replace(part.problem, earliest=earliest)


def _solve_or_keep(problem: Problem, part: Part, turn: Turn, changed: Flags) -> Plan:
    try:
        return solve(problem, solver=part.method.solver, start=changed, time_limit=turn.time_limit)
    except InfeasibleError:
        # The neighbours' times make an event too late. They are estimates, and may yet improve.
        unbounded = replace(problem, latest=np.full(problem.event_count, NO_LATEST))
        return keep_orders(unbounded, changed)
