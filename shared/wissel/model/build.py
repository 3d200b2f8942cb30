"""The paper's model (section 2.1): from the traffic state to one step's problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wissel.arrays import Flags, Floats, Ints
from wissel.model.draft import Draft, arcs, where
from wissel.model.horizon import Horizon
from wissel.model.pairs import CHANGED, OPEN, PLANNED, Pairs, find_pairs
from wissel.model.prices import connection_penalties, event_weights, track_price
from wissel.model.restrictions import Restrictions
from wissel.model.stays import StayFinder, Stays
from wissel.model.track_choices import Offered, TrackChoices
from wissel.network.legs import Legs, entry_of, exit_of, leg_of
from wissel.problem import Plan, Problem
from wissel.traffic.choices import Kind, Subjects
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic


@dataclass(frozen=True)
class Model:
    """A step's problem, and what its events and choices stand for."""

    problem: Problem
    track: Ints
    """For every leg of the network, the track that it takes or has taken."""
    subjects: Subjects
    choice: Ints
    """For each row of `subjects`, the problem's choice that it describes, in rising order."""
    horizon: Horizon
    conditions: Conditions
    stays: Stays
    turns: Ints
    """A row (arrival, departure) for each turnaround that the timetable doesn't have."""
    offered: Offered | None = None
    """Its choices of track, if it has any."""
    witness: Plan | None = None
    """Any plan of the problem, once one is known."""

    @property
    def events(self) -> Ints:
        """The network's number of each event. Anchors and stand-ins come after these."""
        return self.horizon.events

    @property
    def unhindered(self) -> Ints:
        """As in the Horizon, for every event of the network."""
        return self.horizon.unhindered

    @property
    def cancelled(self) -> Flags:
        """For every leg of the network."""
        return self.conditions.cancelled

    @cached_property
    def pairs(self) -> Ints:
        """A row (choice, first leg, second leg) for each section of each order."""
        choice, about = self.of_kind(Kind.ORDER)
        return np.array([choice, leg_of(about.event), leg_of(about.other)]).T

    @cached_property
    def connections(self) -> Ints:
        """A row (choice, arrival, departure) for each connection."""
        choice, about = self.of_kind(Kind.CONNECTION)
        return np.column_stack([choice, about.other, about.event])

    def of_kind(self, kind: Kind) -> tuple[Ints, Subjects]:
        """The subjects of one kind, and before them the choice of each."""
        wanted = self.subjects.kind == kind
        return self.choice[wanted], self.subjects.where(wanted)

    def local(self, events: Ints) -> Ints:
        """The problem's number of each of these events."""
        return np.searchsorted(self.events, events)

    def times_of(self, plan: Plan) -> Ints:
        """For every event of the network, its time in this plan, or else as in `unhindered`."""
        times = self.unhindered.copy()
        times[self.events] = plan.times[: len(self.events)]
        return times

    def delay_s(self, plan: Plan) -> int:
        """The lateness of all the trains' events, whatever the plan's cost makes of it."""
        count = len(self.events)
        return int(np.maximum(plan.times[:count] - self.problem.scheduled[:count], 0).sum())


