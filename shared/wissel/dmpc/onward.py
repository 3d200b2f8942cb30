"""What a train's delay costs after it has left an area's sight (the paper's section 3)."""

from typing import NamedTuple

import numpy as np

from wissel.arrays import Floats, Ints, ranges
from wissel.problem import Problem

_NO_ARC = np.iinfo(np.int64).min


class Prices(NamedTuple):
    """Each second that `event` is later than `free_until` costs `weight`."""

    event: Ints
    free_until: Ints
    weight: Floats


class Journeys:
    """Each train's events, as far as running and dwell arcs join them."""

    def __init__(self, problem: Problem) -> None:
        count = problem.event_count
        self._problem = problem
        self._order = np.argsort(problem.train, kind="stable")
        self._place = np.empty(count, np.int64)
        self._place[self._order] = np.arange(count)
        source, target, seconds = problem.arcs.T
        is_onward = self._place[target] == self._place[source] + 1
        is_onward &= problem.train[source] == problem.train[target]
        step = np.full(count, _NO_ARC)
        np.maximum.at(step, self._place[source[is_onward]], seconds[is_onward])
        last_places = np.flatnonzero(step == _NO_ARC)
        step[last_places] = 0
        self._elapsed = (np.cumsum(step) - step)[self._place]
        self._remaining = last_places[np.searchsorted(last_places, self._place)] - self._place

    def following(self, events: Ints) -> Ints:
        """Each event's successor, or itself at the end of its journey."""
        return self._order[self._place[events] + (self._remaining[events] > 0)]

    def weight_elsewhere(self, events: Ints, area_of_event: Ints) -> Floats:
        """For each event, the summed weights of its train's later events in other areas."""
        index, later = self._later(events)
        is_elsewhere = area_of_event[later] != area_of_event[events[index]]
        weights = self._problem.weight[later] * is_elsewhere
        return np.bincount(index, weights, minlength=len(events)).astype(np.float64)

    def prices(self, events: Ints, floor: Ints) -> Prices:
        """The exact cost of these events' delay to their own trains, by position in `events`.

        A summed weight charges for every second. A real train makes up time, so each of its later
        events only starts to cost once the margins before it are used up.
        """
        index, later = self._later(events)
        due = np.maximum(floor[later], self._problem.scheduled[later])
        free_until = due - self._elapsed[later] + self._elapsed[events[index]]
        is_new = np.ones(len(index), np.bool_)
        is_new[1:] = (np.diff(index) != 0) | (np.diff(free_until) != 0)
        weight = np.bincount(np.cumsum(is_new) - 1, self._problem.weight[later])
        return Prices(index[is_new], free_until[is_new], weight.astype(np.float64))

    def _later(self, events: Ints) -> tuple[Ints, Ints]:
        """Pairs of a position in `events` and a later event of the same journey."""
        counts = self._remaining[events]
        later = self._order[ranges(self._place[events] + 1, counts)]
        return np.repeat(np.arange(len(events)), counts), later
