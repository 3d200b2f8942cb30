"""Rough losses to a crossing train's passengers, in passenger minutes, to choose measures by."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from wissel.arrays import Floats, Ints
from wissel.measures.crossings import Crossing
from wissel.measures.outlook import Outlook

_CAP_MIN: Final = 60
_NEXT_TRAIN_MIN: Final = 25
"""How long people usually wait for another train, once trains run again."""


class Losses:
    """For the crossings of one line. A cut's loss is `before`, `through` and `after` together."""

    def __init__(self, outlook: Outlook, found: Sequence[Crossing]) -> None:
        people, self._journeys = outlook.legs.passengers, {}
        board, alight = people.board // 2, people.alight // 2
        trains = outlook.legs.train[[crossing.run.start for crossing in found]]
        own = np.flatnonzero(
            np.isin(outlook.legs.train[board], trains) | np.isin(outlook.legs.train[alight], trains)
        )
        for crossing in found:
            run = crossing.run
            on = own[np.isin(board[own], run) | np.isin(alight[own], run)]
            # Someone who stays seated from or to another trip is on board for the rest of this one.
            first = np.where(np.isin(board[on], run), board[on], run.start)
            last = np.where(np.isin(alight[on], run), alight[on], run.stop - 1)
            self._journeys[run.start] = first, last, people.count[on]
        riders = np.mean([count.sum() for _, _, count in self._journeys.values()])
        self._scale = 100 / max(float(riders), 1e-9)
        self.usual_load = 100
        """Losses are scaled so that the line's usual train carries this many people in all."""

    def before(self, crossing: Crossing, start: int) -> int:
        """To those who would have got off between the cut's start and the blockage."""
        _, last, count = self._of(crossing)
        return self._stranded(crossing, count[(last >= start) & (last < crossing.blocked.start)])

    def through(self, crossing: Crossing) -> int:
        """To those who would have gone through the blockage."""
        first, last, count = self._of(crossing)
        crosses = (first < crossing.blocked.stop) & (last >= crossing.blocked.start)
        return self._stranded(crossing, count[crosses])

    def after(self, crossing: Crossing, end: int) -> int:
        """To those who would have got on between the blockage and the cut's end."""
        first, _, count = self._of(crossing)
        return self._stranded(crossing, count[(first >= crossing.blocked.stop) & (first < end)])

    def waiting(self, crossing: Crossing) -> int:
        """To all who get off beyond the blockage, if the train waits for its end."""
        _, last, count = self._of(crossing)
        people = float(count[last >= crossing.blocked.start].sum()) * self._scale
        return round(people * min(crossing.wait_s / 60, _CAP_MIN))

    def riders(self, crossing: Crossing) -> tuple[int, int]:
        """How many travel only before the blockage, and how many only after it."""
        first, last, count = self._of(crossing)
        sides = last < crossing.blocked.start, first >= crossing.blocked.stop
        before, after = (1 + round(count[side].sum() * self._scale) for side in sides)
        return before, after

    def _of(self, crossing: Crossing) -> tuple[Ints, Ints, Floats]:
        return self._journeys[crossing.run.start]

    def _stranded(self, crossing: Crossing, count: Floats) -> int:
        minutes = min(crossing.wait_s / 60 + _NEXT_TRAIN_MIN, _CAP_MIN)
        return round(float(count.sum()) * self._scale * minutes)
