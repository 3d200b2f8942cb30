"""The estimated passengers of a network's trains, and the time that they lose."""

from functools import cached_property
from typing import Final

import numpy as np

from wissel.arrays import Flags, Floats, Ints
from wissel.network.legs import Legs, exit_of
from wissel.network.passengers.demand import boardings, travellers
from wissel.network.passengers.journeys import NO_CHANGE, find_journeys

MOST_LOSS_S: Final = 3600
"""Nobody counts for more, however late or cancelled the train is: they find another way."""


class Passengers:
    """Who travels where. Events and legs are numbered as in `Legs`. All numbers are estimates."""

    def __init__(self, legs: Legs) -> None:
        self._legs = legs
        self.counted = legs.has_boardings
        """Whether the boardings come from a table. If not, they are guessed from the service."""
        stops = stopping_events(legs)
        self._journeys = journeys = find_journeys(legs, stops)
        self.board, self.alight = journeys.board, journeys.alight
        """Each journey's first and last event."""
        self.count = travellers(legs, journeys, boardings(legs, stops))
        """How many people make each journey. It may be a fraction, or none."""

    @cached_property
    def on_board(self) -> Floats:
        """For each leg, how many people ride it. Coupled portions each have their share."""
        journeys, size = self._journeys, len(self._journeys.path) + 1
        steps = _sums(journeys.first, self.count, size) - _sums(journeys.last + 1, self.count, size)
        riding = np.maximum(np.cumsum(steps[:-1]).round(6), 0)
        return _sums(journeys.path, riding, self._legs.count)

    @cached_property
    def alighting(self) -> Floats:
        """For each event, how many people end their journey there."""
        return _sums(self.alight, self.count, 2 * self._legs.count)

    def loss_s(
        self, times: Ints, cancelled: Flags, counted_events: Flags, skipped: Flags | None = None
    ) -> float:
        """The summed delay of the people who are due to alight at the `counted_events`.

        `times` has a time for every event, and `cancelled` a flag for every leg. `skipped` marks
        the departures from calls that a train passes without stopping, as in `Traffic`.

        Everybody is at the station at the planned time, and takes the journey that arrives first:
        their own, or another if theirs is late, is cut anywhere, or misses its connection. So the
        times of events that aren't counted matter too. Nobody loses more than MOST_LOSS_S.
        """
        scheduled = self._legs.scheduled
        is_cut = self._cut(cancelled, skipped) | self._missed(times)
        is_hit = counted_events[self.alight] & (is_cut | (times > scheduled)[self.alight])
        hit = np.flatnonzero(is_hit)
        own = np.where(is_cut[hit], MOST_LOSS_S, (times - scheduled)[self.alight[hit]])
        _, other = self._instead(hit, times, is_cut, scheduled[self.board[hit]])
        return float((self.count[hit] * np.minimum(own, other)).sum())

    def alighting_within(self, planned: Flags, cancelled: Flags, skipped: Flags) -> Floats:
        """For each of the `planned` events, how many people are as late as it is.

        Those are the people who alight there, and at the end of what is planned also those who
        stay on board. People whose journey is cut count on the next one, by the timetable.
        """
        journeys, scheduled = self._journeys, self._legs.scheduled
        is_cut = self._cut(cancelled, skipped)
        cut = np.flatnonzero(is_cut)
        taken, loss_s = self._instead(cut, scheduled, is_cut, scheduled[self.board[cut]])
        moves = loss_s < MOST_LOSS_S
        count = self.count * ~is_cut + _sums(taken[moves], self.count[cut[moves]], len(is_cut))
        arrivals = exit_of(journeys.path)
        places = np.where(planned[arrivals], np.arange(len(arrivals)), -1)
        last = np.maximum.accumulate(places)[journeys.last]
        within = last >= journeys.first
        return _sums(arrivals[last[within]], count[within], len(planned))

    @cached_property
    def missing_s(self) -> Floats:
        """For each row of `Legs.connections`, what those who change lose in all if it breaks."""
        change, scheduled = self._journeys.change, self._legs.scheduled
        changing = np.flatnonzero(change != NO_CHANGE)
        nothing = np.zeros(len(change), np.bool_)
        _, loss_s = self._instead(changing, scheduled, nothing, scheduled[self.board[changing]] + 1)
        return _sums(change[changing], self.count[changing] * loss_s, len(self._legs.connections))

    def _cut(self, cancelled: Flags, skipped: Flags | None) -> Flags:
        """Whether each journey has a cancelled leg, or needs a stop that its train skips."""
        journeys = self._journeys
        if cancelled.any():
            is_cut = journeys.along(cancelled[journeys.path])
        else:
            is_cut = np.zeros(len(self.count), np.bool_)
        if skipped is not None and skipped.any():
            passes = skipped.copy()
            passes[1:-1:2] |= skipped[2::2] & ~self._legs.starts[2::2]
            is_cut |= passes[self.board] | passes[self.alight]
            arrival, departure, _ = self._legs.connections.T
            is_cut |= self._changing_at(passes[arrival] | passes[departure])
        return is_cut

    def _missed(self, times: Ints) -> Flags:
        arrival, departure, seconds = self._legs.connections.T
        return self._changing_at(times[departure] < times[arrival] + seconds)

    def _changing_at(self, connections: Flags) -> Flags:
        """Whether each journey changes trains at one of these connections."""
        # NO_CHANGE picks the last flag.
        flags: Flags = np.append(connections, False)[self._journeys.change]
        return flags

    def _instead(self, wanted: Ints, times: Ints, is_cut: Flags, ready: Ints) -> tuple[Ints, Ints]:
        """For people on the `wanted` journeys, the best one that isn't cut, and their loss on it.

        Where there is none within MOST_LOSS_S, that is the loss, and the journey means nothing.
        """
        if not len(wanted):
            return wanted, wanted
        due = self._legs.scheduled[self.alight[wanted]]
        in_time = (times >= ready.min()) & (times < due.max() + MOST_LOSS_S)
        offered = np.flatnonzero(in_time[self.board] & ~is_cut)
        taken = self._journeys.soonest(times, offered, self._journeys.pair[wanted], ready)
        loss_s = np.clip(times[self.alight[taken]] - due, 0, MOST_LOSS_S)
        return taken, np.where(taken < 0, MOST_LOSS_S, loss_s)


def stopping_events(legs: Legs) -> Flags:
    """For each event, whether the timetable lets people get on or off there."""
    calls = (call.stops for train in legs.network.trains for call in train.calls)
    stops, call = np.fromiter(calls, np.bool_), np.arange(legs.count) + legs.train
    return np.column_stack([stops[call], stops[call + 1]]).ravel()


def _sums(index: Ints, amounts: Floats, size: int) -> Floats:
    return np.bincount(index, amounts, size).astype(np.float64)
