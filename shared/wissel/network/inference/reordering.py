"""The stations at which trains can change their order."""

from collections.abc import Sequence

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.network.inference.timeline import Timeline
from wissel.network.inference.tracks import crossings
from wissel.network.types import Section


def layout_points(timeline: Timeline, sections: Sequence[Section], stations: int) -> Flags:
    """Junctions, termini, reversals, changes in the number of tracks, and express stops."""
    ends = np.array([(section.a, section.b) for section in sections]).ravel()
    tracks = np.repeat([section.tracks for section in sections], 2)
    points: Flags = np.bincount(ends, minlength=stations) != 2
    points[ends[np.bincount(ends, tracks, stations)[ends] != 2 * tracks]] = True

    inbound = np.roll(timeline.section, 1)
    turns = (timeline.section < 0) | (inbound < 0) | (inbound == timeline.section)
    express = timeline.stops & ~(np.roll(timeline.stops, 1) & np.roll(timeline.stops, -1))
    points[timeline.station[turns | express]] = True
    return points


def planned_points(timeline: Timeline, track: Ints, counts: Ints) -> Ints:
    """Where the timetable itself has trains overtake, meet, change track, couple or part."""
    section = timeline.section
    through = np.flatnonzero((section >= 0) & (np.roll(section, 1) >= 0))
    single = counts[section] == 1
    # Even tracks run from `a` to `b`, so a track's number depends on the section's direction.
    side = np.where(timeline.forward | single, track, track ^ 1)
    changes = side[through] != side[through - 1]
    parts = timeline.leader[through] != timeline.leader[through - 1] + 1
    under_way, _ = crossings(timeline, track)
    calls = (
        through[changes | parts],
        under_way,
        under_way + 1,
        _shared_visits(timeline, through, track),
    )
    return np.unique(timeline.station[np.concatenate(calls)])


def _shared_visits(timeline: Timeline, through: Ints, track: Ints) -> Ints:
    """The calls during which another train on the same track overtakes or meets this one."""
    through = through[timeline.leader[through] == through]
    # Name a track by its number on the lower of the station's two sections.
    lower = np.where(
        timeline.section[through] < timeline.section[through - 1], through, through - 1
    )
    place = (timeline.station[through] << 6) + track[lower]
    order = np.lexsort((timeline.departure[through - 1], timeline.arrival[through], place))
    calls, place = through[order], place[order]
    first, second = calls[:-1], calls[1:]
    meets = timeline.section[first] != timeline.section[second]
    together = timeline.arrival[second] <= timeline.departure[first]
    leaves = (timeline.departure << 32) + np.roll(timeline.arrival, -1)
    overtakes = leaves[second] < leaves[first]
    shared: Ints = first[(place[:-1] == place[1:]) & together & (meets | overtakes)]
    return shared
