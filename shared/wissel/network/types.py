"""A railway and its timetable around one service day.

Times are whole seconds from the day's origin (noon minus twelve hours, as GTFS counts), so
yesterday's trains have negative times and tomorrow's have times past 24:00.
"""

import datetime as dt
from typing import Final, Literal, TypeAlias
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

FIRST_S: Final = -6 * 3600
"""A network holds earlier days' trains that are planned to end after this time..."""
LAST_S: Final = 30 * 3600
"""...and the next day's trains that start before this time."""

Source: TypeAlias = Literal["table", "map", "feed", "timetable", "assumed"]
"""Where a fact, such as a number of tracks, comes from, the most trusted first."""
RoomMode: TypeAlias = Literal["limited", "unlimited"]
ROOM_MODES: Final[tuple[RoomMode, ...]] = ("limited", "unlimited")


class Station(Struct, frozen=True):
    """A station, halt or junction, modelled as a point."""

    id: str
    name: str
    aliases: tuple[str, ...] = ()
    """Its stop code, and the ids and codes of its platforms."""
    lat: float | None = None
    lon: float | None = None
    reorders: bool = True
    """Whether trains can overtake or meet here."""
    tracks: int | None = None
    """How many trains it holds at once, both directions counted. None if that isn't known."""
    turn: bool = False
    """Whether a train can end here and go back."""
    crossover: bool | None = None
    """Whether a train can change here to the opposite direction's track. None if not known."""
    source: Source = "assumed"
    boardings: float | None = None
    """How many people board here on a working day, if a table says."""


class Section(Struct, frozen=True):
    """The tracks between the neighbouring stations `a` and `b`.

    Sections that meet at a station where orders can't change lie in the same area.
    """

    a: int
    b: int
    tracks: int = 2
    """Both directions counted. Even tracks normally run from `a` to `b`, odd ones back."""
    headway_s: int | None = None
    length_m: float | None = None
    area: int = 0
    source: Source = "assumed"
    shape: tuple[tuple[float, float], ...] = ()
    """Its line from `a` to `b` as latitudes and longitudes, if a map gives it."""


class Call(Struct, frozen=True, array_like=True, gc=False):
    """A train's stop at a station, or its passage."""

    station: int
    arrival: int
    departure: int
    stops: bool = True
    stop_id: str = ""
    """As in stop_times.txt; empty for a passage that was inferred."""
    stop_sequence: int = -1
    last_sequence: int = -1
    """Where the trip lists the station several times in a row, the last row's stop_sequence."""


class Copy(Struct, frozen=True, gc=False):
    """A further trip under which a feed lists a train, or a part of it."""

    trip_id: str
    number: str
    calls: tuple[Call, ...]
    """As that trip lists them."""


class Train(Struct, frozen=True, gc=False):
    """One trip on one day. Leg `k` runs from call `k` to call `k + 1`; times never go back."""

    key: str
    """Unique in a network, and the same in the next day's network."""
    trip_id: str
    number: str
    """What a dispatcher calls it: the train number, or else a name such as `08:15 to Aston`."""
    kind: str
    """Such as Intercity; may be empty."""
    date: dt.date
    calls: tuple[Call, ...]
    sections: tuple[int, ...]
    """Each leg's section."""
    tracks: tuple[int, ...]
    """Each leg's track on its section, from 0."""
    start_time: str = ""
    """`HH:MM:SS` on its own service day, for a train that frequencies.txt repeats."""
    route_id: str = ""
    direction_id: int | None = None
    """As in trips.txt: 0 or 1, if the feed gives it."""
    copies: tuple[Copy, ...] = ()
    """The feed's other trips that are this same train."""
    exact_times: bool = True
    """False for a train that frequencies.txt repeats at a headway, but not at stated times."""
    added: bool = False
    """Whether it comes from the operator's live feed. Its times may conflict with others'."""

    def seconds_from(self, time: int) -> int:
        """How long before or after this time it runs; 0 if it is under way then."""
        return max(self.calls[0].departure - time, time - self.calls[-1].arrival, 0)

    def as_trips(self) -> list["Train"]:
        """The train under the id and number of each of its trips, its own first.

        All have the same key, times and number of calls. A call has the stop id and sequence
        that the trip gives it, and neither if the trip doesn't list it.
        """
        return [self, *map(self._as_copy, self.copies)]

    def _as_copy(self, copy: Copy) -> "Train":
        calls = [Call(c.station, c.arrival, c.departure, c.stops) for c in self.calls]
        for own in copy.calls:
            gaps = {
                index: abs(call.arrival - own.arrival)
                for index, call in enumerate(calls)
                if call.station == own.station
            }
            if gaps:
                at = min(gaps, key=gaps.__getitem__)
                calls[at] = replace(own, arrival=calls[at].arrival, departure=calls[at].departure)
        return replace(
            self, trip_id=copy.trip_id, number=copy.number, calls=tuple(calls), copies=()
        )


class Link(Struct, frozen=True, gc=False):
    """`to_train` leaves its call `to_call` only after `from_train` has reached `from_call`.

    Only a connection may be broken. The planned arrival is never after the planned departure.
    """

    kind: Literal["connection", "turnaround", "through"]
    from_train: int
    from_call: int
    to_train: int
    to_call: int
    min_s: int | None = None
    """The feed's own minimum time, if it gives one."""
    source: Source = "feed"
    """`timetable` for a turnaround that is inferred, and `table` for one that a table gives."""


class Coupling(Struct, frozen=True, array_like=True, gc=False):
    """Two legs that run as one train: the same section, track and planned times."""

    train: int
    leg: int
    other_train: int
    other_leg: int


class Network(Struct, frozen=True, kw_only=True):
    """All that the model needs to know of a railway."""

    date: dt.date
    timezone: str
    stations: tuple[Station, ...]
    sections: tuple[Section, ...]
    trains: tuple[Train, ...]
    links: tuple[Link, ...] = ()
    couplings: tuple[Coupling, ...] = ()
    areas: tuple[str, ...] = ("0",)
    """The areas' names. A computed split names them 0, 1, 2 and so on."""
    room: RoomMode = "unlimited"
    """Whether stations and sections hold only so many trains."""
    left_out: tuple[str, ...] = ()
    """The ids and names of trips that call at its stations but are no trains, such as buses."""

    @property
    def origin(self) -> int:
        """The POSIX time at which this network's times are zero."""
        return day_origin(self.date, self.timezone)


def day_origin(date: dt.date, timezone: str) -> int:
    """Noon minus twelve hours as a POSIX time: midnight, except when the clocks change."""
    noon = dt.datetime.combine(date, dt.time(12), ZoneInfo(timezone))
    return int(noon.timestamp()) - 12 * 3600
