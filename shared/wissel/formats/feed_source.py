"""The feed options, and what reading a feed gives. Quick to import, unlike the readers."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path

from wissel.errors import InputError
from wissel.network.types import ROOM_MODES, Network, RoomMode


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
    room: RoomMode = "unlimited"
    stations: Path | None = None

    def __post_init__(self) -> None:
        if isinstance(self.areas, int) and self.areas < 1:
            raise InputError("there must be at least one area")
        if self.room not in ROOM_MODES:
            raise InputError(f"the room must be {' or '.join(ROOM_MODES)}", field="room")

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
    table_warnings: list[str] = field(repr=False)
    """The first of the warnings: those about the columns of the user's tables."""

    @property
    def date(self) -> dt.date:
        """The service day."""
        return self.network.date
