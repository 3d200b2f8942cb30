"""What inference isn't sure of, as data that can be listed or drawn."""

from typing import Literal

from msgspec import Struct


class Doubt(Struct, frozen=True):
    """One thing about the network that an engineer should check."""

    kind: Literal["way", "single", "crossing", "position", "station", "map"]
    """`way`: which line an express takes. `single`: a line that looks like single track.
    `crossing`: the timetable doesn't fit the tracks. `position`: a position that was ignored.
    `station`: stops that may be one station. `map`: the map may be wrong or misread."""
    text: str
    """A sentence for the reader, without its full stop."""
    stations: tuple[str, ...] = ()
    """The ids of the stations that it is about."""
    sections: tuple[tuple[str, str], ...] = ()
    """The sections that it is about, each by the ids of its two stations."""
