"""Counting tracks across the map: along a section, and at a station."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from wissel.arrays import Floats, Ints
from wissel.network.maps.courses import Course
from wissel.network.maps.layout import SAME_DIRECTION, TrackLayout, groups, unit
from wissel.network.maps.track_map import Use

_CUTS = (20, 200)
"""A section is counted across at least and at most so many times..."""
_CUT_EVERY_M = 100.0
"""...and between those, this often."""
_REACH_M = 200.0
"""The two tracks of a line may lie this far apart, as in the tubes of a tunnel."""
_NEXT_TRACK_M = 7.0
_NARROW_SHARE = 0.1
_NARROW_M = 200.0
"""A narrowing decides a section's count if it has that share of the section, and this length."""
_STATION_CUTS_M = np.arange(-200.0, 201, 50)
_LOOP_CUTS = 3
"""A station's track holds a train if so many cuts in a row meet it."""
_CROSSOVER_REACH_M = 1000.0


class SectionCount(NamedTuple):
    tracks: int
    single_m: float
    """How much of the section has one track."""


class Approach(NamedTuple):
    """A section as it is seen from one of its stations."""

    points: Floats
    """Its course, from the station on."""
    length_m: float
    usable: Ints
    """The pieces that its trains can use."""


class StationCount(NamedTuple):
    tracks: int
    crossover: bool | None
    """None where there is only one track."""


def count_section(layout: TrackLayout, course: Course, usable: Ints) -> SectionCount:
    """The running tracks among the `usable` pieces, where the section is narrowest.

    Trains can pass each other under way only if there are two tracks all along, so a wider
    stretch, such as a station's throat, adds nothing.
    """
    cuts = int(np.clip(course.length_m / _CUT_EVERY_M, *_CUTS))
    step_m = course.length_m / cuts
    cut, piece, offset = layout.across(
        *_along(course.points, np.linspace(step_m / 2, course.length_m - step_m / 2, cuts)),
        _REACH_M,
    )
    running = layout.use[piece] == Use.RUNNING
    counts = _per_cut(cut, layout.tracks[piece] * (running & np.isin(piece, usable)), cuts)
    # A flaw in the map can cut off one of two tracks, which must not make the line single.
    beside = running & (np.abs(offset) < _NEXT_TRACK_M) & ~layout.dead_end[piece]
    paired = np.bincount(cut[beside], minlength=cuts) > 1
    if paired.mean() > 1 - _NARROW_SHARE:
        counts = np.maximum(counts, 2 * paired)
    narrow = min(int(max(_NARROW_SHARE * cuts, _NARROW_M / step_m)), cuts // 2)
    return SectionCount(max(1, int(np.sort(counts)[narrow])), step_m * (counts < 2).sum())


def count_station(
    layout: TrackLayout, approaches: Sequence[Approach], *, terminus: bool
) -> StationCount:
    """The tracks on which trains can stand, and whether a train can cross between them.

    A siding counts if it is joined at both ends, as a passing loop is. A dead end counts only
    at a `terminus`, where trains start or end, and if it isn't tagged as a siding.
    """
    usable = np.concatenate([approach.usable for approach in approaches])
    reach_m = min(_CROSSOVER_REACH_M, *(approach.length_m / 2 for approach in approaches))
    levels: list[Floats] = []
    total, crossovers = 0, []
    for approach in approaches:
        (centre,), (heading,) = _along(approach.points, np.zeros(1))
        # Lines that cross at a station each have their own tracks; others share them.
        if any(abs(heading @ level) > SAME_DIRECTION for level in levels):
            continue
        levels.append(heading)
        points = centre + _STATION_CUTS_M[:, None] * heading
        cut, piece, _ = layout.across(points, np.tile(heading, (len(points), 1)), _REACH_M)
        use, through = layout.use[piece], ~layout.dead_end[piece]
        holds = np.isin(piece, usable) & (use != Use.CROSSOVER)
        holds &= through | (terminus & (use == Use.RUNNING))
        usable = np.setdiff1d(usable, piece)
        counts = _per_cut(cut, layout.tracks[piece] * holds, len(points))
        total += int(sliding_window_view(counts, _LOOP_CUTS).min(axis=1).max())
        abreast = piece[holds & (cut == counts.argmax())]
        if len(abreast) > 1:
            crossovers.append(_mostly_joined(layout, abreast, centre, reach_m))
    return StationCount(total, any(crossovers) if crossovers else None)


def _mostly_joined(layout: TrackLayout, abreast: Ints, centre: Floats, reach_m: float) -> bool:
    """Whether switches near the station join the tracks on both sides of its middle."""
    pieces = np.union1d(layout.near(centre, reach_m)[0], abreast)
    moves = np.column_stack((2 * pieces, 2 * pieces + 1)).ravel()
    ends = np.column_stack((layout.end[pieces], layout.start[pieces])).ravel()
    near = np.hypot(*(layout.at(ends) - centre).T) <= reach_m
    links = [(move, then) for move in moves[near].tolist() for then in layout.onward[move]]
    pairs = np.array(links, dtype=np.int64).reshape(-1, 2) // 2
    pairs = pairs[np.isin(pairs[:, 1], pieces)]
    group = groups(len(pieces), np.searchsorted(pieces, pairs))[np.searchsorted(pieces, abreast)]
    # Two tracks with a loop on one side are no pair that a train can cross between, so the
    # joined tracks must be all, or more than one track and its loop.
    largest = int(np.bincount(group).max())
    return largest == len(abreast) or largest > max(2, len(abreast) / 2)


def _along(points: Floats, distances: Floats) -> tuple[Floats, Floats]:
    """The points at these distances along a course, and its heading at each."""
    line = shapely.LineString(points)
    behind, here, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, (distances + shift).clip(0)))
        for shift in (-50, 0, 50)
    )
    return here, unit(ahead - behind)


def _per_cut(cut: Ints, tracks: Ints, cuts: int) -> Ints:
    return np.bincount(cut, tracks, cuts).astype(np.int64)
