"""A problem's events in blocks: the least pieces that an area or a strip can be made of.

A block is a section, or several that one choice holds events back on. So every choice belongs to
one block, and so to one area, as the paper's equation 6 requires. Places don't join blocks: every
station would tie its sections together, and a whole country would become one block. Each place is
given to one area instead, which alone decides its handovers.
"""

import heapq
from collections import defaultdict

import numpy as np

from wissel.arrays import Ints, ranges
from wissel.problem import Problem


def renumber(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct ones of these indices, and each one's place among them. Quicker than sorting."""
    is_used = np.bincount(numbers) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[numbers]


class Members:
    """The items of each block."""

    def __init__(self, block_of_item: Ints, block_count: int) -> None:
        # numpy sorts narrow integers in linear time.
        narrow = block_of_item.astype(np.min_scalar_type(block_count))
        self._items = np.argsort(narrow, kind="stable")
        self._counts = np.bincount(block_of_item, minlength=block_count)
        self._starts = np.cumsum(self._counts) - self._counts

    def of(self, blocks: Ints) -> Ints:
        """The items of these blocks, in rising order."""
        return np.sort(self._items[ranges(self._starts[blocks], self._counts[blocks])])


class Blocks:
    """The blocks of a problem that has events. An arc belongs to the block of its target."""

    def __init__(self, problem: Problem) -> None:
        areas, area_rank = np.unique(problem.area, return_inverse=True)
        section_count = int(problem.section.max()) + 1
        pieces, piece = np.unique(area_rank * section_count + problem.section, return_inverse=True)
        piece_of_choice, block_of_piece = _join_pieces(problem, piece, len(pieces))
        first_piece, block_of_piece = np.unique(block_of_piece, return_inverse=True)
        block, count = block_of_piece[piece], len(first_piece)

        self.area: Ints = areas[pieces[first_piece] // section_count]
        """For each block its area. A choice that spans areas brings its sections into one."""
        self.area_of_event: Ints = self.area[block]
        self.events = Members(block, count)
        self.arcs = Members(block[problem.arcs[:, 1]], count)
        self.arcs_from = Members(block[problem.arcs[:, 0]], count)
        """The fixed arcs by the block of their source."""
        self.stays = Members(problem.stays[:, 0], len(problem.place_tracks))
        """The stays by their place."""
        self.entries = Members(block[problem.stays[:, 1]], count)
        """The stays by the block from which they are entered."""
        self.of_event: Ints = block
        self.choices = Members(block_of_piece[piece_of_choice], count)
        self.area_of_place = _areas_of_places(problem, self.area_of_event)
        self._sections: list[int] = np.bincount(block_of_piece).tolist()
        self._following: dict[int, list[int]] = defaultdict(list)
        sources, targets = _distinct(block[problem.arcs[:, 0]], block[problem.arcs[:, 1]])
        for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
            self._following[source].append(target)

    def beyond(self, own: Ints, depth: int) -> Ints:
        """The other blocks that trains enter within `depth` sections after leaving these."""
        reached = set(own.tolist())
        waiting = [(0, block) for block in sorted(reached)]
        strip = []
        while waiting and waiting[0][0] < depth:
            distance, block = heapq.heappop(waiting)
            for following in self._following[block]:
                if following not in reached:
                    reached.add(following)
                    strip.append(following)
                    heapq.heappush(waiting, (distance + self._sections[following], following))
        return np.array(strip, np.int64)


def _areas_of_places(problem: Problem, area_of_event: Ints) -> Ints:
    """For each place, the area from which most of its stays enter it."""
    place, enter = problem.stays[:, 0], problem.stays[:, 1]
    areas, rank = np.unique(area_of_event[enter], return_inverse=True)
    if not len(areas):
        return np.full(len(problem.place_tracks), area_of_event[0])
    votes = np.bincount(place * len(areas) + rank, minlength=len(problem.place_tracks) * len(areas))
    winners: Ints = areas[votes.reshape(-1, len(areas)).argmax(axis=1)]
    return winners


def _join_pieces(problem: Problem, piece: Ints, piece_count: int) -> tuple[Ints, Ints]:
    """A piece for each choice, and for each piece one that stands for its block."""
    first_arc, arc_counts = problem.side_start[:-1:2], np.diff(problem.side_start[::2])
    targets = piece[problem.side_arcs[:, 1]]
    of_choice = np.zeros(problem.choice_count, np.int64)
    of_choice[arc_counts > 0] = targets[first_arc[arc_counts > 0]]
    ones, others = _distinct(np.repeat(of_choice, arc_counts), targets)
    least = np.arange(piece_count)
    while (least[ones] != least[others]).any():
        lower = np.minimum(least[ones], least[others])
        np.minimum.at(least, ones, lower)
        np.minimum.at(least, others, lower)
        least = least[least]
    return of_choice, least


def _distinct(ones: Ints, others: Ints) -> tuple[Ints, Ints]:
    """Each pair of unequal numbers once."""
    pairs = np.sort((ones << 32 | others)[ones != others])
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return pairs >> 32, pairs & 0xFFFFFFFF
