"""Choosing one line's measures with CP-SAT: who waits, who turns where, and who takes over what.

A cut leaves a unit over where it begins, and needs one where it ends. The model pairs these at
each station, so every departure has a unit and all units are back in place afterwards. Times are
in minutes and costs in passenger minutes. They are rough: the search prices the result.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

from ortools.sat.python import cp_model

from wissel.measures.crossings import Crossing, next_crossings
from wissel.measures.losses import Losses
from wissel.measures.outlook import Outlook
from wissel.measures.platforms import Platforms, Standing
from wissel.measures.policy import ANNOUNCED_S, LATE_MIN, Policy
from wissel.traffic.cuts import Cut, Stop, turning_s

_MOST_DELAY_MIN: Final = 45
"""A run isn't handed to a unit that comes later than this."""
_LONGEST_STAND_MIN: Final = 80
"""Nor to one that would stand longer at a platform."""
_WORK: Final = 0.15
"""CP-SAT's deterministic time for one line."""


class _End(NamedTuple):
    """One end of a possible cut, where a unit is left over or needed."""

    crossing: int
    leg: int
    station: int
    minute: int
    """From when the unit is ready to leave, or when it is due to."""
    is_midway: bool


def choose_cuts(
    outlook: Outlook,
    found: Sequence[Crossing],
    platforms: Platforms,
    policy: Policy,
    earlier: Sequence[Cut] = (),
) -> tuple[Cut, ...]:
    """The cuts for one line's crossings. What has happened of the `earlier` ones stands.

    The trains that turn or wait are noted in `platforms`, so that the next line keeps clear.
    """
    if not found:
        return tuple(earlier)
    return _TurningModel(outlook, list(found), platforms, policy, earlier).solve()


