"""Finding the moves in a plan."""

from collections import defaultdict

import numpy as np

from wissel.advice.moves import LEAST_WAIT_S, Move, MoveKind
from wissel.advice.stretches import Stretch, first_leg, stretches_waited_for
from wissel.advice.timing import HANDOVER, Timing
from wissel.advice.track_moves import track_moves
from wissel.arrays import Ints
from wissel.model.build import Model
from wissel.model.holding import LEAST_HOLD_S
from wissel.network.legs import Legs
from wissel.problem import Plan
from wissel.traffic.choices import NO_EVENT, Kind
from wissel.traffic.state import NEVER


class MoveFinder:
    """Finds the moves of a plan, by the event of the train that they are asked of.

    That event is a departure, unless the train waits outside a station. `locked_until` has, for
    each of the problem's events, the time before which this step couldn't put it.
    """

    def __init__(
        self, legs: Legs, model: Model, plan: Plan, timing: Timing, locked_until: Ints
    ) -> None:
        self._legs, self._model, self._plan, self._timing = legs, model, plan, timing
        self.moves: dict[int, list[Move]] = defaultdict(list)
        self.deadlines: dict[int, int] = {}
        """For the first choice of each changed stretch, the last moment at which it is open."""
        count = len(model.events)
        events = timing.of_local[:count]
        slack = timing.times[events] - np.maximum(timing.allowed[events], locked_until[:count])
        is_held = (slack >= LEAST_HOLD_S) & (events % 2 == 0) & bool(len(model.problem.stays))
        self._held_for_room = set(events[is_held].tolist())

    def find(self, changed: list[Stretch]) -> None:
        """Fill `moves` and `deadlines`. `changed` has the plan's changed stretches."""
        timing = self._timing
        leading: dict[int, dict[int, Stretch]] = {event: {} for event in self._held_for_room}
        for stretch in (*stretches_waited_for(self._model, self._plan, timing), *changed):
            ahead, behind = (2 * int(timing.leader[event // 2]) for event in stretch.entries)
            leading.setdefault(behind, {})[timing.train(ahead)] = stretch
        stated = self._stated_waits()
        for event in sorted(leading.keys() | stated.keys()):
            self._departure(event, leading.get(event, {}), stated.get(event, {}))
        self._broken_connections()
        for event, move in track_moves(self._legs, self._model, timing):
            self.moves[event].append(move)
        self._entries()

    def _departure(self, event: int, leading: dict[int, Stretch], stated: dict[int, int]) -> None:
        """Go through what a train waits for, from the moment at which it is ready to leave."""
        timing = self._timing
        feeders = self._model.subjects.other[list(stated.values())]
        awaited = {*leading, *(timing.train(feeder) for feeder in feeders if feeder != NO_EVENT)}
        waits, time = timing.waits(event), timing.ready(event, awaited, stated)
        for wait in sorted(wait for wait in waits if wait.choice in stated):
            self._stated_wait(event, time, wait.until, stated[wait.choice])
            time = max(time, wait.until)
        is_held, lacks_room_from, time = False, None, timing.ready(event, leading)
        for train, stretch in sorted(leading.items(), key=lambda each: self._goes(each[1])):
            goes, is_opposing = self._goes(stretch), stretch.is_opposing(self._legs)
            if not is_opposing and goes > time and self._lacks_room(stretch.entries[0]):
                # This train would have had to wait for the same room.
                if lacks_room_from is None and stretch.entries[0] in self._held_for_room:
                    lacks_room_from = time
                time = goes
            until = max([time, *(wait.until for wait in waits if wait.train == train)])
            is_held |= goes >= time + LEAST_WAIT_S and until > time
            is_new = stretch.is_changed and self._begins_here(stretch)
            is_unforeseen = is_opposing and (stretch.is_changed or self._is_diverted(stretch))
            if stretch.is_changed:
                self.deadlines[stretch.choices[0]] = min(goes, time)
            if (
                is_new
                or (is_held and until > time)
                or (is_unforeseen and until - time >= LEAST_WAIT_S)
            ):
                self._order(event, stretch, time, until)
            time = until
        if event in self._held_for_room or lacks_room_from is not None:
            ends = int(timing.times[event])
            by_s = time if lacks_room_from is None else lacks_room_from
            if ends - by_s >= LEAST_HOLD_S:
                self._add("room", event, [event, event + 1], by_s, ends)

    def _order(self, event: int, stretch: Stretch, ready: int, until: int) -> None:
        legs, goes = self._legs, self._goes(stretch)
        move = Move(
            kind="order",
            first_key=self._key(stretch.entries[0]),
            second_key=self._key(stretch.entries[1]),
            route=tuple(legs.network.stations[each].id for each in stretch.stations(legs)),
            by_s=min(goes, ready),
            closes_s=goes,
            first_s=goes,
            first_gains_s=self._gain_of_going_first(stretch, ready),
            second_gains_s=ready - until,
            oncoming=stretch.is_opposing(legs),
        )
        self.moves[event].append(move)

    def _gain_of_going_first(self, stretch: Stretch, ready: int) -> int:
        """How much later the train ahead would be, if the other went first when it is ready."""
        model, entry, gain = self._model, stretch.entries[1], 0
        for choice in dict.fromkeys(stretch.choices[: len(stretch.ahead)]):
            side = 2 * choice + (not stretch.is_changed)
            first, end = model.problem.side_start[side : side + 2]
            for source, target, seconds in model.problem.side_arcs[first:end].tolist():
                passes = self._timing.unheld(entry, ready, int(model.events[source]))
                gain = max(gain, passes + seconds - int(self._plan.times[target]))
        return gain

    def _stated_waits(self) -> dict[int, dict[int, int]]:
        """By departure and choice, the subject's row of each wait for a feeder or a restriction."""
        model, timing, kind = self._model, self._timing, self._model.subjects.kind
        is_changed = self._plan.changed[model.choice]
        waits_it_out = is_changed & ((kind == Kind.BLOCKAGE) | (kind == Kind.AFTER_SLOW))
        is_wait = waits_it_out | (~is_changed & (kind == Kind.CONNECTION))
        found: dict[int, dict[int, int]] = defaultdict(dict)
        for row in np.flatnonzero(is_wait & timing.is_waited_for[model.choice]).tolist():
            event = 2 * int(timing.leader[model.subjects.event[row] // 2])
            found[event][int(model.choice[row])] = row
        return found

    def _stated_wait(self, event: int, ready: int, until: int, row: int) -> None:
        kind, own, feeder, _, seconds = self._model.subjects.rows[row].tolist()
        if kind == Kind.CONNECTION:
            if until - ready >= LEAST_WAIT_S:
                self._add("connection", event, [own], ready, until, ready - until, first=feeder)
        elif until > ready and not self._has(event, "restriction"):
            slowly = ready + seconds - int(self._timing.times[event + 1])
            gain = slowly if kind == Kind.AFTER_SLOW else ready - until
            self._add("restriction", event, [own, own + 1], ready, until, gain)

    def _broken_connections(self) -> None:
        problem, rows = self._model.problem, self._model.connections
        for choice, arrival, departure in rows[self._plan.changed[rows[:, 0]]].tolist():
            source, _, seconds = problem.side_arcs[problem.side_start[2 * choice]]
            leaves = int(self._timing.times[departure])
            gain = max(0, int(self._plan.times[source] + seconds) - leaves)
            event = 2 * int(self._timing.leader[departure // 2])
            self._add("no_connection", event, [departure], leaves, leaves, gain, first=arrival)

    def _entries(self) -> None:
        """Where a train waits to enter a full station, because one from another line goes in."""
        legs, timing, stays = self._legs, self._timing, self._model.problem.stays
        if legs.room is None:
            return
        enter, enters = timing.of_local[stays[:, 1]], self._plan.times[stays[:, 1]]
        leaves, free_from = self._plan.times[stays[:, 2]] + stays[:, 3], np.full(len(stays), NEVER)
        free_from[self._plan.handovers[:, 1]] = leaves[self._plan.handovers[:, 0]]
        is_late = (enter >= 0) & (enters >= timing.soonest[enter] + LEAST_WAIT_S)
        is_late |= np.isin(enter - 1, list(self._held_for_room))
        for stay in np.flatnonzero(is_late & (free_from == enters)).tolist():
            event, place = int(enter[stay]), int(stays[stay, 0])
            if legs.room.station(int(self._model.stays.places[place])) is None:
                continue
            asked = event - (event - 1 in self._held_for_room)
            ready = timing.ready(event, (), (HANDOVER,))
            if asked != event:
                ready = timing.unheld(asked, int(timing.allowed[asked]), event)
            is_rival = (stays[:, 0] == place) & (enters >= ready) & (enters < enters[stay])
            rivals = np.flatnonzero(is_rival & (enter >= 0))
            for rival in rivals[np.argsort(enters[rivals], kind="stable")].tolist():
                chance = max(ready, int(free_from[rival]))
                self._entry(asked, event, int(enter[rival]), chance, leaves[stay] - enters[stay])

    def _entry(self, asked: int, event: int, rival: int, chance: int, stays_s: int) -> None:
        """The train could have had the rival's track at the time `chance`."""
        legs, timing = self._legs, self._timing
        if legs.section[rival // 2] == legs.section[event // 2] and rival % 2 == event % 2:
            return
        goes, loss = int(timing.times[rival]), int(timing.times[event]) - chance
        is_usual = legs.scheduled[rival] <= legs.scheduled[event] and goes < chance + LEAST_WAIT_S
        if loss >= LEAST_WAIT_S and not is_usual:
            gain = max(0, chance + int(stays_s) - goes)
            loss *= not self._has(asked, "entry")
            self._add("entry", asked, [event], chance, goes, -loss, rival, first_gain=gain)

    def _add(
        self,
        kind: MoveKind,
        event: int,
        way: list[int],
        by_s: int,
        closes_s: int,
        gain: int = 0,
        first: int | None = None,
        first_gain: int = 0,
    ) -> None:
        """`way` has the train's own events at the stations of the route."""
        legs = self._legs
        move = Move(
            kind=kind,
            first_key="" if first is None else self._key(first),
            second_key=self._key(way[0]),
            route=tuple(legs.network.stations[each].id for each in legs.station[way]),
            by_s=by_s,
            closes_s=closes_s,
            first_s=0 if first is None else int(self._timing.times[first]),
            first_gains_s=first_gain,
            second_gains_s=gain,
        )
        self.moves[event].append(move)

    def _has(self, event: int, kind: MoveKind) -> bool:
        return any(move.kind == kind for move in self.moves.get(event, ()))

    def _goes(self, stretch: Stretch) -> int:
        return int(self._timing.times[stretch.entries[0]])

    def _lacks_room(self, event: int) -> bool:
        """Whether this event waits until a station or a section has a track free."""
        time, waits = self._timing.times[event], self._timing.waits(event)
        is_last = any(wait.choice == HANDOVER and wait.until == time for wait in waits)
        return is_last or event in self._held_for_room

    def _begins_here(self, stretch: Stretch) -> bool:
        return first_leg(self._legs, self._timing, stretch) == stretch.ahead[0]

    def _is_diverted(self, stretch: Stretch) -> bool:
        """Whether the timetable has the two trains on different tracks."""
        return bool(self._legs.track[stretch.ahead[0]] != self._legs.track[stretch.behind[0]])

    def _key(self, event: int) -> str:
        return self._legs.network.trains[self._timing.train(event)].key
