"""A problem under construction, written in the network's event numbers."""

import numpy as np

from wissel.arrays import Flags, Floats, Ints
from wissel.model.horizon import Horizon
from wissel.network.legs import Legs, leg_of
from wissel.problem import NO_LATEST, Problem
from wissel.traffic.choices import Subjects
from wissel.traffic.state import Traffic


def arcs(sources: Ints | int, targets: Ints | int, seconds: Ints | int) -> Ints:
    rows = np.empty((np.broadcast(sources, targets, seconds).size, 3), dtype=np.int64)
    rows[:, 0], rows[:, 1], rows[:, 2] = sources, targets, seconds
    return rows


def where(rows: Ints, wanted: Flags) -> Ints:
    """`rows[wanted]`, which numpy does several times more slowly."""
    return rows.compress(wanted, axis=0)


class Draft:
    """Collects arcs and choices, and leaves the past out of them.

    An arc from a past event becomes an earliest time. An arc into the past is dropped: the
    past is never wrong. Two kinds of event are numbered after the network's, and cost nothing:
    an anchor is a fixed moment, and a stand-in is a moment of a train that the step doesn't plan.
    """

    def __init__(self, legs: Legs, traffic: Traffic, horizon: Horizon) -> None:
        self._legs, self._traffic, self._events = legs, traffic, horizon.events
        self._earliest = horizon.unhindered[horizon.events]
        self._local = np.full(2 * legs.count, -1)
        self._local[horizon.events] = np.arange(len(horizon.events))
        self._extras = np.empty((0, 5), dtype=np.int64)
        """Rows of earliest, latest, scheduled, section and train. An anchor's train is -1."""
        self._places: tuple[Ints, tuple[str, ...]] = (np.empty(0, dtype=np.int64), ())
        self._stays = np.empty((0, 4), dtype=np.int64)
        self._arcs = [np.empty((0, 3), dtype=np.int64)]
        self._side_arcs = [np.empty((0, 3), dtype=np.int64)]
        self._sides = [np.empty(0, dtype=np.int64)]
        self._penalties: list[float] = []
        self._subjects = [np.empty((0, 5), dtype=np.int64)]
        self._choice_of_subject = [np.empty(0, dtype=np.int64)]

    @property
    def choice_count(self) -> int:
        return len(self._penalties)

    def local(self) -> Ints:
        """By its number here, the problem's number of each planned event, anchor and stand-in."""
        return np.concatenate([self._local, len(self._events) + np.arange(len(self._extras))])

    def has(self, events: Ints) -> Flags:
        """Whether each event is one that this problem plans."""
        return self._local[events] >= 0

    def anchor(self, time: int, section: int) -> int:
        return int(self._add_extras(time, time, time, np.array([section]), -1)[0])

    def anchors_before_all(self, sections: Ints) -> Ints:
        """For each section an anchor at the present, which also comes first by the timetable."""
        now = self._traffic.now
        first = int(self._legs.scheduled[self._events].min(initial=now)) - 1
        return self._add_extras(now, now, first, sections, -1)

    def stand_ins(self, after: Ints, earliest: Ints, scheduled: Ints) -> Ints:
        """For each of these events of the network, a new one of the same train at its station."""
        legs, leg = self._legs, leg_of(after)
        return self._add_extras(earliest, NO_LATEST, scheduled, legs.section[leg], legs.train[leg])

    def tie(self, rows: Ints) -> None:
        """Add arcs that always hold, between planned events and stand-ins."""
        self._arcs.append(rows)

    def limit_room(self, tracks: Ints, names: tuple[str, ...], stays: Ints) -> None:
        """Set the places and the stays, as in a Problem."""
        self._places, self._stays = (tracks, names), stays

    def not_before(self, events: Ints, times: Ints | int) -> None:
        np.maximum.at(self._earliest, self._local[events], times)

    def require(self, rows: Ints) -> None:
        """Add arcs that always hold."""
        rows = where(rows, self.has(rows[:, 1]))
        past = where(rows, self._traffic.done[rows[:, 0]])
        self.not_before(past[:, 1], self._traffic.times[past[:, 0]] + past[:, 2])
        self._arcs.append(where(rows, self.has(rows[:, 0])))

    def choose(
        self, subjects: Subjects, choice: Ints, sides: Ints, rows: Ints, penalty: Floats | float = 0
    ) -> None:
        """Add choices, numbered from 0 among themselves.

        `choice` has, in rising order, the choice that each subject belongs to. `rows` are the
        arcs, and `sides` has each arc's side, numbered as in a Problem.
        """
        first = len(self._penalties)
        self._subjects.append(subjects.rows)
        self._choice_of_subject.append(first + choice)
        self._sides.append(sides + 2 * first)
        self._side_arcs.append(rows)
        self._penalties += np.broadcast_to(penalty, int(choice.max(initial=-1)) + 1).tolist()

    def either(self, subjects: Subjects, planned: Ints, changed: Ints) -> None:
        """Add a choice for each subject, between its planned and its changed arc."""
        choice = np.arange(len(planned))
        sides = np.concatenate([2 * choice, 2 * choice + 1])
        self.choose(subjects, choice, sides, np.concatenate([planned, changed]))

    def subjects(self) -> tuple[Subjects, Ints]:
        """What the choices are about, and for each of those rows its choice."""
        return Subjects(np.concatenate(self._subjects)), np.concatenate(self._choice_of_subject)

    def problem(self, weights: Floats) -> Problem:
        """`weights` has what a second of delay costs at each of the horizon's events."""
        legs, network = self._legs, self._legs.network
        earliest, latest, scheduled, extra_section, extra_train = self._extras.T
        count, is_anchor = len(self._events), extra_train < 0
        local = self.local()
        own_train = legs.train[leg_of(self._events)]
        trains = np.union1d(own_train, extra_train[~is_anchor])
        train = np.searchsorted(trains, np.concatenate([own_train, extra_train]))
        train[count:][is_anchor] = len(trains) + np.arange(is_anchor.sum())
        section = np.concatenate([legs.section[leg_of(self._events)], extra_section])
        sides = np.concatenate(self._sides)
        side_sizes = np.bincount(sides, minlength=2 * len(self._penalties))
        fixed, stays = np.concatenate(self._arcs), self._stays.copy()
        side_arcs = np.concatenate(self._side_arcs).take(np.argsort(sides, kind="stable"), axis=0)
        for ends in (*fixed.T[:2], *side_arcs.T[:2], *stays.T[1:3]):
            ends[:] = local[ends]
        return Problem(
            earliest=np.concatenate([self._earliest, earliest]),
            latest=np.concatenate([np.full(count, NO_LATEST), latest]),
            scheduled=np.concatenate([legs.scheduled[self._events], scheduled]),
            weight=np.concatenate([weights, np.zeros(len(self._extras))]),
            train=train,
            section=section,
            area=legs.section_area[section],
            arcs=fixed,
            side_start=np.concatenate([[0], np.cumsum(side_sizes)]),
            side_arcs=side_arcs,
            penalty=np.array(self._penalties, dtype=np.float64),
            train_names=(
                *(network.trains[index].key for index in trains.tolist()),
                *(f"fixed {index}" for index in range(is_anchor.sum())),
            ),
            section_names=legs.section_names,
            place_tracks=self._places[0],
            place_names=self._places[1],
            stays=stays,
        )

    def _add_extras(self, *columns: Ints | int) -> Ints:
        rows = np.column_stack(np.broadcast_arrays(*columns))
        first = len(self._local) + len(self._extras)
        self._extras = np.concatenate([self._extras, rows])
        return first + np.arange(len(rows))