class _TurningModel:
    """Each rule is a method, and the constructor lists them all."""

    def __init__(
        self,
        outlook: Outlook,
        found: list[Crossing],
        platforms: Platforms,
        policy: Policy,
        earlier: Sequence[Cut],
    ) -> None:
        self._outlook, self._legs, self._found = outlook, outlook.legs, found
        self._platforms, self._policy, self._earlier = platforms, policy, earlier
        self._losses = Losses(outlook, found)
        self._load = self._losses.usual_load
        self._model = cp_model.CpModel()
        self._costs: list[Any] = []
        self._index = {self._key(crossing): index for index, crossing in enumerate(found)}
        self._known = {
            self._index[cut.train]: (cut, *span)
            for cut in earlier
            if cut.train in self._index and (span := cut.legs(self._legs))
        }
        self._is_cut = [self._model.new_bool_var("") for _ in found]
        self._delay_before = [self._model.new_int_var(0, 24 * 60, "") for _ in found]
        self._delay_after = [self._model.new_int_var(0, 24 * 60, "") for _ in found]
        self._starts: dict[_End, Any] = {}
        self._ends: dict[_End, Any] = {}
        self._handed: dict[tuple[_End, _End], Any] = {}
        self.cuts()
        self.units()
        self.delays()
        self.room()
        self.one_track()
        self.one_pattern()
        self.the_past()

    def cuts(self) -> None:
        """A train waits, or its cut has one start and one end."""
        for index, crossing in enumerate(self._found):
            is_cut, losses = self._is_cut[index], self._losses
            _, *known = self._known.get(index, (None,))
            starts = {*crossing.starts, *(leg for leg in known[:1] if self._is_open(leg, crossing))}
            ends = {*crossing.ends, *(leg for leg in known[1:] if leg <= crossing.run.stop)}
            for own, chosen, make, loss in (
                (starts, self._starts, self._start, losses.before),
                (ends, self._ends, self._end, losses.after),
            ):
                flags = [self._model.new_bool_var("") for _ in own]
                self._model.add(sum(flags) == is_cut)
                for leg, flag in zip(sorted(own), flags, strict=True):
                    chosen[make(index, leg)] = flag
                    self._costs.append(loss(crossing, leg) * flag)
            waiting = losses.waiting(crossing) + self._lateness(crossing.wait_s // 60)
            cutting = losses.through(crossing) + self._load * (1000 if self._policy.undo else 1)
            self._costs.append(waiting + (cutting - waiting) * is_cut)

    def units(self) -> None:
        """Each unit that is left over goes to one run that needs one, and the other way round."""
        at_station = defaultdict(list)
        for end in self._ends:
            at_station[end.station].append(end)
        given, taken = defaultdict(list), defaultdict(list)
        for start in self._starts:
            for end in at_station[start.station]:
                if (
                    self._is_void(start, end)
                    or self._was_handed(start, end)
                    or self._fits(start, end)
                ):
                    flag = self._handed[start, end] = self._model.new_bool_var("")
                    given[start].append(flag)
                    taken[end].append(flag)
                    if self._is_void(start, end):
                        self._model.add(flag >= self._starts[start] + self._ends[end] - 1)
        for chosen, flags in ((self._starts, given), (self._ends, taken)):
            for each, flag in chosen.items():
                self._model.add(sum(flags[each]) == flag)

    def delays(self) -> None:
        """A run leaves when its unit is ready, and a late unit is late for its next trip too."""
        before, after = self._delay_before, self._delay_after
        for (start, end), flag in self._handed.items():
            if not self._is_void(start, end):
                late = start.minute - end.minute
                ready = after[end.crossing] >= before[start.crossing] + late
                self._model.add(ready).only_enforce_if(flag)
                # Of equal pairings, the one in which units stand least is the simplest.
                self._costs.append((abs(late) + self._lateness(late)) * flag)
        for index, crossing in enumerate(self._found):
            near, far = self._losses.riders(crossing)
            self._costs += [near * before[index], far * after[index]]
        for index, later, slack_s in next_crossings(self._outlook, self._found):
            is_cut, wait_min = self._is_cut[index], self._found[index].wait_s // 60
            self._model.add(before[later] >= after[index] - slack_s // 60)
            if wait_min > slack_s // 60:
                knock_on = min(wait_min - slack_s // 60, 60)
                self._model.add(before[later] >= knock_on - knock_on * is_cut)

    def room(self) -> None:
        """Trains that turn or wait need a track. One too many blocks the station for the rest."""
        by_station = defaultdict(list)
        for standing, flag in self._standing():
            by_station[standing.station].append((standing, flag))
        for station, stands in by_station.items():
            for minute in sorted({standing.first for standing, _ in stands}):
                present = [flag for s, flag in stands if s.first <= minute < s.last]
                if len(present) > (free := self._platforms.free(station, minute)):
                    excess = self._model.new_int_var(0, len(present), "")
                    self._model.add(sum(present) <= free + excess)
                    self._costs.append(15 * self._load * excess)

    def one_track(self) -> None:
        """Past a one-track blockage, only so many of the line's trains get through in an hour."""
        if (most := self._policy.trains_an_hour) is None:
            return
        entries = [int(self._outlook.times[2 * c.blocked.start]) for c in self._found]
        inside = [index for index, time in enumerate(entries) if time < self._platforms.until]
        for first in inside:
            hour = [i for i in inside if entries[first] <= entries[i] < entries[first] + 3600]
            excess = self._model.new_int_var(0, len(hour), "")
            self._model.add(sum(1 - self._is_cut[index] for index in hour) <= most + excess)
            self._costs.append(120 * self._load * excess)

    def one_pattern(self) -> None:
        """Staff can follow a line that turns at the same stations all the time."""
        familiar = {cut.start.station for cut in self._earlier}
        used: dict[int, Any] = {}
        for start, flag in self._starts.items():
            if self._legs.network.stations[start.station].id not in familiar:
                if start.station not in used:
                    used[start.station] = self._model.new_bool_var("")
                    self._costs.append(5 * self._load * used[start.station])
                self._model.add_implication(flag, used[start.station])

    def the_past(self) -> None:
        """What has been carried out stands, and what has been announced changes only for a gain."""
        scheduled, now = self._legs.scheduled, self._outlook.now
        for cut in filter(self._stands_apart, self._earlier):
            turn = cut.turn(self._legs)
            if turn and self._outlook.traffic.done[turn[1]] and cut.giver in self._index:
                # Its unit has left as a train that is out of sight, so nothing can be changed.
                self._model.add_bool_or([])
        for (start, end), flag in self._handed.items():
            if self._was_handed(start, end):
                self._costs.append(-2 * self._load * flag)
                if self._has_left(end):
                    self._model.add(flag == 1)
        for start, flag in self._starts.items():
            _, first, _ = self._known.get(start.crossing, (None, None, None))
            if start.leg == first and scheduled[2 * first] < now - ANNOUNCED_S:
                self._model.add(flag == 1)

    def solve(self) -> tuple[Cut, ...]:
        self._model.minimize(sum(self._costs))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        solver.parameters.linearization_level = 2
        solver.parameters.relative_gap_limit = 0.005
        solver.parameters.max_deterministic_time = _WORK
        if solver.solve(self._model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return tuple(self._earlier)
        for standing, flag in self._standing():
            if solver.boolean_value(flag):
                self._platforms.take(standing)
        pairs = [pair for pair, flag in self._handed.items() if solver.boolean_value(flag)]
        first_leg = {start.crossing: start.leg for start, _ in pairs}
        cuts = [
            self._cut(first_leg[end.crossing], start, end)
            for start, end in sorted(pairs, key=lambda pair: pair[1])
        ]
        return (*filter(self._stands_apart, self._earlier), *cuts)

    def _stands_apart(self, cut: Cut) -> bool:
        """Whether an earlier cut is no part of this model, and its train has kept to it."""
        span = cut.legs(self._legs)
        has_run = span is not None and self._outlook.traffic.done[2 * span[0]]
        return cut.train not in self._index and not has_run

    def _cut(self, first: int, giver: _End, end: _End) -> Cut:
        arrival, departure = self._arrival(giver), self._departure(end)
        is_real = not self._is_void(giver, end)
        return Cut(
            start=Stop.at(self._legs, 2 * first),
            end=Stop.at(self._legs, 2 * end.leg - 1),
            giver=self._key(self._found[giver.crossing]),
            arrival=Stop.at(self._legs, arrival) if is_real and arrival is not None else None,
            departure=Stop.at(self._legs, departure) if is_real and departure is not None else None,
        )

    def _lateness(self, minutes: int) -> int:
        """What it costs in itself that a train is this late, beside its passengers' loss."""
        return (minutes > LATE_MIN) * self._policy.late_min * self._load * minutes // LATE_MIN

    def _start(self, index: int, leg: int) -> _End:
        times, is_midway = self._outlook.times, leg > self._found[index].run.start
        ready = times[2 * leg - 1] + turning_s(self._legs) if is_midway else self._due(2 * leg)
        return _End(index, leg, int(self._legs.station[2 * leg]), math.ceil(ready / 60), is_midway)

    def _end(self, index: int, leg: int) -> _End:
        is_midway = leg < self._found[index].run.stop
        due = self._due(2 * leg) if is_midway else self._due(2 * leg - 1) + turning_s(self._legs)
        return _End(index, leg, int(self._legs.station[2 * leg - 1]), due // 60, is_midway)

    def _due(self, event: int) -> int:
        return int(self._outlook.conditions.floor[event])

    def _arrival(self, start: _End) -> int | None:
        if start.is_midway:
            return 2 * start.leg - 1
        tie = self._outlook.comes_from(2 * start.leg)
        return tie and tie.event

    def _departure(self, end: _End) -> int | None:
        if end.is_midway:
            return 2 * end.leg
        tie = self._outlook.goes_on_as(2 * end.leg - 1)
        return tie and tie.event

    def _is_void(self, start: _End, end: _End) -> bool:
        """Whether the unit that doesn't arrive is the very one that needn't leave."""
        return not (start.is_midway or end.is_midway) and self._departure(end) == 2 * start.leg

    def _fits(self, start: _End, end: _End) -> bool:
        departure = self._departure(end)
        if start.crossing == end.crossing or (
            departure is not None and self._outlook.traffic.done[departure]
        ):
            return False
        late = start.minute - end.minute
        if self._arrival(start) is None and departure is not None and late > 0:
            return False
        stands_too_long = (start.is_midway or end.is_midway) and -late > _LONGEST_STAND_MIN
        return late <= _MOST_DELAY_MIN and not stands_too_long

    def _was_handed(self, start: _End, end: _End) -> bool:
        cut, _, resumed = self._known.get(end.crossing, (None, None, None))
        _, first, _ = self._known.get(start.crossing, (None, None, None))
        giver = self._key(self._found[start.crossing])
        return cut is not None and (cut.giver, first, resumed) == (giver, start.leg, end.leg)

    def _has_left(self, end: _End) -> bool:
        departure = self._departure(end)
        return departure is not None and bool(self._outlook.traffic.done[departure])

    def _is_open(self, leg: int, crossing: Crossing) -> bool:
        return leg in crossing.run and not self._outlook.traffic.done[2 * leg]

    def _standing(self) -> list[tuple[Standing, Any]]:
        """Each stay at a station that the measures may cause, with the flag that causes it."""
        turning_min, stands = turning_s(self._legs) // 60, []
        for (start, end), flag in self._handed.items():
            if start.is_midway or end.is_midway:
                last = max(start.minute, end.minute) + 1
                stands.append((Standing(start.station, start.minute - turning_min, last), flag))
        for crossing, is_cut in zip(self._found, self._is_cut, strict=True):
            entry = 2 * crossing.blocked.start
            if crossing.wait_s and crossing.blocked.start > crossing.run.start:
                first = int(self._outlook.times[entry]) // 60
                station = int(self._legs.station[entry])
                stands.append((Standing(station, first, first + crossing.wait_s // 60), ~is_cut))
        return stands

    def _key(self, crossing: Crossing) -> str:
        return self._legs.network.trains[int(self._legs.train[crossing.run.start])].key
