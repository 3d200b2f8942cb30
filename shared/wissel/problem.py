"""One control step, free of railway detail, and its answer (the paper's section 2.1)."""

from typing import Final

import numpy as np
from msgspec import Struct, field

from wissel.arrays import Flags, Floats, Ints
from wissel.errors import InputError

NO_LATEST: Final = 2**40
"""The `latest` of an event that may be arbitrarily late."""
PRICE_STEP: Final = 1 / 8
"""Weights and penalties that are multiples of this add up exactly, so the search prunes sharply."""
_MOST_MARGIN: Final = 2**40


def no_handovers() -> Ints:
    return np.empty((0, 2), np.int64)


class Problem(Struct, frozen=True, eq=False, kw_only=True, weakref=True):
    """Events, the arcs between them, and choices between two sets of arcs.

    An arc is a row `(a, b, s)` and means `time[b] >= time[a] + s`. Choice `c` has two sides:
    side `2 * c` is the planned one and side `2 * c + 1` the changed one. Side `k` has the arcs
    `side_arcs[side_start[k]:side_start[k + 1]]`. A train's events stand in running order.

    A place, such as a station, has a number of equal tracks. A stay is a row `(place, enter, leave,
    margin)`: it takes one of those tracks from the event `enter` until `margin` seconds after the
    event `leave`, which is never earlier. A place never has more stays at once than tracks.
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
    place_tracks: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    place_names: tuple[str, ...] = ()
    stays: Ints = field(default_factory=lambda: np.empty((0, 4), np.int64))
    tolerance: float = 0.0
    """A gain in cost below this isn't looked for, and doesn't count against a proof."""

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
        self._check_room()

    def _check_room(self) -> None:
        tracks, stays = self.place_tracks, self.stays
        if tracks.shape != (len(self.place_names),) or tracks.dtype.kind != "i":
            raise InputError("every place has a name and a whole number of tracks")
        if tracks.min(initial=1) < 1:
            raise InputError("a place has at least one track")
        if stays.ndim != 2 or stays.shape[1] != 4 or stays.dtype.kind != "i":
            raise InputError("a stay is a place, two events and a number of seconds")
        if not len(stays):
            return
        place, enter, leave, margin = stays.T
        if place.min() < 0 or place.max() >= len(tracks):
            raise InputError("a stay names a place that does not exist")
        if any(end.min() < 0 or end.max() >= self.event_count for end in (enter, leave)):
            raise InputError("a stay names an event that does not exist")
        if margin.min() < 1 or margin.max() > _MOST_MARGIN:
            raise InputError(f"a stay's margin is from 1 to {_MOST_MARGIN} seconds")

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
    handovers: Ints = field(default_factory=no_handovers)
    """Rows of two stays at one place: the second enters only when the first has freed its track.

    With the sides, they keep every place within its tracks under any further delay. A plan from a
    file has none; `wissel.solvers.handovers_at` finds them from its times.
    """
