"""One control step, free of railway detail, and its answer (the paper's section 2.1)."""

from typing import Final

from msgspec import Struct

from wissel.arrays import Flags, Floats, Ints
from wissel.errors import InputError

NO_LATEST: Final = 2**40
"""The `latest` of an event that may be arbitrarily late."""


class Problem(Struct, frozen=True, eq=False, kw_only=True):
    """Events, the arcs between them, and choices between two sets of arcs.

    An arc is a row `(a, b, s)` and means `time[b] >= time[a] + s`. Choice `c` has two sides:
    side `2 * c` is the planned one and side `2 * c + 1` the changed one. Side `k` has the arcs
    `side_arcs[side_start[k]:side_start[k + 1]]`. A train's events stand in running order.
    """

    earliest: Ints
    latest: Ints
    scheduled: Ints
    weight: Floats
    train: Ints
    """For each event, an index into `train_names`."""
    section: Ints
    """For each event, an index into `section_names`."""
    area: Ints
    arcs: Ints
    side_start: Ints
    side_arcs: Ints
    penalty: Floats
    """For each choice, the price of its changed side."""
    train_names: tuple[str, ...]
    section_names: tuple[str, ...]

    def __post_init__(self) -> None:
        """Compiled code trusts these shapes and indices, wherever the problem came from."""
        count, choices = len(self.earliest), len(self.penalty)
        whole = (self.earliest, self.latest, self.scheduled, self.train, self.section, self.area)
        if any(array.shape != (count,) for array in (*whole, self.weight)):
            raise InputError("a problem's event arrays differ in length")
        if any(a.dtype.kind != "i" for a in (*whole, self.arcs, self.side_start, self.side_arcs)):
            raise InputError("a problem's times and indices are whole numbers")
        for arcs in (self.arcs, self.side_arcs):
            if arcs.ndim != 2 or arcs.shape[1] != 3:
                raise InputError("an arc is two events and a number of seconds")
            if len(arcs) and any(end.min() < 0 or end.max() >= count for end in arcs.T[:2]):
                raise InputError("an arc names an event that does not exist")
        start = self.side_start
        if self.penalty.ndim != 1 or start.shape != (2 * choices + 1,):
            raise InputError("every choice has two sides")
        if start[0] != 0 or start[-1] != len(self.side_arcs) or (start[1:] < start[:-1]).any():
            raise InputError("the choices' sides don't add up to their arcs")

    @property
    def event_count(self) -> int:
        return len(self.earliest)

    @property
    def choice_count(self) -> int:
        return len(self.penalty)


class Plan(Struct, frozen=True, eq=False, kw_only=True):
    """A time for each event and a side for each choice."""

    times: Ints
    changed: Flags
    cost: float
    bound: float | None = None
    """A proven lower bound on the cost of any plan, if there is one."""
    optimal: bool = False
