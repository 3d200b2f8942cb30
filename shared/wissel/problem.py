"""One control step, free of railway detail, and its answer (the paper's section 2.1)."""

from typing import Final

from msgspec import Struct

from wissel.arrays import Flags, Floats, Ints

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
