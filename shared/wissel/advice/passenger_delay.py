"""The passengers' delay under one step's plan."""

from collections.abc import Iterable

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.model.build import Model
from wissel.network.legs import Legs, entry_of, exit_of, leg_of
from wissel.problem import Plan
from wissel.traffic.effects import Restriction
from wissel.traffic.state import Traffic


def passenger_delay_s(
    legs: Legs, traffic: Traffic, model: Model, plan: Plan, restrictions: Iterable[Restriction]
) -> float:
    """The estimated delay of all who have yet to alight from the trains of the horizon.

    The trains that should run in it but are cancelled count too.
    """
    is_void = np.repeat(model.cancelled, 2)
    is_due = is_void & (legs.scheduled >= traffic.now)
    in_horizon = np.zeros(len(legs.network.trains), np.bool_)
    in_horizon[legs.train[leg_of(model.events)]] = True
    in_horizon[legs.train[is_due[1::2] & (legs.scheduled[0::2] < traffic.planned_until)]] = True
    counted = np.repeat(in_horizon[legs.train], 2) & np.where(is_void, is_due, ~traffic.done)
    times = expected_times(legs, traffic, model, plan, restrictions)
    return legs.passengers.loss_s(times, model.cancelled, counted, traffic.skipped)


def expected_times(
    legs: Legs, traffic: Traffic, model: Model, plan: Plan, restrictions: Iterable[Restriction]
) -> Ints:
    """A time for every event of the network: what has happened, the plan, and a guess beyond it.

    Past the horizon a train makes up time as if it were alone, and waits where its line is shut.
    """
    times, is_open = model.unhindered.copy(), ~traffic.done & ~np.repeat(model.cancelled, 2)
    times[model.events], is_open[model.events] = plan.times[: len(model.events)], False
    starts = legs.starts.copy()
    starts[2::2] |= model.cancelled[:-1]
    times = _run_on(legs, times, is_open, starts)
    if shut := sorted((r.start, r.end, r.section) for r in restrictions if _is_shut(r)):
        for start, end, section in shut:
            on = np.flatnonzero((legs.section == section) & is_open[0::2])
            caught = entry_of(on[times[exit_of(on)] > start])
            times[caught] = np.maximum(times[caught], end)
        times = _run_on(legs, times, is_open, starts)
    return times


def _is_shut(restriction: Restriction) -> bool:
    return restriction.blocked and restriction.track is None


def _run_on(legs: Legs, times: Ints, is_open: Flags, starts: Flags) -> Ints:
    """Put each open event no sooner after the one before it than its train can manage."""
    offset = np.cumsum(starts | ~is_open) * 2**36 - np.cumsum(legs.process)
    later: Ints = np.maximum.accumulate(times + offset) - offset
    return later
