"""The station tracks that are left for trains that turn or wait during a blockage."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wissel.measures.outlook import Outlook


class Standing(NamedTuple):
    """A train that has a track at a station, from the minute `first` until the minute `last`."""

    station: int
    first: int
    last: int


class Platforms:
    """Lines are planned one after another, and each takes from what the earlier ones left."""

    def __init__(self, outlook: Outlook, sections: Sequence[int], until: int) -> None:
        legs = outlook.legs
        self.until = until
        """When the blockage ends."""
        self._taken: dict[int, list[Standing]] = defaultdict(list)
        self._tracks = np.array([station.tracks or 1 for station in legs.network.stations])
        if legs.room is None:
            self._tracks[:] = legs.count
            return
        self._tracks[legs.room.has_no_passing] = 1
        # Trains that the blockage doesn't stop need a track to get by.
        stopped = np.isin(legs.train, legs.train[np.isin(legs.section, sections)])
        during = (legs.scheduled >= outlook.now) & (legs.scheduled < until)
        others = np.bincount(
            legs.station[during & ~np.repeat(stopped, 2)], minlength=len(self._tracks)
        )
        self._tracks = np.maximum(self._tracks - (others > 0), 1)

    def free(self, station: int, minute: int) -> int:
        present = sum(each.first <= minute < each.last for each in self._taken[station])
        return max(0, int(self._tracks[station]) - present)

    def take(self, standing: Standing) -> None:
        self._taken[standing.station].append(standing)
