"""Measures as people and their systems get them: a package for each cause, and a row a train."""

from typing import Literal, TypeAlias

from msgspec import Struct

from wissel.advice.changes import short_id
from wissel.traffic.cuts import Cut, LineMeasures

Status: TypeAlias = Literal["proposed", "accepted"]


class Measure(Struct, frozen=True, kw_only=True):
    """One train that doesn't run from `station` to `to`."""

    id: str
    kind: Literal["turn", "cancel"]
    """With `turn`, it ends at `station` and its unit goes on as `takes_over`."""
    text: str
    status: Status
    area: str
    train: str
    train_key: str
    station: str
    to: str
    takes_over: str | None
    takes_over_key: str | None
    route: tuple[str, ...]
    """The ids of the stations from `station` to `to`."""
    line: str
    """The id by which its line's measures are accepted. They can't be accepted one by one."""
    package: str
    by: str
    by_s: int
    by_time: str


class PackageLine(Struct, frozen=True, kw_only=True):
    id: str
    name: str
    text: str
    status: Status


class Package(Struct, frozen=True, kw_only=True):
    """All measures for one blockage, or for one train that has no unit."""

    id: str
    cause: str
    """The id of the blockage, or the key of the cancelled train."""
    text: str
    lines: tuple[PackageLine, ...]
    lines_cut: tuple[str, ...] = ()
    """The names of all the lines that run through the blockage, also of those that wait."""
    saves_passenger_min: float | None = None
    """Beside letting all trains wait, as estimated when the package was proposed."""
    late_trains: int | None = None
    late_trains_waiting: int | None = None


def package_id(cause: str) -> str:
    return short_id("package", cause)


def measure_id(line: LineMeasures, cut: Cut) -> str:
    return short_id(line.id, cut.train, cut.start.station, cut.end.station)
