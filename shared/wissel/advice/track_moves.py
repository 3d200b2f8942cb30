"""The moves that put a train on another track than its own, and their reasons."""

from collections.abc import Iterator
from typing import Final

import numpy as np
from msgspec import structs

from wissel.advice.moves import Move
from wissel.advice.timing import Timing
from wissel.arrays import Ints
from wissel.model.build import Model
from wissel.model.tracks import runs_of
from wissel.network.legs import Legs, entry_of, events_of, exit_of

_NEAR_S: Final = 10 * 60
"""A blockage that begins this soon after a train has passed is still the reason for its track."""


def track_moves(legs: Legs, model: Model, timing: Timing) -> Iterator[tuple[int, Move]]:
    """A departure and a move for each unbroken run on another track that is yet to begin."""
    switch, own = model.track ^ legs.track, model.horizon.legs
    for run in runs_of(model.conditions, own[switch[own] > 0], switch):
        first = int(run[0])
        goes_on = not model.conditions.starts[2 * first] and switch[first - 1] == switch[first]
        if goes_on or not timing.is_planned[2 * first] or timing.leader[first] != first:
            continue
        stations, leaves = legs.station[[2 * first, *exit_of(run)]], int(timing.times[2 * first])
        is_opposite = bool(switch[first] % 2)
        move = Move(
            kind="wrong_track"
            if is_opposite or _is_blocked(legs, model, timing.times, run)
            else "track",
            second_key=legs.network.trains[legs.train[first]].key,
            route=tuple(legs.network.stations[each].id for each in stations),
            by_s=leaves,
            closes_s=leaves,
            oncoming=is_opposite,
            track=int(model.track[first]),
        )
        yield (
            2 * first,
            _with_reason(legs, model, timing.times, run, move) if move.kind == "track" else move,
        )


def is_needless(legs: Legs, model: Model, times: Ints, run: Ints) -> bool:
    """Whether a run on a parallel track would keep every headway on its own, at these times."""
    move = _with_reason(legs, model, times, run, Move(kind="track", second_key="", route=()))
    return not (move.first_gains_s or move.second_gains_s) and not _is_blocked(
        legs, model, times, run
    )


def _is_blocked(legs: Legs, model: Model, times: Ints, run: Ints) -> bool:
    """Whether the train's own track is blocked when it comes."""
    return any(
        blockage.blocked
        and (blockage.section, blockage.track) == (legs.section[leg], legs.track[leg])
        and blockage.start < times[2 * leg + 1] + _NEAR_S
        and blockage.end > model.unhindered[2 * leg]
        for blockage in model.conditions.restrictions
        for leg in run.tolist()
    )


def _with_reason(legs: Legs, model: Model, times: Ints, run: Ints, move: Move) -> Move:
    """The move, with the train on its own track that it would lose or cost most time against.

    If it has a headway to all of them, the reason is room: one that is on the line with it.
    """
    best, most = move, -1
    for own, other in _beside(legs, model, run):
        both = times[events_of(own)], times[events_of(other)]
        ahead_s = both[1] - both[0]
        headway = np.repeat(legs.section_headway[legs.section[own]], 2)
        if legs.track[own[0]] == legs.track[other[0]]:
            planned = legs.scheduled[events_of(other)] - legs.scheduled[events_of(own)]
            headway = np.minimum(headway, abs(planned))
        # On one track, the train that enters second would wait.
        leads, ends_ahead = bool(ahead_s[0] > 0), bool(ahead_s[-1] > 0)
        gain = max(int((headway - ahead_s if leads else headway + ahead_s).max()), 0)
        is_beside = max(each[0] for each in both) <= min(each[-1] for each in both)
        if (gain or is_beside) and gain > most:
            most = gain
            best = structs.replace(
                move,
                first_key=legs.network.trains[legs.train[other[0]]].key,
                first_s=int(both[1][0]),
                first_gains_s=gain * leads,
                second_gains_s=gain * (not leads),
                passing="" if leads == ends_ahead else "first" if leads else "second",
            )
    return best


def _beside(legs: Legs, model: Model, run: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For each other train that runs the same way on the run's own track, the legs of both."""
    planned = model.horizon.legs
    others = np.append(planned, planned[~model.conditions.starts[entry_of(planned)]] - 1)
    others = np.unique(others[np.isin(legs.section[others], legs.section[run])])
    is_same = legs.section[others] == legs.section[run, None]
    is_same &= model.track[others] == legs.track[run, None]
    is_same &= legs.station[entry_of(others)] == legs.station[entry_of(run), None]
    own, other = np.nonzero(is_same)
    trains = legs.train[others[other]]
    for train in np.unique(trains).tolist():
        yield run[own[trains == train]], others[other[trains == train]]
