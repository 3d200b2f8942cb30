"""A choice of track as an ordinary choice of the problem, which every solver and area can make.

For each of its two tracks, an offered stretch gets a *run*: a stand-in for each of its events.
The runs take the train's part in all that depends on the track: orders, blockages and room. Each
side of the choice ties one run to the train's own events. The other run rests in the past, where it
goes before all trains and hinders none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.model.draft import Draft, arcs, where
from wissel.model.horizon import Horizon
from wissel.model.offers import Offer
from wissel.model.pairs import CHANGED, OPEN, PLANNED, Pairs, on_one_track
from wissel.network.legs import Legs, entry_of, events_of, exit_of, leg_of
from wissel.network.room import MARGIN_S
from wissel.traffic.choices import Kind, Subjects
from wissel.traffic.effects import Restriction
from wissel.traffic.state import Traffic

_NONE: Final = -1


@dataclass(frozen=True)
class Offered:
    """Where a problem has its choices of track. They come after all its other choices."""

    offers: tuple[Offer, ...]
    choices: Ints
    """For each offer, its choice."""
    legs: Ints
    choice_of_leg: Ints
    """The offered legs, and for each the choice that gives it its track."""
    first_choice: int
    """From this one on, each choice is about a run."""
    events: Ints
    """The problem's events on the offered stretches."""
    runs: Ints
    """A row for each side, with the stand-in of each of those events."""

    def tracks(self, legs: Legs, track: Ints, changed: Flags) -> Ints:
        """Each leg's track under these sides of the problem's choices; elsewhere as in `track`."""
        chosen = track.copy()
        for offer, side in zip(self.offers, changed[self.choices].tolist(), strict=True):
            chosen[offer.legs] = legs.track[offer.legs] ^ offer.switches[side]
        return chosen

    def choices_on(self, wanted: Flags) -> list[int]:
        """The choices of the offers that have any of these legs."""
        return [int(choice) for choice in self.choice_of_leg[wanted[self.legs]]]

    def taken(self) -> Ints:
        """For each of `events`, its stand-in on the track in force."""
        sides = [offer.taken for offer in self.offers for _ in range(2 * len(offer.legs))]
        return self.runs[sides, np.arange(len(sides))]


