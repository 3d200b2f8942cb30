"""What a feed and the user's tables say, before anything is inferred from it."""

import datetime as dt
from typing import Literal, NamedTuple

from msgspec import Struct

from wissel.network.geometry import Trace
from wissel.network.types import Call, Copy, Source, Station


class ListedTrain(Struct, frozen=True, kw_only=True, gc=False):
    """A `Train` with only the calls that its feed lists."""

    key: str
    trip_id: str
    number: str
    kind: str
    date: dt.date
    calls: tuple[Call, ...]
    route: str = ""
    direction: int | None = None
    block: str = ""
    start_time: str = ""
    exact_times: bool = True
    numbered: bool = True
    """False if `number` is a name made for want of one."""
    copies: tuple[Copy, ...] = ()
    distances: tuple[float, ...] = ()
    """At each call, in the feed's own unit, if it gives them."""


class TransferEnd(NamedTuple):
    """The calls to which one side of a transfer applies. What is empty matches all."""

    station: int | None
    stop: str
    route: str
    trip: str


class Transfer(NamedTuple):
    kind: Literal["connection", "turnaround", "through"]
    source: TransferEnd
    target: TransferEnd
    min_s: int | None


class Timetable(NamedTuple):
    date: dt.date
    timezone: str
    stations: list[Station]
    runs: list[ListedTrain]
    """In order of departure."""
    transfers: list[Transfer]
    trace: Trace | None = None
    """The ways that the feed's shapes show, if it has any."""

    def served(self) -> set[int]:
        """The stations that a train calls at."""
        return {call.station for run in self.runs for call in run.calls}


class SectionRule(NamedTuple):
    """A row of a sections table, between the stations with the ids `a` and `b`."""

    a: str
    b: str
    tracks: int
    headway_s: int | None
    place: str
    """Its file and line."""
    source: Source = "table"


class WayRule(NamedTuple):
    """The way of the trains that list the stations with the ids `a` and `b` in turn."""

    a: str
    b: str
    via: tuple[str, ...]
    """Stations that they pass, in order. Empty for a line of their own."""
    place: str = ""
    """Its file and line."""


class TurnRule(NamedTuple):
    """At the station with this id, the unit of one train forms the next.

    Trains go by number or trip id. Without them, the rule only stops inference at the station.
    """

    station: str
    train: str
    next_train: str
    place: str = ""
    source: Source = "table"


class StationRule(NamedTuple):
    """What a stations table or a map says of the station with this id. None: it doesn't say."""

    station: str
    tracks: int | None
    turn: bool | None = None
    crossover: bool | None = None
    source: Source = "table"
