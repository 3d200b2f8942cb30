"""What a railway is told between steps. The same inputs give the same plans."""

from typing import Literal, TypeAlias

from msgspec import Struct

from wissel.advice.decisions import Decision
from wissel.traffic.disturbances import Disturbance
from wissel.traffic.sightings import Sighting


class Disturbed(Struct, frozen=True, tag="disturbed"):
    """A disturbance that is new, revised or withdrawn. It has an id."""

    disturbance: Disturbance
    origin: int
    """The origin of the service day on which it was reported."""
    near: int
    """When on that day it was reported."""


class Sighted(Struct, frozen=True, tag="sighted"):
    """A snapshot of an operator's live feed, or one piece of a large one."""

    timestamp: int | None
    sightings: tuple[Sighting, ...]
    dataset: Literal["full", "differential"] | None = None
    """A full snapshot drops every train that it lacks, and a differential one only `deleted`.
    Without either, as in older recordings, a train's last sighting stands for good."""
    deleted: tuple[str, ...] = ()
    continues: bool = False
    """Whether it is a further piece of the snapshot that came before it."""


class Decided(Struct, frozen=True, tag="decided"):
    decision: Decision


class Undone(Struct, frozen=True, tag="undone"):
    """A decision taken back."""

    id: str


class Ignored(Struct, frozen=True, tag="ignored"):
    """An instruction that has expired was not carried out."""

    decision: Decision
    """Its rejection. That holds only for the time that has passed."""
    since: int
    """Its deadline, as POSIX time."""


Input: TypeAlias = Disturbed | Sighted | Decided | Undone | Ignored
