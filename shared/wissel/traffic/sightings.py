"""What an operator's live feed says about where trains are."""

from collections.abc import Container

from msgspec import Struct

from wissel.network.types import Network, Train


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
    """Calls that the train passes without its stop."""
    cancelled: bool = False
    first_call: int = 0
    """Where the train starts. The legs before this call are cancelled."""
    last_call: int | None = None
    """Where the train ends, if that is before its last call. The legs after it are cancelled."""
    added: Train | None = None
    """The train itself, if the timetable lacks it and this is its first sighting."""


def coverage(network: Network, now: int, listed: Container[str]) -> tuple[int, int]:
    """How many trains the timetable has under way at `now`, and how many aren't `listed`."""
    due = [
        train.key
        for train in network.trains
        if train.calls[0].departure <= now <= train.calls[-1].arrival and not train.added
    ]
    return len(due), sum(key not in listed for key in due)
