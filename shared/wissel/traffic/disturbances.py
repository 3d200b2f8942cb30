"""Disturbances as users state them, in a table, a message or the console."""

from collections.abc import Mapping
from typing import Any, Final

import msgspec
from msgspec import Struct, field

MAX_DELAY_MIN: Final = 24 * 60

# For each kind, the columns that it needs and those that it may have.
KINDS: Final[Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]]] = {
    "late": (("train", "station", "delay_min"), ()),
    "running": (("train", "station", "delay_min"), ()),
    "dwell": (("train", "station", "delay_min"), ()),
    "speed": (("from", "to", "start", "end"), ("speed_kmh", "delay_min")),
    "blocked": (("from", "to", "start"), ("end", "track")),
    "cancelled": (("train",), ("station",)),
    "withdrawn": (("id",), ()),
}


class Disturbance(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One row of the delays table. Names and times stand as they were written."""

    kind: str
    id: str = ""
    revision: int = 0
    train: str = ""
    station: str = ""
    delay_min: float | None = None
    from_: str = field(default="", name="from")
    to: str = ""
    start: str = ""
    end: str = ""
    speed_kmh: float | None = None
    track: int | None = None
    known_at: str = ""
    date: str = ""
    """`YYYY-MM-DD`: the day of the train's run, or from which the times count."""

    def columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = msgspec.to_builtins(self)
        return columns
