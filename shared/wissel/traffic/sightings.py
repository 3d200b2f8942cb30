"""What an operator's live feed says about where trains are."""

from msgspec import Struct


class Moment(Struct, frozen=True, array_like=True):
    """A train's arrival at, or departure from, its call number `call`."""

    call: int
    departure: bool
    time: int


class Sighting(Struct, frozen=True):
    """The latest evidence on one train. It replaces any earlier sighting of that train."""

    train: str
    """The train's key."""
    observed: tuple[Moment, ...] = ()
    """What has happened, in running order and with times that never go back."""
    not_before: tuple[Moment, ...] = ()
    """What has not happened yet, and won't before the time given."""
    skipped: tuple[int, ...] = ()
    """Calls where the train won't stop."""
    cancelled: bool = False
