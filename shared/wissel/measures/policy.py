"""What measures aim at, apart from little delay for passengers."""

from typing import Final, NamedTuple

LATE_MIN: Final = 30
"""A train that is later than this counts as very late."""
ANNOUNCED_S: Final = 15 * 60
"""A cancelled train that should have left this long ago stays cancelled."""


class Policy(NamedTuple):
    """For one line's measures."""

    late_min: int = 30
    """For each half hour, a very late train counts as this much delay to a usual trainload."""
    trains_an_hour: int | None = None
    """How many of the line's trains the one open track can take, if that is limited."""
    undo: bool = False
    """Whether to take back all that hasn't happened yet."""
