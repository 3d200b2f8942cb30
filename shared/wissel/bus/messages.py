"""The messages between Wissel's own services."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from wissel.advice.decisions import Decision
from wissel.arrays import Flags, Floats, Ints
from wissel.check import check_plan
from wissel.dmpc.method import Method
from wissel.dmpc.parts import Outline, Part
from wissel.dmpc.rounds import Outcome
from wissel.dmpc.turn import Boundary, Orders, Turn
from wissel.errors import InvalidPlanError
from wissel.operation.bulletin import Bulletin
from wissel.operation.journal import Accepted, Clock, DayChanged, Started, TurnTime
from wissel.operation.railway import State
from wissel.problem import NO_LATEST, Plan, Problem
from wissel.solvers.handovers import joins_stays
from wissel.traffic.disturbances import Disturbance

Seconds: TypeAlias = Annotated[float, Meta(ge=0, le=10**6)]


def _within(values: Ints | Floats, least: int, most: int) -> bool:
    return not values.size or bool(least <= values.min() and values.max() <= most)


def _check_ranges(problem: Problem) -> None:
    """The solvers count on sums that don't overflow, and on prices that aren't negative."""
    times = (problem.earliest, problem.latest, problem.scheduled)
    if not (
        all(_within(array, -NO_LATEST, NO_LATEST) for array in times)
        and all(_within(arcs[:, 2], -(2**34), 2**34) for arcs in (problem.arcs, problem.side_arcs))
        and all(_within(prices, 0, 2**50) for prices in (problem.weight, problem.penalty))
        and _within(problem.train, 0, len(problem.train_names) - 1)
        and _within(problem.section, 0, len(problem.section_names) - 1)
    ):
        raise ValueError("a time, a price or an index of the problem is out of range")


def _are_stays(stays: Ints, is_own: Flags) -> bool:
    return stays.ndim == 1 and stays.shape == is_own.shape and bool((stays[1:] > stays[:-1]).all())


def _check_outline(outline: Outline, problem: Problem, areas: set[int]) -> None:
    if not (
        outline.choices.ndim == 1
        and outline.choices.shape == outline.is_own.shape
        and _within(outline.choices, 0, problem.choice_count - 1)
        and _are_stays(outline.stays, outline.is_own_stay)
        and _within(outline.stays, 0, len(problem.stays) - 1)
        and areas.issuperset((*outline.imports, *outline.exports))
    ):
        raise ValueError("a part names a choice, a stay or a neighbour that does not exist")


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
    outlines: tuple[Outline, ...] | None = None
    """Of the parts that the controllers got. Without them, the coordinator splits the step."""

    def __post_init__(self) -> None:
        _check_ranges(self.problem)
        if not _within(self.problem.area, 0, len(self.areas) - 1) or not self.areas:
            raise ValueError("the problem has an area without a name")
        for outline in self.outlines or ():
            _check_outline(outline, self.problem, {other.area for other in self.outlines or ()})
            if not 0 <= outline.area < len(self.areas):
                raise ValueError("a part has an area without a name")
        if not joins_stays(self.problem, self.start.handovers):
            raise ValueError("the plan in force has a handover between stays that do not exist")
        try:
            check_plan(self.problem, self.start)
        except InvalidPlanError as error:
            raise ValueError(f"the plan in force is not valid: {error}") from None


class AreaPart(Struct, frozen=True, kw_only=True, eq=False):
    """Timetable to controller: your part of this step."""

    run: str
    step: int
    part: Part
    areas: tuple[str, ...]

    def __post_init__(self) -> None:
        part, problem = self.part, self.part.problem
        _check_ranges(problem)
        if not part.choices.shape == part.is_own.shape == (problem.choice_count,):
            raise ValueError("the part's choices are not those of its problem")
        if not _are_stays(part.stays, part.is_own_stay) or len(part.stays) != len(problem.stays):
            raise ValueError("the part's stays are not those of its problem")
        for area, events in (*part.imports.items(), *part.exports.items()):
            named = 0 <= area < len(self.areas)
            if not (named and events.ndim == 1 and _within(events, 0, problem.event_count - 1)):
                raise ValueError("the part names a neighbour or an event that does not exist")
        sent = {area: times.shape for area, times in part.initial_exports.items()}
        if sent != {area: events.shape for area, events in part.exports.items()}:
            raise ValueError("the part's boundary times don't fit its boundaries")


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
    """Controller to a neighbour: the times of its events that hold back the neighbour's."""

    attempt: Attempt
    boundary: Boundary


class Report(Struct, frozen=True, eq=False):
    """Controller to coordinator. Without orders, the turn could not be taken."""

    attempt: Attempt
    round: int
    orders: Orders | None
    seconds: Seconds = 0.0


class Planned(Struct, frozen=True, kw_only=True, eq=False):
    """Coordinator to timetable: a step's plan. Only one is ever stored for a step."""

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
    state: State | None = None
    """With a Started entry: where the run goes on from, if not from its beginning."""


class Inputs(Struct, frozen=True):
    """Timetable to gateway: the disturbances and decisions that have not been withdrawn."""

    disturbances: tuple[Disturbance, ...]
    decisions: tuple[Decision, ...]