class TrackChoices:
    """Adds offers to a draft. `track` has each leg's track by the orders in force.

    The trains on the legs that are `entered` go first, since it is too late to hold them.
    """

    def __init__(
        self,
        legs: Legs,
        traffic: Traffic,
        horizon: Horizon,
        track: Ints,
        offers: Sequence[Offer],
        entered: Flags,
    ) -> None:
        self._legs, self._traffic, self._horizon = legs, traffic, horizon
        self._offers, self._entered = tuple(offers), entered
        self._own = np.concatenate([offer.legs for offer in offers])
        sizes = [len(offer.legs) for offer in offers]
        self._offer = np.full(legs.count, _NONE)
        self._offer[self._own] = np.repeat(np.arange(len(offers)), sizes)
        self.is_offered: Flags = self._offer != _NONE
        self._in_force, self._tracks = track, np.array([track, track])
        """Every leg's track: in force, and for each side."""
        switches = np.repeat([offer.switches for offer in offers], sizes, axis=0)
        self._tracks[:, self._own] = legs.track[self._own] ^ switches.T
        self._stand_in = np.full((2, 2 * legs.count), _NONE)
        self._sides: list[tuple[Ints, Ints]] = []
        """Arcs of the choices of track, each after its side."""
        self._first_choice = 0

    def add_runs(self, draft: Draft) -> None:
        """This comes first, and after all choices that are not about a run."""
        legs, events = self._legs, events_of(self._own)
        self._first_choice, offer = draft.choice_count, self._offer[leg_of(events)]
        apart_s = max(int(legs.section_headway.max()), legs.rules.separation_s, MARGIN_S)
        goes_on = np.flatnonzero(np.diff(offer) == 0)
        for side in (0, 1):
            rest = self._traffic.now - apart_s * ((1 + side) * len(self._offers) - offer)
            run = draft.stand_ins(events, rest, legs.scheduled[events])
            self._stand_in[side, events] = run
            draft.tie(arcs(run[goes_on], run[goes_on + 1], 0))
            self._sides += [
                (2 * offer + side, arcs(*ends, 0)) for ends in ((events, run), (run, events))
            ]

    def stays(self, events: Ints, places: Callable[[Ints], Ints]) -> tuple[Ints, Ints, Ints]:
        """A stay within an offer becomes a stay of each run, if its place depends on the track.

        `places` gives the stays' places for any tracks. For each of the new stays, the result has
        its row in `events`, its place, and its two stand-ins or -1.
        """
        place, first, second = map(places, (self._in_force, *self._tracks))
        enters, leaves = self._offer[leg_of(events)].T
        twice = np.flatnonzero((first != second) & (enters == leaves) & (enters != _NONE))
        place[twice] = first[twice]
        on_runs = np.full((len(events) + len(twice), 2), _NONE)
        on_runs[twice], on_runs[len(events) :] = self._stand_in[:, events[twice]]
        return np.append(np.arange(len(events)), twice), np.append(place, second[twice]), on_runs

    def orders(self, draft: Draft, apart: Callable[[Pairs, int], list[tuple[Ints, Ints]]]) -> None:
        """A choice between each run and each train on its track.

        `apart` gives the arcs that keep pairs in one order, each after its pair.
        """
        legs, horizon = self._legs, self._horizon
        others = np.concatenate([horizon.legs, horizon.behind])
        others = others[np.isin(legs.section[others], legs.section[self._own])]
        others = others[~self.is_offered[others]]
        leg = np.concatenate([others, self._own, self._own])
        side = np.repeat([_NONE, 0, 1], [len(others), len(self._own), len(self._own)])
        ends = np.array(on_one_track(legs, leg, self._tracks[side, leg]))
        ends = ends[:, (side[ends] != _NONE).any(axis=0)]
        if not ends.size:
            return
        leg, side = leg[ends], side[ends]
        opposing = legs.station[entry_of(leg[0])] != legs.station[entry_of(leg[1])]
        group, leads, is_settled = self._groups(leg, side, opposing)
        pairs = Pairs(leg[0], leg[1], opposing, np.full(len(group), OPEN), group)
        open_groups = np.unique(group[~is_settled])
        choice = np.searchsorted(open_groups, group)
        sides, side_arcs = [], []
        for order in (PLANNED, CHANGED):
            for pair, rows in apart(pairs, order):
                bound = is_settled[pair] & (leads[pair] == order)
                self._bind(draft, side[1 - order, pair[bound]], where(rows, bound))
                pair, rows = pair[~is_settled[pair]], where(rows, ~is_settled[pair])
                for end, own in enumerate((side[order, pair], side[1 - order, pair])):
                    is_run = own != _NONE
                    rows[is_run, end] = self._stand_in[own[is_run], rows[is_run, end]]
                sides.append(2 * choice[pair] + (leads[pair] != order))
                side_arcs.append(rows)
        pair = np.flatnonzero(~is_settled)
        pair = pair[np.argsort(choice[pair], kind="stable")]
        first, second = entry_of(leg[leads[pair], pair]), entry_of(leg[1 - leads[pair], pair])
        about = Subjects.of(Kind.ORDER, first, second)
        draft.choose(about, choice[pair], np.concatenate(sides), np.concatenate(side_arcs))

    def blockages(self, draft: Draft, blockages: Sequence[Restriction]) -> None:
        """As for any train, but for the run on the blocked track alone."""
        soonest = self._horizon.unhindered
        for blockage in (each for each in blockages if each.track is not None):
            on = self._own[self._legs.section[self._own] == blockage.section]
            on = on[soonest[entry_of(on)] < blockage.end]
            side, row = np.nonzero(self._tracks[:, on] == blockage.track)
            if not len(row):
                continue
            on, end = on[row], draft.anchor(blockage.end, blockage.section)
            is_late = soonest[exit_of(on)] > blockage.start
            waits = arcs(end, entry_of(on[is_late]), 0)
            self._sides.append((2 * self._offer[on[is_late]] + side[is_late], waits))
            if len(racing := on[~is_late]):
                start = draft.anchor(blockage.start, blockage.section)
                enters, leaves = (self._stand_in[side[~is_late], 2 * racing + k] for k in (0, 1))
                closed_s = blockage.end - blockage.start
                about = Subjects.of(
                    Kind.BLOCKAGE, 2 * racing, time=blockage.start, seconds=closed_s
                )
                draft.either(about, arcs(leaves, start, 0), arcs(end, enters, 0))

    def add_choices(self, draft: Draft, price: float) -> Offered:
        """The choices of track themselves. This comes last."""
        choices, events = np.arange(len(self._offers)), events_of(self._own)
        entries = np.array([2 * offer.legs[0] for offer in self._offers])
        first = draft.choice_count
        sides, rows = (np.concatenate(column) for column in zip(*self._sides, strict=True))
        draft.choose(Subjects.of(Kind.TRACK, entries), choices, sides, rows, price)
        local = draft.local()
        return Offered(
            offers=self._offers,
            choices=first + choices,
            legs=self._own,
            choice_of_leg=first + self._offer[self._own],
            first_choice=self._first_choice,
            events=local[events],
            runs=local[self._stand_in[:, events]],
        )

    def _groups(self, leg: Ints, side: Ints, opposing: Flags) -> tuple[Ints, Ints, Flags]:
        """Pairs share a choice from one station where their trains can pass to the next.

        For each pair: its group, which of its two legs leads on the planned side, and whether that
        is settled. A run on the second track leads, so that it may rest if nothing is changed.
        """
        legs, rows = self._legs, np.arange(leg.shape[1])
        assert legs.room is not None, "with unlimited room the routes are fixed"
        party = np.where(side == _NONE, ~legs.train[leg], 2 * self._offer[leg] + side)
        run = leg[party.argmax(axis=0), rows]
        meetings = np.cumsum(legs.room.lets_meet[legs.station[0::2]])
        piece = np.where(opposing, ~meetings[run], legs.corridor_start[run])
        # The timetable itself may have two trains change places where they can't pass.
        is_swapped = (party[0] > party[1]) & ~opposing
        keys = np.column_stack([party.min(axis=0), party.max(axis=0), piece, is_swapped])
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        leader = party[(side[:, first] == 1).argmax(axis=0), first]
        end, row = np.nonzero(self._entered[leg])
        leader[group[row]] = party[end, row]
        return group, (party[1] == leader[group]).astype(np.int64), np.isin(group, group[row])

    def _bind(self, draft: Draft, side: Ints, rows: Ints) -> None:
        """Let each arc hold if the train that it leads to takes the track of this side."""
        traffic, is_past = self._traffic, self._traffic.done[rows[:, 0]]
        until = traffic.times[rows[:, 0]] + rows[:, 2]
        kept = ~is_past | (until > self._horizon.unhindered[rows[:, 1]])
        side, rows, is_past, until = side[kept], where(rows, kept), is_past[kept], until[kept]
        rows[is_past, 0] = draft.anchors_before_all(self._legs.section[leg_of(rows[is_past, 1])])
        rows[is_past, 2] = until[is_past] - traffic.now
        self._sides.append((2 * self._offer[leg_of(rows[:, 1])] + side, rows))
