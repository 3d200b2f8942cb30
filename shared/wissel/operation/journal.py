"""A run's journal: everything that it was told and that it decided, in order.

Applying the entries to a new Railway gives the run's state, so they serve for recovery, for the
record and for replay. They are stored: change them only by adding fields with defaults.
"""

from typing import TypeAlias

from msgspec import Struct

from wissel.arrays import Ints
from wissel.dmpc.rounds import Outcome
from wissel.operation.inputs import Input
from wissel.operation.settings import Settings


class Clock(Struct, frozen=True):
    """Railway time as POSIX time: it was `time` at the real time `wall`."""

    time: float
    wall: float
    speed: float = 1.0

    def at(self, wall: float) -> float:
        return self.time + (wall - self.wall) * self.speed


class Started(Struct, frozen=True, kw_only=True, tag="started"):
    network: str
    """The name under which the network is stored."""
    settings: Settings
    clock: Clock
    fingerprint: str = ""
    """Of the files and options. A service that starts with the same ones resumes the run."""
    release: str = ""
    """The Wissel that started the run. Another one may plan differently."""


class Accepted(Struct, frozen=True, tag="accepted"):
    input: Input


class DayChanged(Struct, frozen=True, tag="day_changed"):
    network: str
    now: int
    """In the old network's time."""


class Opened(Struct, frozen=True, tag="opened"):
    """A step began, with the inputs accepted before this entry."""

    step: int
    now: int


class TurnTime(Struct, frozen=True, array_like=True):
    """The processor time of one turn. Turns of one wave ran at the same time."""

    wave: int
    area: int
    seconds: float


class Closed(Struct, frozen=True, kw_only=True, eq=False, tag="closed"):
    """A step's plan was put into force."""

    step: int
    outcome: Outcome
    events: Ints
    """The network's number of each event that the outcome has a time for."""
    turns: tuple[TurnTime, ...]
    date: str
    now: int
    trains: int
    delay_s: int
    unadvised_delay_s: int
    advice: int
    areas_missing: tuple[str, ...]
    seconds: float
    held: Ints | None = None
    """The times as published, if holding trains at platforms changed the outcome's."""


Body: TypeAlias = Started | Accepted | DayChanged | Opened | Closed


class Entry(Struct, frozen=True, eq=False):
    run: str
    position: int
    """From 0 in each run, without gaps."""
    body: Body
