"""The feed options, and what reading a feed gives. Quick to import, unlike the readers."""

import datetime as dt
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from wissel.errors import InputError
from wissel.network.doubts import Doubt
from wissel.network.timetable import TurnRule, WayRule
from wissel.network.types import ROOM_MODES, Network, RoomMode
from wissel.operation.settings import MEASURES_MODES, MeasuresMode

if TYPE_CHECKING:
    from wissel.formats.gtfs.left_out import LeftOut


@dataclass(frozen=True)
class FeedSource:
    """The feed options: a field for each, named as on the command line, with the same default.

    A new option also needs its line in `cli/options.py` and its keyword in `wissel.read_feed`.
    """

    feed: Path | None = None
    """A GTFS zip or folder. None is the bundled network."""
    date: dt.date | None = None
    sections: Path | None = None
    areas: int | Path | None = None
    room: RoomMode = "limited"
    stations: Path | None = None
    tracks: Path | None = None
    route_types: tuple[int, ...] = ()
    ways: Path | None = None
    turnarounds: Path | Literal["off"] | None = None
    passengers: Path | None = None
    measures: MeasuresMode = "propose"

    def __post_init__(self) -> None:
        if isinstance(self.areas, int) and self.areas < 1:
            raise InputError("there must be at least one area")
        if self.room not in ROOM_MODES:
            raise InputError(f"the room must be {' or '.join(ROOM_MODES)}", field="room")
        if self.measures not in MEASURES_MODES:
            modes = ", ".join(MEASURES_MODES)
            raise InputError(f"measures must be one of {modes}", field="measures")

    def load(self) -> "LoadedFeed":
        """Read the files, and infer the railway."""
        from wissel.formats.feed import load_source

        return load_source(self)


@dataclass(frozen=True)
class LoadedFeed:
    """One service day of a railway, as `wissel.read_feed` returns it."""

    network: Network = field(repr=False)
    trips: int
    """The rail trips of the service day that were read."""
    trips_skipped: int
    warnings: list[str] = field(repr=False)
    """What was odd about the input, and what was done about it."""
    date_note: str
    """Which date was chosen, and why."""
    source: FeedSource = field(repr=False, compare=False)
    alerts: list[str] = field(repr=False)
    """The first of the warnings: those that every command shows, such as of missing trains."""
    notes: list[str] = field(repr=False)
    """What every plan on this network takes for granted, such as its tracks."""
    doubts: list[Doubt] = field(repr=False)
    """What an engineer should check."""
    left_out: list["LeftOut"] = field(repr=False)
    """The service day's trips that are not read as trains, by route type."""
    ways: list[WayRule] = field(repr=False)
    """The rows of the ways table, and one for each way that is in doubt."""
    turn_rules: list[TurnRule] = field(repr=False)
    """The rows of the turnarounds table."""

    @property
    def date(self) -> dt.date:
        """The service day."""
        return self.network.date


def parse_route_types(text: str) -> tuple[int, ...]:
    """Read a list such as `0,1,400`, also in brackets, as `wissel up` hands it to its services."""
    words = re.findall(r"[^\s,;()\[\]]+", text)
    if odd := [word for word in words if not re.fullmatch(r"[0-9]{1,4}", word)]:
        raise InputError(
            f"{odd[0][:20]!r} is not a route type: write numbers, such as 0,1,400",
            field="route_types",
        )
    return tuple(sorted(set(map(int, words))))


def parse_turnarounds(text: str) -> Path | Literal["off"]:
    """Read the word `off`, or the path of a table."""
    return "off" if text.lower() == "off" else Path(text)
