"""The tracks that a step starts from: those in force, and a way past each one-track blockage.

A train takes one track from a crossover to the next; those legs are its *stretch*. With unlimited
room it can change track at every station. A *switch* is a number that turns the planned track of
each of these legs into the one taken, by exclusive or: 0 keeps it, and an odd one is against the
usual direction. It means the same on sections that number their tracks from opposite sides.
"""

from collections.abc import Iterator, Mapping
from typing import Final

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.model.horizon import Horizon
from wissel.model.track_losses import Option, TrackLosses, opening
from wissel.network.legs import Legs, entry_of, exit_of
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic

_WELL_AHEAD_S: Final = 10 * 60
"""A diverted train gets its own track back only if it would clear it this long before it shuts."""
_WORTH_CHANGING_S: Final = 2 * 60
"""The least gain for which a train is taken off the track that the plan in force gives it."""


class TrackChooser:
    """Chooses from all blockages at once, so their order doesn't matter.

    `pushed` has the legs that other trains keep from clearing their section before it is blocked,
    each with the time at which that is.
    """

    def __init__(
        self,
        legs: Legs,
        traffic: Traffic,
        conditions: Conditions,
        horizon: Horizon,
        pushed: Mapping[int, int],
    ) -> None:
        self._legs, self._traffic, self._conditions = legs, traffic, conditions
        self._times, self._pushed = horizon.unhindered, pushed
        self._usual = np.where(traffic.done[0::2], traffic.track[0::2], legs.track)
        self._half_blocked = set(conditions.half_blocked)
        self._losses = TrackLosses(legs, traffic, conditions, horizon, self._usual)
        self._to_enter = horizon.legs[~traffic.done[entry_of(horizon.legs)]]

    def tracks(self) -> Ints:
        """A track for every leg of the network."""
        legs, track = self._legs, self._usual.copy()
        for stretch in self._stretches():
            switch = self._switch(stretch)
            track[stretch[self._has(stretch, switch)]] ^= switch
        for run, switch in self._chosen_runs() if self._traffic.tracks_hold else ():
            track[run] = legs.track[run] ^ switch
        if (track != self._usual).any():
            track[self._to_enter] = track[legs.leaders(~self._conditions.cancelled)[self._to_enter]]
        return track

    def past_blockages(self) -> Iterator[Ints]:
        """The stretches with a blockage on some of their tracks that trains have yet to enter."""
        for stretch in self._stretches():
            is_blocked = self._half_blocked.intersection(self._legs.section[stretch].tolist())
            if is_blocked and not self._keeps_its_track(int(stretch[0])):
                yield stretch

    def second_best(self, stretch: Ints, taken: int) -> Option | None:
        """The best track for a stretch, apart from the switch `taken`.

        The wrong track, or one without platforms, counts only if the train's own is blocked.
        """
        legs, first = self._legs, int(stretch[0])
        ready = int(self._times[2 * first])
        is_blocked = any(opens > ready for _, opens in self._losses.closed(stretch, 0))
        switches = legs.track[first] ^ np.arange(legs.section_tracks[legs.section[first]])
        options = [
            self._losses.option(stretch, switch, 0, ready)
            for switch in switches.tolist()
            if switch != taken
            and self._has(stretch, switch).all()
            and (is_blocked or not switch or self._is_parallel(stretch, switch))
        ]
        return min(options, default=None)

    def _chosen_runs(self) -> Iterator[tuple[Ints, int]]:
        """The parallel tracks that a plan or a dispatcher has chosen, unless they are blocked."""
        legs, traffic, own = self._legs, self._traffic, self._to_enter
        switch, is_given = traffic.track[0::2] ^ legs.track, traffic.in_plan[0::2].copy()
        for first, end, track in self._conditions.decided_tracks:
            if not traffic.done[2 * first]:
                switch[first:end], is_given[first] = track ^ legs.track[first], True
        for run in parallel_runs(self._conditions, own, switch):
            first = int(run[0])
            goes_on = traffic.done[2 * first - 2] and switch[first - 1] == switch[first]
            if (goes_on or is_given[first]) and self._is_open_as_planned(run, int(switch[first])):
                yield run, int(switch[first])

    def _is_open_as_planned(self, stretch: Ints, switch: int) -> bool:
        enters = max(self._ready(stretch), int(self._traffic.times[2 * stretch[0]]))
        return opening(self._losses.closed(stretch, switch), enters) == enters

    def _is_parallel(self, stretch: Ints, switch: int) -> bool:
        """Whether the track is of the train's direction, with a platform wherever it stops."""
        legs, calling = self._legs, stretch[:-1][self._legs.stops[stretch[:-1]]]
        platforms = (
            legs.station[exit_of(calling)],
            legs.section[calling],
            legs.track[calling] ^ switch,
        )
        return switch % 2 == 0 and legs.platforms.issuperset(
            zip(*(c.tolist() for c in platforms), strict=True)
        )

    def _stretches(self) -> Iterator[Ints]:
        """What is yet to be entered of each stretch where a train may need another track."""
        legs, own = self._legs, self._to_enter
        is_open = np.isin(
            legs.section[own], list(self._half_blocked & self._losses.blockages.keys())
        )
        is_open |= self._usual[own - 1] != legs.track[own - 1]
        planned, end = set(own.tolist()), 0
        for leg in own[is_open].tolist():
            if leg >= end:
                first, end = leg, leg + 1
                while first - 1 in planned and self._keeps_its_track(first):
                    first -= 1
                while end in planned and self._keeps_its_track(end):
                    end += 1
                yield np.arange(first, end)

    def _switch(self, stretch: Ints) -> int:
        """The usual track if that is open, and otherwise the one on which least time is lost."""
        legs, traffic, first = self._legs, self._traffic, int(stretch[0])
        usual = 0
        if self._keeps_its_track(first):
            usual = int(self._usual[first - 1] ^ legs.track[first - 1])
            # Inside its stretch, it can change only if nothing says that there is no crossover.
            if legs.network.stations[legs.station[2 * first]].crossover is False:
                return usual
        in_force = usual
        if traffic.in_plan[2 * first]:
            in_force = int(traffic.track[2 * first] ^ legs.track[first])

        ready = self._ready(stretch)
        closed = self._losses.closed(stretch, usual)
        if opening(closed, ready) == ready:
            is_tight = any(ready <= shuts < ready + _WELL_AHEAD_S for shuts, _ in closed)
            is_free = opening(self._losses.closed(stretch, in_force), ready) == ready
            return in_force if is_tight and is_free else usual
        is_chosen = traffic.tracks_hold and traffic.in_plan[2 * first]
        if is_chosen and self._is_open_as_planned(stretch, in_force):
            return in_force
        switches = legs.track[first] ^ np.arange(legs.section_tracks[legs.section[first]])
        options = {
            switch: self._losses.option(stretch, switch, usual, ready)
            for switch in switches.tolist()
            if switch in (usual, in_force) or self._has(stretch, switch).all()
        }
        best = min(options.values())
        kept = options.get(in_force, best)
        waits_in_vain = kept.shut_s > best.shut_s == best.cost_s
        is_as_good = kept.cost_s < best.cost_s + _WORTH_CHANGING_S and not waits_in_vain
        return (kept if is_as_good else best).switch

    def _ready(self, stretch: Ints) -> int:
        """The soonest that the train can enter its stretch."""
        late_s = [
            self._pushed[leg] + 1 - int(self._times[2 * leg + 1])
            for leg in stretch.tolist()
            if leg in self._pushed
        ]
        return int(self._times[2 * stretch[0]]) + max([0, *late_s])

    def _has(self, stretch: Ints, switch: int) -> Flags:
        """Whether each leg's section has the track that this switch gives it."""
        legs = self._legs
        exists: Flags = (legs.track[stretch] ^ switch) < legs.section_tracks[legs.section[stretch]]
        return exists

    def _keeps_its_track(self, leg: int) -> bool:
        """Whether a train can't change track where this leg begins.

        Where nothing is known, the ends of a blocked line are taken to have crossovers, and the
        stations inside it to have none.
        """
        legs = self._legs
        if legs.room is None or self._conditions.starts[2 * leg]:
            return False
        sections = legs.section[leg - 1 : leg + 1].tolist()
        tracks = legs.section_tracks[sections]
        if sections[0] == sections[1] or tracks[0] != tracks[1] or tracks[0] % 2:
            return False
        crossover = legs.network.stations[legs.station[2 * leg]].crossover
        return self._half_blocked.issuperset(sections) if crossover is None else not crossover


def parallel_runs(conditions: Conditions, own: Ints, switch: Ints) -> list[Ints]:
    """As `runs_of`, for those of the legs that take another track of their own direction."""
    return runs_of(conditions, own[(switch[own] > 0) & (switch[own] % 2 == 0)], switch)


def runs_of(conditions: Conditions, own: Ints, switch: Ints) -> list[Ints]:
    """These ascending legs, cut wherever the train or its switch changes."""
    begins = conditions.starts[entry_of(own)] | (switch[own] != switch[own - 1])
    begins[1:] |= np.diff(own) != 1
    return np.split(own, np.flatnonzero(begins[1:]) + 1) if len(own) else []
