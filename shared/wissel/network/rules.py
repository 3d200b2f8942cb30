"""The minimum process times of the paper's equation 1, where a feed doesn't give them."""

from msgspec import Struct

from wissel.errors import InputError


class Rules(Struct, frozen=True, kw_only=True):
    """Defaults for the model. Where the timetable plans less, the planned time is the minimum."""

    headway_s: int = 180
    separation_s: int = 60
    running_share: float = 0.93
    dwell_s: int = 60
    turnaround_s: int = 300
    connection_s: int = 120
    connection_penalty_s: int = 1800

    def __post_init__(self) -> None:
        if not 0 < self.running_share <= 1:
            raise InputError("the running share must be above 0 and at most 1")
        for name, seconds, least in (
            ("headway", self.headway_s, 1),
            ("separation", self.separation_s, 0),
            ("dwell", self.dwell_s, 0),
            ("turnaround", self.turnaround_s, 0),
            ("connection time", self.connection_s, 0),
            ("connection penalty", self.connection_penalty_s, 0),
        ):
            if not least <= seconds <= 86_400:
                raise InputError(f"the {name} must be from {least} to 86400 seconds")
