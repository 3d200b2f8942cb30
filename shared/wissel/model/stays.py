"""One step's stays: which train takes a track of which place, between which events."""

from dataclasses import dataclass

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.model.draft import Draft, arcs, where
from wissel.model.horizon import Horizon
from wissel.model.track_choices import TrackChoices
from wissel.network.legs import Legs, entry_of, exit_of, leg_of
from wissel.network.room import Room, visits
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic


@dataclass(frozen=True)
class Stays:
    """What a problem's places and stays are on the network."""

    places: Ints
    """Each place's code in `Room`."""
    events: Ints
    """For each stay, the network's events with which it begins and ends."""
    crowds: tuple[tuple[int, Ints], ...] = ()
    """Each place in which more trains stand already than it holds, and their stays' events."""

    @classmethod
    def none(cls) -> "Stays":
        return cls(np.empty(0, np.int64), np.empty((0, 2), np.int64))

    def index(self, events: Ints) -> Ints:
        """The stay that begins and ends with each row of events, or -1 if there is none."""
        if not len(self.events):
            return np.full(len(events), -1)
        own, wanted = (rows[:, 0] << 32 | rows[:, 1] for rows in (self.events, events))
        order = np.argsort(own)
        found = order[np.minimum(np.searchsorted(own[order], wanted), len(own) - 1)]
        return np.where(own[found] == wanted, found, -1)


class StayFinder:
    """Adds the stays to a draft. `track` has the track that each leg takes in this step."""

    def __init__(
        self, legs: Legs, traffic: Traffic, conditions: Conditions, horizon: Horizon, track: Ints
    ) -> None:
        self._legs, self._traffic, self._conditions = legs, traffic, conditions
        self._horizon, self._track = horizon, track

    def add_to(self, draft: Draft, room: Room, offers: TrackChoices | None = None) -> Stays:
        at_stations = self._at_stations(draft)
        own = self._horizon.legs
        own = own[self._legs.leaders(~self._conditions.cancelled)[own] == own]
        events = np.concatenate([at_stations, np.column_stack([entry_of(own), exit_of(own)])])
        margin = np.concatenate([room.margin[at_stations[:, 1]], np.ones_like(own)])

        def places(track: Ints) -> Ints:
            return np.append(room.at_stations(at_stations, track), room.on_sections(own, track))

        if offers:
            stay, code, on_runs = offers.stays(events, places)
            events, margin = events[stay], margin[stay]
        else:
            code = places(self._track)

        # A place that could hold all of its trains at once constrains nothing.
        codes, place, counts = np.unique(code, return_inverse=True, return_counts=True)
        is_tight = counts > room.tracks(codes)
        kept = is_tight[place]
        codes, place = codes[is_tight], (np.cumsum(is_tight) - 1)[place[kept]]
        events, tracks = where(events, kept), room.tracks(codes)
        rows = np.column_stack(
            [place, self._enter(draft, events), self._leave(draft, events), margin[kept]]
        )
        if offers:
            rows[:, 1:3] = np.where(on_runs[kept] < 0, rows[:, 1:3], on_runs[kept])

        is_inside, kept = self._traffic.done[events[:, 0]], np.ones(len(rows), np.bool_)
        crowds = []
        for crowded in np.flatnonzero(np.bincount(place[is_inside], minlength=len(codes)) > tracks):
            inside = np.flatnonzero(is_inside & (place == crowded))
            crowds.append((int(codes[crowded]), events[inside]))
            kept[self._share_a_track(draft, rows, events, inside, int(tracks[crowded]))] = False
        draft.limit_room(tracks, tuple(map(room.name, codes.tolist())), where(rows, kept))
        return Stays(codes, where(events, kept), tuple(crowds))

    def _at_stations(self, draft: Draft) -> Ints:
        """The stays at stations that this step plans, and those of trains that stand there now."""
        legs, done = self._legs, self._traffic.done
        rows = visits(
            legs,
            self._of_trains_about() & ~self._conditions.cancelled,
            self._conditions.turnarounds,
        )
        enter, leave = rows.T
        is_standing = done[enter] & ~done[leave]
        rows = where(rows, (draft.has(enter) | draft.has(leave) | is_standing) & ~done[leave])
        # A trip whose stock arrives beyond the horizon is planned as if that came from a siding.
        is_ahead = ~draft.has(rows[:, 0]) & ~done[rows[:, 0]]
        rows[is_ahead, 0] = rows[is_ahead, 1]
        return where(rows, ~is_ahead | self._is_first_of_its_kind(rows))

    def _of_trains_about(self) -> Flags:
        """The legs of the trains that are planned or under way, and of the trips next to them."""
        legs, done = self._legs, self._traffic.done
        is_about = done[2 * legs.first[:-1]] & ~done[2 * legs.first[1:] - 1]
        is_about[legs.train[self._horizon.legs]] = True
        ties = legs.train[
            leg_of(np.concatenate([self._conditions.turnarounds, legs.couplings])[:, :2])
        ]
        for _ in range(2):
            is_about[where(ties, is_about[ties[:, 0]] | is_about[ties[:, 1]])] = True
        of_legs: Flags = is_about[legs.train]
        return of_legs

    @staticmethod
    def _is_first_of_its_kind(rows: Ints) -> Flags:
        is_first = np.zeros(len(rows), np.bool_)
        is_first[np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)[1]] = True
        return is_first

    def _enter(self, draft: Draft, events: Ints) -> Ints:
        """A train that is inside already entered at an anchor, before any other could."""
        enter = events[:, 0].copy()
        is_inside = self._traffic.done[enter]
        sections, rank = np.unique(
            self._legs.section[leg_of(enter[is_inside])], return_inverse=True
        )
        enter[is_inside] = draft.anchors_before_all(sections)[rank]
        return enter

    def _leave(self, draft: Draft, events: Ints) -> Ints:
        """A departure beyond the horizon gets a stand-in, so that the train stays long enough."""
        legs, conditions = self._legs, self._conditions
        leave = events[:, 1].copy()
        is_beyond = ~draft.has(leave)
        arrival, departure = events[is_beyond].T
        least = np.zeros(2 * legs.count, np.int64)
        least[conditions.turnarounds[:, 1]] = conditions.turnarounds[:, 2]
        seconds = np.maximum(least[departure], conditions.process[departure])
        soonest = np.maximum(
            self._horizon.unhindered[departure], self._horizon.unhindered[arrival] + seconds
        )
        leave[is_beyond] = draft.stand_ins(arrival, soonest, legs.scheduled[departure])
        draft.tie(arcs(arrival, leave[is_beyond], seconds)[draft.has(arrival)])
        return leave

    def _share_a_track(
        self, draft: Draft, rows: Ints, events: Ints, inside: Ints, tracks: int
    ) -> Ints:
        """Put the trains for which a place has no track on one with another. Returns their stays.

        That track is free again when all of them have left, so no other train is let in before.
        """
        soonest = self._horizon.unhindered[events[inside, 1]]
        sharing = inside[np.argsort(soonest, kind="stable")[: len(inside) - tracks + 1]]
        now = np.array([self._traffic.now])
        all_gone = draft.stand_ins(events[sharing[:1], 0], now, now)
        draft.tie(arcs(rows[sharing, 2], all_gone, 0))
        rows[sharing[0], 2] = all_gone[0]
        return sharing[1:]
