"""The single things that a plan asks of dispatchers. An instruction gathers several."""

from typing import Final, Literal, TypeAlias

from msgspec import Struct

LEAST_WAIT_S: Final = 60
"""A shorter wait is left to the signals, unless the timetable's order changes."""

MoveKind: TypeAlias = Literal[
    "order", "entry", "connection", "no_connection", "restriction", "room", "wrong_track", "track"
]
TRACK_KINDS: Final = ("wrong_track", "track")


class Move(Struct, frozen=True, kw_only=True):
    """One thing that is asked of the train `second_key`.

    - `order`: it runs over `route` after the first train, which passes the stations in that order.
    - `entry`: it enters the station in `route` after the first train, for lack of a free track.
    - `connection`, `no_connection`: it waits, or doesn't, for the first train's passengers.
    - `restriction`: it waits until a blockage or a speed restriction on `route` has ended.
    - `room`: it waits at the start of `route`, because the station at its end is full.
    - `wrong_track`: it takes another track than its own over `route`, past a blockage.
    - `track`: it takes a parallel track over `route`, mostly to keep clear of the first train.
    """

    kind: MoveKind
    first_key: str = ""
    second_key: str
    route: tuple[str, ...]
    """Station ids."""
    by_s: int = 0
    """The last moment at which the choice is open."""
    closes_s: int = 0
    """The same, once the train is being held: when the other goes, or the wait ends."""
    first_s: int = 0
    """When the first train leaves, enters or reaches the first station of `route`."""
    first_gains_s: int = 0
    second_gains_s: int = 0
    """What each train gains here, against doing otherwise. A loss is negative."""
    oncoming: bool = False
    """Whether the first train, or the wrong track, is of the other direction."""
    under_way: bool = False
    """Whether the train is being held already."""
    rejected: bool = False
    """In a decision: whether the opposite is to be done."""
    track: int = 0
    """For another track, its number on the first section of `route`, from 0."""
    passing: Literal["", "first", "second"] = ""
    """For a parallel track, which of the two trains overtakes the other, if either does."""
    firm: bool = False
    """Whether its deadline has come near. Until then it is provisional."""

    @property
    def matter(self) -> tuple[str, ...]:
        """What two moves have in common if they settle the same question, either way."""
        kind = self.kind.removeprefix("no_")
        return (kind, *sorted((self.other_key, self.second_key)), *sorted(self.route[:2]))

    @property
    def request(self) -> tuple[str, ...]:
        """What it asks, whatever its times."""
        return (self.kind, self.other_key, self.second_key, self.route[-1 if self.oncoming else 0])

    @property
    def other_key(self) -> str:
        """The first train, unless it is only the reason for what is asked."""
        return "" if self.kind == "track" else self.first_key
