"""The paper's model (section 2.1): from the traffic state to one step's problem."""

from dataclasses import dataclass

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.model.draft import Draft, arcs, where
from wissel.model.horizon import Horizon
from wissel.model.pairs import CHANGED, OPEN, PLANNED, Pairs, find_pairs
from wissel.model.restrictions import Restrictions
from wissel.network.legs import Legs
from wissel.problem import Problem
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic


@dataclass(frozen=True)
class Model:
    """A problem, and what its events and choices stand for.

    The problem's choices are orders, then connections, then those against restrictions.
    """

    problem: Problem
    events: Ints
    """The network's number of each event; the problem's anchors come after these."""
    tracks: Ints
    pairs: Ints
    """A row (choice, first leg, second leg) for each section of each order, by choice."""
    connections: Ints
    """A row (choice, arrival, departure) for each connection."""
    unhindered: Ints
    """As in the Horizon, for every event of the network."""
    cancelled: Flags
    """For every leg of the network."""

    def local(self, events: Ints) -> Ints:
        """The problem's number of each of these events."""
        return np.searchsorted(self.events, events)


class Builder:
    """Each kind of constraint is a method, and `build` lists them all.

    The timetable constraints (equation 2) are the earliest times that the draft starts with.
    """

    def __init__(
        self, legs: Legs, traffic: Traffic, conditions: Conditions, horizon: Horizon
    ) -> None:
        self._legs, self._traffic, self._horizon = legs, traffic, horizon
        self._process, self._cancelled = conditions.process, conditions.cancelled
        self._restrictions = Restrictions(legs, traffic, conditions, horizon)
        self._draft = Draft(legs, traffic, horizon)

    def build(self, *, strict: bool = True) -> Model:
        """The model of one step.

        Reports can contradict each other so that no plan exists. Without `strict`, trains are
        bound only to the sections that they have entered, and portions may part.
        """
        self.running_times()
        self.dwell_times()
        self.turnarounds()
        if strict:
            self.couplings()
        pairs = self.orders(inherit=strict)
        connections = self.connections(first_choice=int(pairs[:, 0].max(initial=-1)) + 1)
        self._restrictions.blockages(self._draft)
        self._restrictions.speed_restrictions(self._draft)
        events = self._horizon.events
        tracks = self._restrictions.track[events // 2]
        problem, unhindered = self._draft.problem(), self._horizon.unhindered
        return Model(problem, events, tracks, pairs, connections, unhindered, self._cancelled)

    def running_times(self) -> None:
        exits = 2 * self._horizon.legs + 1
        self._draft.require(arcs(exits - 1, exits, self._process[exits]))

    def dwell_times(self) -> None:
        """The paper's continuity constraints."""
        entries = 2 * self._horizon.legs
        entries = entries[~self._legs.starts[entries]]
        self._draft.require(arcs(entries - 1, entries, self._process[entries]))

    def turnarounds(self) -> None:
        self._draft.require(self._legs.turnarounds)

    def couplings(self) -> None:
        self._draft.require(self._legs.couplings)

    def orders(self, *, inherit: bool) -> Ints:
        """Headways and separations, with their binary variables (equations 3 and 4)."""
        chosen = np.concatenate([self._horizon.legs, self._horizon.behind])
        track = self._restrictions.track
        pairs = find_pairs(self._legs, self._traffic, chosen, track, inherit=inherit)
        open_ = np.flatnonzero(pairs.order == OPEN)
        heads = (pairs.order == OPEN) & (pairs.group == np.arange(len(pairs.group)))
        choice = (np.cumsum(heads) - 1)[pairs.group]
        sides, side_arcs = [], []
        for side in (PLANNED, CHANGED):
            for pair, rows in (*self.headways(pairs, side), self.separations(pairs, side)):
                if side == PLANNED:
                    self._allow_planned_gaps(pairs, pair, rows)
                order = pairs.order[pair]
                self._draft.require(where(rows, order == side))
                sides.append(2 * choice[pair[order == OPEN]] + side)
                side_arcs.append(where(rows, order == OPEN))
        self._draft.choose(int(heads.sum()), np.concatenate(sides), np.concatenate(side_arcs))
        open_ = open_[np.argsort(choice[open_], kind="stable")]
        return np.column_stack([choice[open_], pairs.first[open_], pairs.second[open_]])

    def headways(self, pairs: Pairs, side: int) -> list[tuple[Ints, Ints]]:
        """Trains that follow each other keep their distance at both ends of a section."""
        pair = np.flatnonzero(~pairs.opposing)
        leader, follower = _in_order(pairs, pair, side)
        headway = self._legs.section_headway[self._legs.section[leader]]
        return [(pair, arcs(2 * leader + end, 2 * follower + end, headway)) for end in (0, 1)]

    def separations(self, pairs: Pairs, side: int) -> tuple[Ints, Ints]:
        """An opposing train enters only after the other has left."""
        pair = np.flatnonzero(pairs.opposing)
        leader, follower = _in_order(pairs, pair, side)
        return pair, arcs(2 * leader + 1, 2 * follower, self._legs.rules.separation_s)

    def connections(self, first_choice: int) -> Ints:
        """A connection holds, or is broken at a price."""
        draft, traffic = self._draft, self._traffic
        rows = self._legs.connections[draft.has(self._legs.connections[:, 1])]
        arrival, departure, seconds = rows.T
        changing = traffic.times[arrival] + seconds > self._horizon.unhindered[departure]
        rows = rows[draft.has(arrival) | (traffic.done[arrival] & changing)]
        choices = np.arange(len(rows))
        described = np.column_stack([first_choice + choices, rows[:, :2]])
        for row in np.flatnonzero(traffic.done[rows[:, 0]]):
            section = self._legs.section[rows[row, 1] // 2]
            rows[row, 0] = draft.anchor(int(traffic.times[rows[row, 0]]), int(section))
        draft.choose(len(rows), 2 * choices, rows, self._legs.rules.connection_penalty_s)
        return described

    def _allow_planned_gaps(self, pairs: Pairs, pair: Ints, rows: Ints) -> None:
        """The timetable is always feasible: where it plans less than the default, that will do."""
        scheduled, track = self._legs.scheduled, self._legs.track
        planned = np.minimum(rows[:, 2], scheduled[rows[:, 1]] - scheduled[rows[:, 0]])
        planned_together = track[pairs.first[pair]] == track[pairs.second[pair]]
        rows[:, 2] = np.where(planned_together, planned, rows[:, 2])


def _in_order(pairs: Pairs, pair: Ints, side: int) -> tuple[Ints, Ints]:
    first, second = pairs.first[pair], pairs.second[pair]
    return (first, second) if side == PLANNED else (second, first)
