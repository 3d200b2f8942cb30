"""Everything that decides a run's plans, apart from its network and inputs."""

from typing import Final, Literal, get_args

from msgspec import Struct, field

from wissel.dmpc.method import Method
from wissel.errors import InputError
from wissel.network.rules import Rules

STEP_S: Final = 60
MAX_HORIZON_MIN: Final = 300
OVERHANG_S: Final = 30 * 60

MeasuresMode = Literal["off", "propose", "apply"]
MEASURES_MODES: Final[tuple[MeasuresMode, ...]] = get_args(MeasuresMode)


class Settings(Struct, frozen=True, kw_only=True):
    """A run's settings."""

    method: Method = field(default_factory=Method)
    rules: Rules = field(default_factory=Rules)
    horizon_s: int = 75 * 60
    overhang_s: int = 0
    """How far past the horizon's end a step looks for the trains that a late one meets."""
    lead_s: int = 0
    """How long a decision takes to come into force. The plan before that can't change."""
    uncontrolled: Literal["timetable", "first_come"] = "first_come"
    """The orders in which trains ran while there was no control, as before the first step."""
    priced: bool = True
    """Whether each piece of advice is priced, and proposed measures are kept up to date."""
    measures: MeasuresMode = "off"
    """Whether trains are turned short and cancelled: never, once that is accepted, or at once."""
    follows_news: bool = False
    """Whether a further step within one minute searches only the areas where something moved."""
    chooses_tracks: bool = False
    """Whether a strategy that searches may put trains on other tracks, if room is limited."""
    keeps_instructions: bool = False
    """Whether undoing an instruction has a price, which follows from the method's least gain."""

    def __post_init__(self) -> None:
        if not 0 < self.horizon_s <= MAX_HORIZON_MIN * 60:
            raise InputError(f"the horizon must be from 1 to {MAX_HORIZON_MIN} minutes")
        if not 0 <= self.lead_s < self.horizon_s:
            raise InputError("decisions must come into force within the horizon")
