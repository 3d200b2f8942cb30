"""A map's lines as pieces of track that are joined at their ends.

All lines are laid end to end, so that one number, a *chainage* in metres, names any spot on the
map. A *piece* is the track between two joints. Run along its line it is the *move* `2 * piece`,
and against it the move `2 * piece + 1`.
"""

import numpy as np
import shapely

from wissel.arrays import Flags, Floats, Ints, spans
from wissel.errors import InputError
from wissel.network.maps.track_map import Plane, TrackMap

SAME_DIRECTION = 0.8
"""Two headings are alike if the cosine of their angle is above this."""
_TOUCH_M = 1.0
"""A line that ends this close to another joins it. Tracks side by side are 3.5 m or more apart."""
_GAP_M = 30.0
"""Two ends that point at each other are joined over this distance."""
_HEADING_M = 10.0
_BETWEEN_LINES_M = 10.0
_STRAIGHT_ON = np.cos(np.radians(60))
_DEAD_END_M = 1000.0
_MAX_ENDS_A_HECTARE = 1000


class TrackLayout:
    """Where the tracks lie on a plane, and from which a train can run on to which."""

    def __init__(self, track_map: TrackMap, plane: Plane) -> None:
        track_map = track_map.in_short_steps()
        # Column by column, or each interpolation would first copy the whole map.
        self.points = np.asfortranarray(plane.metres(track_map.points))
        line = track_map.line
        steps = np.hypot(*np.diff(self.points, axis=0).T)
        steps[np.diff(line) > 0] = _BETWEEN_LINES_M
        self.chainage: Floats = np.concatenate(([0], np.cumsum(steps)))
        first = np.flatnonzero(np.diff(line, prepend=-1))
        last = np.append(first[1:], len(line)) - 1
        self._line_start, self._line_end = self.chainage[first], self.chainage[last]
        _check_density(track_map.name, self.points[np.append(first, last)])
        self._lines = np.asarray(shapely.linestrings(self.points, indices=line))
        self._tree = shapely.STRtree(self._lines)

        cuts, joint = self._joints(np.append(first, last))
        owner = self._line_at(cuts)
        piece = np.flatnonzero((np.diff(owner) == 0) & (np.diff(cuts) > _TOUCH_M))
        self.start, self.end = cuts[piece], cuts[piece + 1]
        """Each piece's two chainages."""
        self.use, self.tracks = track_map.use[owner[piece]], track_map.tracks[owner[piece]]
        self.joints = np.column_stack((joint[piece], joint[piece + 1])).ravel()
        """The joint at which each move begins."""
        self.onward, self.backward = self._connections()
        """For each move, the moves that go on from its end, and those that need a reversal."""
        self.dead_end = self._dead_ends()
        """Whether each piece leads only to buffer stops, one way or the other."""

    def at(self, chainage: Floats) -> Floats:
        """The points at these chainages."""
        x, y = self.points.T
        return np.column_stack(
            (np.interp(chainage, self.chainage, x), np.interp(chainage, self.chainage, y))
        )

    def heading(self, chainage: Floats) -> Floats:
        """The direction of the line at each chainage, as a vector of length one."""
        line = self._line_at(chainage)
        behind = self.at(np.maximum(chainage - _HEADING_M, self._line_start[line]))
        return unit(self.at(np.minimum(chainage + _HEADING_M, self._line_end[line])) - behind)

    def near(self, point: Floats, radius_m: float) -> tuple[Ints, Floats, Floats]:
        """The pieces within a radius, the chainage of each one's nearest spot, and its distance."""
        centre = shapely.Point(point)
        lines = np.sort(self._tree.query(centre, "dwithin", radius_m))
        pieces = spans(
            np.searchsorted(self.start, self._line_start[lines]),
            np.searchsorted(self.start, self._line_end[lines]),
        )
        line = self._line_at(self.start[pieces])
        spots = self._line_start[line] + shapely.line_locate_point(self._lines[line], centre)
        spots = np.clip(spots, self.start[pieces], self.end[pieces])
        distances = np.hypot(*(self.at(spots) - point).T)
        within = distances <= radius_m
        return pieces[within], spots[within], distances[within]

    def across(self, points: Floats, headings: Floats, reach_m: float) -> tuple[Ints, Ints, Floats]:
        """The tracks that lie beside each point and run roughly along its heading.

        Gives, for each such track, the point's index, the piece, and the metres to the left.
        """
        left = headings[:, ::-1] * (-1, 1)
        cuts = np.asarray(
            shapely.linestrings(np.stack((points - reach_m * left, points + reach_m * left), 1))
        )
        cut, line = self._tree.query(cuts, "intersects")
        meetings = shapely.intersection(cuts[cut], self._lines[line])
        spots, meeting = shapely.get_coordinates(meetings, return_index=True)
        cut, line = cut[meeting], line[meeting]
        along = shapely.line_locate_point(self._lines[line], shapely.points(spots))
        chainage = self._line_start[line] + along
        piece = np.searchsorted(self.start, chainage, side="right") - 1
        beside = np.abs((self.heading(chainage) * headings[cut]).sum(axis=1)) > SAME_DIRECTION
        beside &= (piece >= 0) & (chainage <= self.end[piece])
        offsets = ((spots - points[cut]) * left[cut]).sum(axis=1)
        order = np.lexsort((offsets, cut))
        order = order[beside[order]]
        # A line that is drawn twice is one track.
        repeated = np.diff(cut[order], prepend=-1) == 0
        order = order[~repeated | (np.diff(offsets[order], prepend=0) > _TOUCH_M / 2)]
        return cut[order], piece[order], offsets[order]

    def _line_at(self, chainage: Floats) -> Ints:
        return np.searchsorted(self._line_start, chainage + _TOUCH_M, side="right") - 1

    def _joints(self, ends: Ints) -> tuple[Floats, Ints]:
        """The chainages at which lines end or meet, in order, and each one's joint.

        `ends` are the lines' first points, and then their last. Lines that merely cross, as on a
        bridge, aren't joined.
        """
        centimetres = np.rint(100 * self.points) @ (1, 1j)
        _, spot, sharing = np.unique(centimetres, return_inverse=True, return_counts=True)
        vertices = np.union1d(ends, np.flatnonzero(sharing[spot] > 1))
        loose = ends[sharing[spot[ends]] == 1]
        tips = np.asarray(shapely.points(self.points[loose]))
        tip, line = self._tree.query(tips, "dwithin", _TOUCH_M)
        other = line != self._line_at(self.chainage[loose[tip]])
        tip, line = tip[other], line[other]
        touches = self._line_start[line] + shapely.line_locate_point(self._lines[line], tips[tip])

        cuts = np.concatenate((self.chainage[vertices], touches))
        order = np.argsort(cuts, kind="stable")
        cuts, joint = cuts[order], np.concatenate((spot[vertices], spot[loose[tip]]))[order]
        close = np.flatnonzero(np.diff(cuts) <= _TOUCH_M)
        facing = spot[self._facing(np.delete(loose, tip))]
        same = np.concatenate((np.column_stack((joint[close], joint[close + 1])), facing))
        return cuts, groups(len(sharing), same)[joint]

    def _facing(self, ends: Ints) -> Ints:
        """The pairs among these end points between which a bit of one track seems to be missing."""
        chainage = self.chainage[ends]
        begins = chainage == self._line_start[self._line_at(chainage)]
        outward = self.heading(chainage) * np.where(begins, -1, 1)[:, None]
        tips = np.asarray(shapely.points(self.points[ends]))
        one, other = shapely.STRtree(tips).query(tips, "dwithin", _GAP_M)
        gap = self.points[ends[other]] - self.points[ends[one]]
        aside = np.abs((gap[:, ::-1] * (-1, 1) * outward[one]).sum(axis=1))
        facing = ((outward[one] * outward[other]).sum(axis=1) < -0.9) & (aside < 2 * _TOUCH_M)
        return np.column_stack((ends[one[facing]], ends[other[facing]]))

    def _connections(self) -> tuple[list[list[int]], list[list[int]]]:
        reach = np.minimum(self.end - self.start, _HEADING_M)
        begins = np.column_stack((self.start, self.end)).ravel()
        inward = np.column_stack((self.start + reach, self.end - reach)).ravel()
        leaving = unit(self.at(inward) - self.at(begins))
        moves = np.arange(len(begins))
        order = np.argsort(self.joints, kind="stable")
        low = np.searchsorted(self.joints[order], self.joints[moves ^ 1])
        high = np.searchsorted(self.joints[order], self.joints[moves ^ 1], side="right")
        move, then = np.repeat(moves, high - low), order[spans(low, high)]
        # Where only two pieces meet, a kink is rough drawing.
        straight = -(leaving[move ^ 1] * leaving[then]).sum(axis=1) > _STRAIGHT_ON
        straight |= (high - low == 2)[move] & (then != move ^ 1)
        lists: tuple[list[list[int]], ...] = ([[] for _ in moves], [[] for _ in moves])
        for one, other, ahead in zip(move.tolist(), then.tolist(), straight.tolist(), strict=True):
            lists[ahead][one].append(other)
        return lists[True], lists[False]

    def _dead_ends(self) -> Flags:
        lengths = np.repeat(self.end - self.start, 2).tolist()
        beyond = np.full(len(lengths), np.inf)
        open_ways = [len(moves) for moves in self.onward]
        ending = [move for move, count in enumerate(open_ways) if not count]
        for move in ending:
            beyond[move] = max((lengths[m] + beyond[m] for m in self.onward[move]), default=0)
            for reverse in self.onward[move ^ 1]:
                open_ways[reverse ^ 1] -= 1
                if not open_ways[reverse ^ 1]:
                    ending.append(reverse ^ 1)
        short = beyond + lengths < _DEAD_END_M
        dead: Flags = short[::2] | short[1::2]
        return dead


def unit(vectors: Floats) -> Floats:
    """Each row scaled to length one; a row of zeros stays."""
    scaled: Floats = vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None]
    return scaled


def groups(count: int, pairs: Ints) -> Ints:
    """For each of `count` things, the lowest one to which a chain of `pairs` leads from it."""
    group = np.arange(count)
    while (group[pairs[:, 0]] != group[pairs[:, 1]]).any():
        ends = group[pairs]
        np.minimum.at(group, ends.max(axis=1), ends.min(axis=1))
        while (group[group] != group).any():
            group = group[group]
    return group


def _check_density(name: str, ends: Floats) -> None:
    """Ends that are heaped up would all have to be compared with each other."""
    _, counts = np.unique(np.floor(ends / 100) @ (1, 1j), return_counts=True)
    if counts.max() > _MAX_ENDS_A_HECTARE:
        raise InputError(
            f"{name}: more than {_MAX_ENDS_A_HECTARE:,} lines end within 100 m of each other, the "
            "limit; are its coordinates rounded, or its lines repeated?"
        )
