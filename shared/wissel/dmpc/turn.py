"""One area's turn: boundary times in, orders and boundary times out (the paper's step 2)."""

import hashlib
import time
from collections.abc import Mapping

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.dmpc.parts import Part
from wissel.errors import InfeasibleError, InputError
from wissel.problem import NO_LATEST, Plan, Problem, no_handovers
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
    handovers: Ints = field(default_factory=no_handovers)
    """Those that now stand among the part's stays, as indices in the whole problem."""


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
    handovers: Ints = field(default_factory=no_handovers)
    """At the area's own places, as indices in the whole problem."""


def take_turn(
    part: Part, turn: Turn, boundaries: Mapping[int, Boundary]
) -> tuple[Orders, dict[int, Boundary]]:
    """Solve the area's problem. The result is its report, and a Boundary for each neighbour.

    `boundaries` has, by source area, those that `turn.needs` names. No state is kept. An area
    without news searches only once a neighbour has given it other times.
    """
    if not part.has_news and turn.round == 1 and not turn.needs:
        return _unchanged(part, turn), {}
    began = time.monotonic()
    problem = _with_boundaries(part, turn, boundaries)
    changed = np.isin(part.choices, turn.changed)
    locks_others = part.method.traits.scope == "own_orders"
    is_free = part.is_own if locks_others else np.ones_like(part.is_own)
    if not is_free.all():
        problem = with_only_free(problem, is_free, changed)
    stays, handovers = part.stays, _handovers_in(part, turn)
    if locks_others and not part.is_own_stay.all():
        problem, stays, handovers = _with_own_places(problem, part.is_own_stay, handovers)
    plan = _solve_or_keep(problem, part, turn, changed[is_free], handovers)
    handed = stays[plan.handovers]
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
        bound=plan.bound if _decides_all(part) else None,
        seconds=0.0 if turn.time_limit is None else time.monotonic() - began,
        handovers=handed[np.isin(handed[:, 0], part.stays[part.is_own_stay])],
    )
    return orders, {
        area: Boundary(source=part.area, round=turn.round, times=times)
        for area, times in sent.items()
    }


def _unchanged(part: Part, turn: Turn) -> Orders:
    """The report that keeps the orders as they stand. The initial boundary times then hold."""
    return Orders(
        area=part.area,
        round=turn.round,
        changed=part.choices[np.isin(part.choices, turn.changed) & part.is_own],
        digests={},
        handovers=turn.handovers[part.is_own_stay[_handovers_in(part, turn)[:, 0]]],
    )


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


def _decides_all(part: Part) -> bool:
    return bool(part.is_own.all() and part.is_own_stay.all() and not part.imports | part.exports)


def _handovers_in(part: Part, turn: Turn) -> Ints:
    """The turn's handovers, between the stays as the part numbers them."""
    given = turn.handovers
    if given.ndim != 2 or given.shape[1] != 2 or not np.isin(given, part.stays).all():
        raise InputError(f"the handovers don't fit area {part.area}")
    return np.searchsorted(part.stays, given)


def _with_own_places(
    problem: Problem, is_own: Flags, handovers: Ints
) -> tuple[Problem, Ints, Ints]:
    """The problem in which other areas' handovers are fixed arcs, its stays and its handovers."""
    kept = np.flatnonzero(is_own)
    leaving, entering = problem.stays[handovers[~is_own[handovers[:, 0]]].T]
    fixed = np.column_stack([leaving[:, 2], entering[:, 1], leaving[:, 3]])
    problem = replace(
        problem, arcs=np.concatenate([problem.arcs, fixed]), stays=problem.stays[kept]
    )
    return problem, kept, np.searchsorted(kept, handovers[is_own[handovers].all(axis=1)])


def _solve_or_keep(
    problem: Problem, part: Part, turn: Turn, changed: Flags, handovers: Ints
) -> Plan:
    solver, limit = part.method.solver, turn.time_limit
    try:
        return solve(problem, solver=solver, start=changed, handovers=handovers, time_limit=limit)
    except InfeasibleError:
        # The neighbours' times make an event too late, or leave no room. They are estimates, and
        # may yet improve, so the area keeps its orders and only passes the delay on.
        no_latest = np.full(problem.event_count, NO_LATEST)
        unbounded = replace(problem, latest=no_latest, stays=problem.stays[:0])
        return replace(keep_orders(unbounded, changed), handovers=handovers)
