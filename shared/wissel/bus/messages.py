"""The messages between Wissel's own services."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from wissel.control.bulletin import Bulletin
from wissel.control.journal import Accepted, Clock, DayChanged, Started, TurnTime
from wissel.control.method import Method
from wissel.control.parts import Part
from wissel.control.rounds import Outcome
from wissel.control.turn import Boundary, Orders, Turn
from wissel.formats.delays import Disturbance
from wissel.model.decisions import Decision
from wissel.problem import Plan, Problem

Seconds: TypeAlias = Annotated[float, Meta(ge=0, le=10**6)]


class Assignment(Struct, frozen=True, kw_only=True, eq=False):
    """Timetable to coordinator: plan this step. The reply is Planned."""

    run: str
    step: int
    problem: Problem
    method: Method
    start: Plan
    areas: tuple[str, ...]
    deadline_s: Seconds
    missed: tuple[tuple[int, int], ...] = ()
    """In a replay, the turns that the recorded step went without."""


class AreaPart(Struct, frozen=True, kw_only=True, eq=False):
    """Timetable to controller: your part of this step."""

    run: str
    step: int
    part: Part
    areas: tuple[str, ...]


class Attempt(Struct, frozen=True, order=True):
    """One coordinator's try at one step. Messages of different tries never mix."""

    run: str
    step: int
    fence: int
    """The coordinator's fencing token."""
    nonce: str


class TurnCall(Struct, frozen=True, eq=False):
    """Coordinator to controller: it is your turn. The reply is Noted, at once."""

    attempt: Attempt
    turn: Turn


class BoundaryTimes(Struct, frozen=True, eq=False):
    """Controller to controller."""

    attempt: Attempt
    boundary: Boundary


class Report(Struct, frozen=True, eq=False):
    """Controller to coordinator. Without orders, the turn could not be taken."""

    attempt: Attempt
    round: int
    orders: Orders | None
    seconds: Seconds = 0.0


class Planned(Struct, frozen=True, kw_only=True, eq=False):
    """A step's one plan."""

    run: str
    step: int
    outcome: Outcome
    turns: tuple[TurnTime, ...] = ()


class Edition(Struct, frozen=True, kw_only=True, eq=False):
    """Timetable to gateway: a step's bulletin, and what is needed to show it."""

    run: str
    network: str
    """Its name in the object store."""
    bulletin: Bulletin
    clock: Clock
    published: float
    """Real time, as POSIX time."""


class Drive(Struct, frozen=True, kw_only=True, eq=False):
    """To a timetable service that has no clock of its own: take these entries, then step.

    The reply is an Edition. Asking for the same step again only repeats the reply.
    """

    step: int
    now: int
    entries: tuple[Started | Accepted | DayChanged, ...] = ()
    missed: tuple[tuple[int, int], ...] = ()


class Inputs(Struct, frozen=True):
    """What stands in the run now."""

    disturbances: tuple[Disturbance, ...]
    decisions: tuple[Decision, ...]
