"""Correcting the past. What was observed stands; what was only assumed gives way to reports."""

from collections import defaultdict
from typing import Final

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.network.legs import Legs
from wissel.traffic.conditions import Conditions
from wissel.traffic.sightings import Moment, Sighting
from wissel.traffic.state import NEVER, Traffic

_ARRIVING_S: Final = 120
"""A train that the plan has this near the end of its run may in truth have arrived."""


def observe(legs: Legs, traffic: Traffic, sighting: Sighting, withdrawn: Flags) -> None:
    """Take in the latest evidence on one train. Disturbances cancel the `withdrawn` legs."""
    train = legs.by_key.get(sighting.train)
    if train is None:
        return
    events = legs.train_events(train)
    own = slice(events.start, events.stop)
    start = events.start + 2 * sighting.first_call
    end = events.stop if sighting.last_call is None else events.start + 2 * sighting.last_call
    traffic.cancelled[own] = True
    traffic.cancelled[start:end] = sighting.cancelled
    traffic.skipped[own] = False
    for call in sighting.skipped:
        if (event := legs.event(train, call, departure=True)) is not None:
            traffic.skipped[event] = True
    traffic.not_before[own] = NEVER
    for event, time in _timed(legs, train, sighting.not_before).items():
        traffic.not_before[event] = time
        traffic.observed[event : events.stop] = False
    for entry in (*range(events.start, start, 2), *range(end, events.stop, 2)):
        if not traffic.observed[entry]:
            traffic.done[entry : entry + 2] = traffic.in_plan[entry : entry + 2] = False
    seen = _timed(legs, train, sighting.observed)
    if seen:
        _fix_times(legs, traffic, _start_of_run(traffic, withdrawn, start, min(seen)), seen)
    elif sighting.cancelled and not traffic.observed[own].any():
        traffic.done[own] = traffic.in_plan[own] = False


def forget(legs: Legs, traffic: Traffic, key: str) -> None:
    """Drop the forecasts and cancellations of a train that the operator no longer lists.

    Operators also drop a train because it has finished. So a cancellation stands once it has
    been carried out, and an added train leaves the plan.
    """
    train = legs.by_key.get(key)
    if train is None:
        return
    events = legs.train_events(train)
    own = slice(events.start, events.stop)
    expected = np.maximum(traffic.times[own], traffic.not_before[own])
    traffic.not_before[own] = NEVER
    traffic.skipped[own] &= traffic.done[own]
    cancelled, done, planned = traffic.cancelled[own], traffic.done[own], legs.scheduled[own]
    if legs.network.trains[train].added:
        unfinished = np.repeat(~done[1::2], 2)
        cancelled |= unfinished
        for flags in (done, traffic.observed[own], traffic.in_plan[own]):
            flags &= ~unfinished
    elif cancelled.all():
        cancelled[:] = planned[-1] < traffic.now
    else:
        first, last = np.flatnonzero(~cancelled)[[0, -1]]
        cancelled[:first] = done[first] or planned[first - 1] < traffic.now
        cancelled[last + 1 :] = expected[last] <= traffic.now + _ARRIVING_S


def reinstate(legs: Legs, traffic: Traffic, was_cancelled: Flags, withdrawn: Flags) -> None:
    """Take the events that are no longer cancelled to have been on time so far.

    That is what is assumed of any train without a report. `rewind` then corrects it.
    """
    again = was_cancelled & ~traffic.cancelled & ~np.repeat(withdrawn, 2) & ~traffic.done
    traffic.times[again] = legs.scheduled[again]
    traffic.done |= again & (legs.scheduled < traffic.now)


def _start_of_run(traffic: Traffic, withdrawn: Flags, start: int, seen: int) -> int:
    """The first event of the unbroken run that has the event `seen`.

    A train that is seen on a withdrawn leg has run after all, from the event `start` on.
    """
    if withdrawn[seen // 2]:
        return start
    entries = range(start, seen, 2)
    gaps = [entry for entry in entries if withdrawn[entry // 2] and not traffic.done[entry]]
    return gaps[-1] + 2 if gaps else start


def _timed(legs: Legs, train: int, moments: tuple[Moment, ...]) -> dict[int, int]:
    events = ((legs.event(train, m.call, departure=m.departure), m.time) for m in moments)
    return {event: time for event, time in events if event is not None}


def _fix_times(legs: Legs, traffic: Traffic, first: int, seen: dict[int, int]) -> None:
    """Fix a train up to its last sighting, spreading the delay over the events in between."""
    events = np.arange(first, max(seen) + 1)
    earlier = events[traffic.observed[events] & (events < min(seen))]
    known = {int(event): int(traffic.times[event]) for event in earlier} | seen
    at = np.array(sorted(known))
    exact = np.array([known[event] for event in at])
    delays = np.interp(events, at, exact - legs.scheduled[at])
    times = legs.scheduled[events] + np.rint(delays).astype(np.int64)
    upper = np.minimum.accumulate(exact[::-1])[::-1][np.searchsorted(at, events)]
    times = np.maximum.accumulate(np.minimum(times, upper))
    traffic.times[events] = np.minimum(times, traffic.now)
    traffic.done[events] = traffic.observed[events] = True


def rewind(legs: Legs, traffic: Traffic, conditions: Conditions) -> None:
    """Take back what was assumed to have happened, but by the latest reports can't have.

    Only the train itself moves, with its rolling stock's next trips. Others ran as planned.
    """
    ties = np.concatenate([conditions.turnarounds, legs.couplings])
    ties = ties.compress(~conditions.cancelled[ties[:, 0] // 2], axis=0)
    pending = _contradictions(legs, traffic, conditions, ties)
    if not pending:
        return
    tied = defaultdict(list)
    for source, target, seconds in ties.tolist():
        tied[source].append((target, seconds))
    while pending:
        event, time = pending.pop()
        if not traffic.done[event] or traffic.observed[event] or time <= traffic.times[event]:
            continue
        if time < traffic.now:
            traffic.times[event] = time
        else:
            traffic.done[event] = traffic.in_plan[event] = False
        pending += [(target, time + seconds) for target, seconds in tied[event]]
        if event + 1 < len(legs.starts) and not conditions.starts[event + 1]:
            pending.append((event + 1, time + int(conditions.process[event + 1])))


def _contradictions(
    legs: Legs, traffic: Traffic, conditions: Conditions, ties: Ints
) -> list[tuple[int, int]]:
    """Assumed events that are too early, each with the least time that it can have."""
    soonest = np.where(traffic.done, traffic.times, traffic.now)
    after_previous = np.where(conditions.starts, NEVER, np.roll(soonest, 1) + conditions.process)
    least = np.maximum(conditions.floor, after_previous)
    np.maximum.at(least, ties[:, 1], soonest[ties[:, 0]] + ties[:, 2])
    events = np.flatnonzero(traffic.done & ~traffic.observed & (traffic.times < least))
    return list(zip(events.tolist(), least[events].tolist(), strict=True))
