"""Holding a train at a station, where it would otherwise stand on the line before the next.

The search lets every event happen as soon as it can, so a train sets out even if the next station
is full. Here such a train leaves later instead, as far as that makes no other event later.
"""

from collections.abc import Sequence
from typing import Final

import numpy as np

from wissel import solvers
from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.model.build import Model
from wissel.model.draft import where
from wissel.network.legs import Legs, leg_of
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import handover_arcs

LEAST_HOLD_S: Final = 120
"""A shorter wait is taken up by running more slowly."""


def held_at_platforms(
    legs: Legs, model: Model, problem: Problem, plan: Plan, exempt: Sequence[int] = ()
) -> Plan:
    """The plan with those departures put off; the same object if there are none.

    `problem` is the model's, perhaps with choices locked. No arrival changes, and nor do the
    departures in `exempt`, which are numbered as in `Legs`.
    """
    departures = _queued(legs, model, problem, plan)
    exempt_units = legs.unit[leg_of(np.array(exempt, np.int64))]
    departures = departures[~np.isin(legs.unit[leg_of(model.events[departures])], exempt_units)]
    if not len(departures):
        return plan
    times = plan.times.copy()
    unit = np.full(problem.event_count, -1)
    unit[departures] = legs.unit[leg_of(model.events[departures])]
    arcs = _arcs_from(problem, plan, unit >= 0)
    arcs = where(arcs, unit[arcs[:, 0]] != unit[arcs[:, 1]])
    places = problem.stays[unit[problem.stays[:, 2]] >= 0, 0]
    stays = where(problem.stays, np.isin(problem.stays[:, 0], places))
    of_departure, of_arc, of_stay = unit[departures], unit[arcs[:, 0]], unit[stays[:, 2]]
    # The last train first, as each hold makes way for that of the train ahead.
    for each in dict.fromkeys(of_departure[np.argsort(-times[departures], kind="stable")].tolist()):
        portions, own = departures[of_departure == each], where(arcs, of_arc == each)
        least = times[portions[0]] + LEAST_HOLD_S
        latest = min(
            int(times[portions[0] + 1] - _running_s(problem, portions[:1])[0]),
            int((times[own[:, 1]] - own[:, 2]).min()),
        )
        if latest >= least:
            latest = _latest_with_a_track(problem, times, stays, of_stay == each, latest)
        if latest >= least:
            times[portions] = latest
    if (times == plan.times).all():
        return plan
    return Plan(
        times=times,
        changed=plan.changed,
        cost=cost_of(problem, times, plan.changed),
        bound=plan.bound,
        handovers=solvers.handovers_at(problem, times),
    )


def _arcs_from(problem: Problem, plan: Plan, is_source: Flags) -> Ints:
    """The arcs in force that start at these events."""
    rows = np.flatnonzero(is_source[problem.side_arcs[:, 0]])
    sides = np.searchsorted(problem.side_start, rows, side="right") - 1
    taken = problem.side_arcs[rows[plan.changed[sides // 2] == sides % 2]]
    return np.concatenate([where(problem.arcs, is_source[problem.arcs[:, 0]]), taken])


def _queued(legs: Legs, model: Model, problem: Problem, plan: Plan) -> Ints:
    """The departures of trains that wait for room at the end of their section, or behind one."""
    times, events = plan.times, model.events
    leaving, entering, margin = handover_arcs(problem, plan.handovers).T
    waiting = entering[times[entering] == times[leaving] + margin]
    waiting = waiting[waiting < len(events)]
    waiting = waiting[
        (events[waiting] % 2 == 1) & (times[waiting] > model.unhindered[events[waiting]])
    ]
    if not len(waiting):
        return np.empty(0, np.int64)
    departures = np.flatnonzero(events & 1 == 0)
    standing_s = times[departures + 1] - times[departures] - _running_s(problem, departures)
    departures = departures[standing_s >= LEAST_HOLD_S]

    approach = legs.section[leg_of(events)] << 32 | legs.station[events]
    ahead = approach[departures + 1, None] == approach[waiting]
    ahead &= times[waiting] > times[departures, None]
    ahead &= times[waiting] <= times[departures + 1, None]
    queued: Ints = departures[ahead.any(axis=1)]
    return queued


def _running_s(problem: Problem, departures: Ints) -> Ints:
    planned: Ints = problem.scheduled[departures + 1] - problem.scheduled[departures]
    return planned


def _latest_with_a_track(
    problem: Problem, times: Ints, stays: Ints, is_own: Flags, latest: int
) -> int:
    """Until when, up to `latest`, a train can stand before another needs its track.

    `stays` has all at the train's places, and `is_own` says which are its own.
    """
    own = where(stays, is_own)
    for place, _, leave, margin in own.tolist():
        others = where(stays, (stays[:, 0] == place) & ~is_own)
        enters, ends = times[others[:, 1]], times[others[:, 2]] + others[:, 3]
        later = enters[enters >= times[leave] + margin]
        present = ((enters <= later[:, None]) & (ends > later[:, None])).sum(axis=1)
        is_full = present + (own[:, 0] == place).sum() > problem.place_tracks[place]
        latest = min(latest, int(later[is_full].min(initial=latest + margin)) - margin)
    return latest