class Builder:
    """Each kind of constraint is a method, and `build` lists them all.

    The timetable constraints (equation 2) are the earliest times that the draft starts with.
    `track` has the track that each leg takes in this step, unless `offers` lets the plan choose.
    """

    def __init__(
        self,
        legs: Legs,
        traffic: Traffic,
        conditions: Conditions,
        horizon: Horizon,
        track: Ints,
        offers: TrackChoices | None = None,
    ) -> None:
        self._legs, self._traffic, self._horizon = legs, traffic, horizon
        self._process, self._cancelled = conditions.process, conditions.cancelled
        self._conditions, self._starts = conditions, conditions.starts
        self._track, self._offers = track, offers
        fixed = track if offers is None else np.where(offers.is_offered, -1, track)
        self._restrictions = Restrictions(legs, traffic, conditions, horizon, fixed)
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
        self.orders(inherit=strict)
        self.connections()
        self._restrictions.blockages(self._draft)
        self._restrictions.speed_restrictions(self._draft)
        horizon, conditions = self._horizon, self._conditions
        weights = event_weights(self._legs, horizon.events, self._cancelled, self._traffic.skipped)
        offered, stays = self.track_choices(weights), self.stays()
        subjects, choice = self._draft.subjects()
        return Model(
            problem=self._draft.problem(weights),
            track=self._track,
            subjects=subjects,
            choice=choice,
            horizon=horizon,
            conditions=conditions,
            stays=stays,
            turns=conditions.turnarounds[len(self._legs.turnarounds) :, :2],
            offered=offered,
        )

    def running_times(self) -> None:
        exits = exit_of(self._horizon.legs)
        self._draft.require(arcs(exits - 1, exits, self._process[exits]))

    def dwell_times(self) -> None:
        """The paper's continuity constraints."""
        entries = entry_of(self._horizon.legs)
        entries = entries[~self._starts[entries]]
        self._draft.require(arcs(entries - 1, entries, self._process[entries]))

    def turnarounds(self) -> None:
        self._draft.require(self._conditions.turnarounds)

    def couplings(self) -> None:
        self._draft.require(self._legs.couplings)

    def orders(self, *, inherit: bool) -> None:
        """Headways and separations, with their binary variables (equations 3 and 4)."""
        chosen = np.concatenate([self._horizon.legs, self._horizon.behind])
        if self._offers:
            chosen = chosen[~self._offers.is_offered[chosen]]
        pairs = find_pairs(self._legs, self._traffic, chosen, self._track, inherit=inherit)
        open_ = np.flatnonzero(pairs.order == OPEN)
        heads = (pairs.order == OPEN) & (pairs.group == np.arange(len(pairs.group)))
        choice = (np.cumsum(heads) - 1)[pairs.group]
        sides, side_arcs = [], []
        for side in (PLANNED, CHANGED):
            for pair, rows in self._apart(pairs, side):
                order = pairs.order[pair]
                self._draft.require(where(rows, order == side))
                sides.append(2 * choice[pair[order == OPEN]] + side)
                side_arcs.append(where(rows, order == OPEN))
        open_ = open_[np.argsort(choice[open_], kind="stable")]
        about = Subjects.of(Kind.ORDER, entry_of(pairs.first[open_]), entry_of(pairs.second[open_]))
        self._draft.choose(about, choice[open_], np.concatenate(sides), np.concatenate(side_arcs))

    def headways(self, pairs: Pairs, side: int) -> list[tuple[Ints, Ints]]:
        """Trains that follow each other keep their distance at both ends of a section."""
        pair = np.flatnonzero(~pairs.opposing)
        leader, follower = _in_order(pairs, pair, side)
        headway = self._legs.section_headway[self._legs.section[leader]]
        return [(pair, arcs(end(leader), end(follower), headway)) for end in (entry_of, exit_of)]

    def separations(self, pairs: Pairs, side: int) -> tuple[Ints, Ints]:
        """An opposing train enters only after the other has left."""
        pair = np.flatnonzero(pairs.opposing)
        leader, follower = _in_order(pairs, pair, side)
        return pair, arcs(exit_of(leader), entry_of(follower), self._legs.rules.separation_s)

    def connections(self) -> None:
        """A connection holds, or is broken at a price."""
        draft, traffic = self._draft, self._traffic
        arrival, departure, seconds = self._legs.connections.T
        changing = traffic.times[arrival] + seconds > self._horizon.unhindered[departure]
        is_open = draft.has(departure) & (draft.has(arrival) | (traffic.done[arrival] & changing))
        rows = self._legs.connections[is_open]
        choices = np.arange(len(rows))
        arrived = np.where(traffic.done[rows[:, 0]], traffic.times[rows[:, 0]], 0)
        about = Subjects.of(Kind.CONNECTION, rows[:, 1], rows[:, 0], time=arrived)
        for row in np.flatnonzero(traffic.done[rows[:, 0]]):
            section = self._legs.section[leg_of(rows[row, 1])]
            rows[row, 0] = draft.anchor(int(traffic.times[rows[row, 0]]), int(section))
        draft.choose(about, choices, 2 * choices, rows, connection_penalties(self._legs)[is_open])

    def track_choices(self, weights: Floats) -> Offered | None:
        """Some trains take one of two tracks. This is not in the paper."""
        if (offers := self._offers) is None:
            return None
        offers.add_runs(self._draft)
        offers.orders(self._draft, self._apart)
        offers.blockages(self._draft, self._restrictions.blocking)
        return offers.add_choices(self._draft, track_price(weights))

    def stays(self) -> Stays:
        """Stations and sections hold only so many trains. This is not in the paper."""
        legs, track = self._legs, self._track
        if legs.room is None:
            return Stays.none()
        finder = StayFinder(legs, self._traffic, self._conditions, self._horizon, track)
        return finder.add_to(self._draft, legs.room, self._offers)

    def _apart(self, pairs: Pairs, side: int) -> list[tuple[Ints, Ints]]:
        """The arcs that keep these pairs in the order of one side, each after its pair."""
        found = [*self.headways(pairs, side), self.separations(pairs, side)]
        for pair, rows in found if side == PLANNED else ():
            self._allow_planned_gaps(pairs, pair, rows)
        return found

    def _allow_planned_gaps(self, pairs: Pairs, pair: Ints, rows: Ints) -> None:
        """The timetable is always feasible: where it plans less than the default, that will do."""
        scheduled, track, added = self._legs.scheduled, self._legs.track, self._legs.added
        planned = np.minimum(rows[:, 2], scheduled[rows[:, 1]] - scheduled[rows[:, 0]])
        planned_together = track[pairs.first[pair]] == track[pairs.second[pair]]
        planned_together &= ~(added[pairs.first[pair]] | added[pairs.second[pair]])
        rows[:, 2] = np.where(planned_together, planned, rows[:, 2])


def _in_order(pairs: Pairs, pair: Ints, side: int) -> tuple[Ints, Ints]:
    first, second = pairs.first[pair], pairs.second[pair]
    return (first, second) if side == PLANNED else (second, first)
