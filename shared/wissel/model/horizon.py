"""Which legs a control step plans, and how soon each could run if it met no other train."""

from dataclasses import dataclass

import numpy as np

from wissel.arrays import Flags, Ints, spans
from wissel.network.legs import Legs, events_of
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import NEVER, Traffic


@dataclass(frozen=True)
class Horizon:
    """The legs of one step."""

    legs: Ints
    """Those still to be finished, ascending."""
    behind: Ints
    """Finished legs that still bind others: by their headway, or by the order that they set."""
    events: Ints
    """The events of `legs` that have not happened, ascending."""
    unhindered: Ints
    """For every event of the network: its time if done, else the soonest it could be."""


def select(
    legs: Legs, traffic: Traffic, conditions: Conditions, end: int, overhang_s: int
) -> Horizon:
    """The legs planned to begin before `end`, however late they are.

    A late train meets trains planned after `end` too. Those join it, up to `overhang_s` later.
    """
    entry = legs.scheduled[0::2]
    open_ = ~traffic.done[1::2] & ~conditions.cancelled
    chosen = open_ & ((entry < end) | traffic.done[0::2])
    if overhang_s:
        inside = np.flatnonzero(chosen)
        exits = unhindered_times(legs, traffic, conditions, inside)[2 * inside + 1]
        late = exits > legs.scheduled[2 * inside + 1]
        reach = np.full(len(legs.section_area), end)
        np.maximum.at(reach, legs.section[inside[late]], exits[late])
        met = np.flatnonzero(open_ & (entry < np.minimum(reach, end + overhang_s)[legs.section]))
        met = met[~chosen[met]]
        chosen[spans(legs.first[legs.train[met]], met + 1)] = True
    _bring_their_units(legs, conditions, chosen)
    _finish_single_track(legs, chosen)
    planned = np.flatnonzero(chosen & open_)
    events = events_of(planned)
    return Horizon(
        legs=planned,
        behind=_behind(legs, traffic, conditions, planned),
        events=events[~traffic.done[events]],
        unhindered=unhindered_times(legs, traffic, conditions, planned),
    )


def _bring_their_units(legs: Legs, conditions: Conditions, chosen: Flags) -> None:
    """A measure may give a run to a unit that is due later. Then plan that unit's way in too."""
    arriving, leaving = conditions.turnarounds[len(legs.turnarounds) :, :2].T // 2
    while len(missing := arriving[chosen[leaving] & ~chosen[arriving]]):
        chosen[spans(legs.first[legs.train[missing]], missing + 1)] = True


def _finish_single_track(legs: Legs, chosen: Flags) -> None:
    """Never let a train into single track without seeing it through to the next loop."""
    single = np.flatnonzero(chosen & (legs.section_tracks[legs.section] == 1))
    chosen[spans(single, legs.corridor_end[single])] = True


def _behind(legs: Legs, traffic: Traffic, conditions: Conditions, planned: Ints) -> Ints:
    longest = max(int(legs.section_headway.max()), legs.rules.separation_s)
    behind = traffic.times[1::2] > traffic.now - longest
    resumed = planned[legs.follows[planned] & traffic.done[2 * planned - 1]]
    behind[spans(legs.corridor_start[resumed], resumed)] = True
    if legs.room and (shared := conditions.half_blocked):
        # Past a one-track blockage, an order also holds where it could otherwise change.
        before = planned[~conditions.starts[2 * planned]] - 1
        behind[before[np.isin(legs.section[before], shared)]] = True
    return np.flatnonzero(behind & traffic.done[1::2])


def unhindered_times(legs: Legs, traffic: Traffic, conditions: Conditions, planned: Ints) -> Ints:
    """Each event's time if it has happened, else the soonest if its train runs these legs alone."""
    times = np.where(traffic.done, traffic.times, np.maximum(conditions.floor, traffic.now))
    events = events_of(planned)
    events = events[~traffic.done[events]]
    process = conditions.process[events]
    resumes = ~conditions.starts[events] & traffic.done[events - 1]
    least = np.maximum(times[events], np.where(resumes, times[events - 1] + process, NEVER))
    # A running maximum along each unbroken run; the offset keeps one from reaching the next.
    run = np.searchsorted(np.flatnonzero(conditions.starts), events, side="right")
    offset = run * 2**36 - np.cumsum(process)
    times[events] = np.maximum.accumulate(least + offset) - offset
    return times
