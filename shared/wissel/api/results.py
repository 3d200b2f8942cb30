"""What `wissel.plan` and `wissel.simulate` return. Their fields are those of `--json`."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wissel.network.legs import Legs
    from wissel.operation.bulletin import Bulletin

_NOT_IN_JSON = {"json": False}


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanningResult:
    """What the results of one step and of a closed loop have in common."""

    date: str
    """The service day, as YYYY-MM-DD."""
    at: str
    """When control starts, as HH:MM:SS."""
    strategy: str
    delay_without_control_min: float
    """As `delay_min`, if every order that can still change stays as in the timetable."""
    delay_min: float
    """The delay with the advice, summed over all arrivals and departures."""
    delay_first_come_min: float
    """As `delay_min`, if the train that reaches a conflict first always goes first."""
    train_delay_min: float
    """Each train's delay at its last stop, summed."""
    train_delay_first_come_min: float
    passenger_delay_first_come_min: float | None
    passenger_delay_min: float | None
    """The passengers' summed delay, estimated. None unless the feed was read with `passengers`."""
    seconds: float
    """How long the planning took."""
    instructions: list[dict[str, Any]] = field(repr=False)
    """What dispatchers are to do, the most urgent first. Each has its sentences as `text`."""
    advice: list[dict[str, Any]] = field(repr=False)
    """The changed orders and broken connections. Each has a sentence as `text`."""
    measures: list[dict[str, Any]] = field(repr=False)
    """The trains that are turned short or cancelled, or for which that is proposed."""
    packages: list[dict[str, Any]] = field(repr=False)
    """The same measures by cause and by line, with what they save beside letting all wait."""
    overfull: list[dict[str, Any]] = field(repr=False)
    """The places where the plan couldn't keep to the room, with the reason. Normally empty."""

    legs: "Legs" = field(repr=False, metadata=_NOT_IN_JSON)
    """Not public."""
    bulletin: "Bulletin" = field(repr=False, metadata=_NOT_IN_JSON)
    """Not public."""

    @cached_property
    def timetable(self) -> list[dict[str, str | float]]:
        """The new timetable: a dict for each call of a train, with the columns of `--out`."""
        from wissel.advice.forecast import TIMETABLE_COLUMNS, timetable_rows

        rows = timetable_rows(self.legs, self.bulletin.forecast)
        return [dict(zip(TIMETABLE_COLUMNS, row, strict=True)) for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.metadata.get("json", True)}


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanResult(PlanningResult):
    """One control step. Its delays are those within the horizon."""

    step: int
    trains: int
    """How many trains run within the horizon."""
    rounds: int
    converged: bool
    """Whether the rounds ended by themselves, and not at the iteration cap."""
    areas_missing: list[str]
    """The areas whose controller missed a turn."""
    inputs: int
    """How many disturbances and snapshots the plan has taken in."""
    trains_running: int | None
    """How many trains the timetable has under way. None unless the delays are a snapshot."""
    trains_unreported: int | None
    """How many of those the snapshot lacks. They are taken to be on time."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SimulationResult(PlanningResult):
    """A closed loop. Its delays are those until the end, and its advice is what was carried out."""

    ended: str
    """The time of the last step, as HH:MM:SS."""
    steps: int
    on_time: bool
    """Whether all delay was gone by then. If not, the timetable ran out."""
    slowest_step_seconds: float
    instructions_given: int
    """How many instructions were in a plan at some time."""
    instructions_withdrawn: int
    """How many of those were withdrawn or reversed before their deadline."""
    instructions_firm: int
    instructions_firm_withdrawn: int
    """The same two counts, without the provisional instructions."""
    steps_overruled: int = field(default=0, metadata=_NOT_IN_JSON)
    """In how many steps the plan of a `planner` was worse than the orders in force, and unused."""
