"""What the choices of a step are about, and how the last plan decided them."""

from enum import IntEnum
from typing import Final

import numpy as np
from msgspec import Struct, field

from wissel.arrays import Flags, Ints

NO_EVENT: Final = -1


class Kind(IntEnum):
    """The kinds of choice. The numbers are stored, so a new kind takes a new number."""

    ORDER = 0
    """Which of two trains takes a track first. `event` and `other` are their departures on to
    it, in the timetable's order."""
    CONNECTION = 1
    """Whether the departure `event` waits for the arrival `other`. If that has happened, `time`
    says when."""
    BLOCKAGE = 2
    """Whether the departure `event` clears a section before it is blocked at `time`, or waits
    until it opens `seconds` later."""
    BEFORE_SLOW = 3
    """Whether the departure `event` is before a speed restriction that starts at `time`, or
    takes `seconds` for the section."""
    AFTER_SLOW = 4
    """Whether the departure `event` takes `seconds` for the section, or waits for the speed
    restriction to end at `time`."""
    TRACK = 5
    """Which of two tracks a train takes, from the departure `event` to a crossover."""


class Subjects(Struct, frozen=True, eq=False):
    """A table that says what choices are about. `Kind` explains the columns.

    An order that holds over several sections has a row for each. Events are numbered as in
    `Legs`, so a row means the same in every step of a day.
    """

    rows: Ints

    @classmethod
    def of(
        cls,
        kind: Kind,
        event: Ints,
        other: Ints | int = NO_EVENT,
        time: Ints | int = 0,
        seconds: Ints | int = 0,
    ) -> "Subjects":
        return cls(np.column_stack(np.broadcast_arrays(int(kind), event, other, time, seconds)))

    @property
    def kind(self) -> Ints:
        return self.rows[:, 0]

    @property
    def event(self) -> Ints:
        return self.rows[:, 1]

    @property
    def other(self) -> Ints:
        return self.rows[:, 2]

    @property
    def time(self) -> Ints:
        return self.rows[:, 3]

    @property
    def seconds(self) -> Ints:
        return self.rows[:, 4]

    def where(self, wanted: Flags) -> "Subjects":
        return Subjects(self.rows.compress(wanted, axis=0))

    def keys(self) -> Ints:
        """A number for each row. Equal rows have equal numbers, and others rarely do."""
        return (self.event << 32 | self.other + 1) * 8 + self.kind + self.time * 2_654_435_761


class OrdersInForce(Struct, frozen=True, eq=False):
    """What the last plan decided. The next step starts from it."""

    subjects: Subjects = field(default_factory=lambda: Subjects(np.empty((0, 5), np.int64)))
    changed: Flags = field(default_factory=lambda: np.empty(0, np.bool_))
    """For each row of `subjects`, whether the plan took the changed side."""
    handovers: Ints = field(default_factory=lambda: np.empty((0, 4), np.int64))
    """A row has the two events of a stay, and then those of the stay that follows on its track."""

    def look_up(self, wanted: Subjects) -> tuple[Flags, Flags]:
        """For each row of `wanted`, whether it was decided, and whether it was changed."""
        if not len(self.changed):
            return np.zeros(len(wanted.rows), np.bool_), np.zeros(len(wanted.rows), np.bool_)
        keys = self.subjects.keys()
        order = np.argsort(keys)
        found = order[np.minimum(np.searchsorted(keys[order], wanted.keys()), len(order) - 1)]
        decided: Flags = (self.subjects.rows.take(found, axis=0) == wanted.rows).all(axis=1)
        return decided, decided & self.changed[found]

    def renumbered(self, new_event: Ints, shift: int) -> "OrdersInForce":
        """The same orders on another day's network, whose times are `shift` seconds more.

        `new_event` has each event's new number, or NO_EVENT for one that is gone.
        """
        old = self.subjects
        event = new_event[old.event]
        other = np.where(old.other == NO_EVENT, NO_EVENT, new_event[old.other])
        kept = (event != NO_EVENT) & ((other == NO_EVENT) == (old.other == NO_EVENT))
        time = np.where(old.time == 0, 0, old.time + shift)
        subjects = Subjects(np.column_stack([old.kind, event, other, time, old.seconds]))
        handovers = new_event[self.handovers]
        handovers = handovers[(handovers != NO_EVENT).all(axis=1)]
        return OrdersInForce(subjects.where(kept), self.changed[kept], handovers)
