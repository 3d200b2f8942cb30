"""The lines that look like single track, since opposing trains meet only in stations.

That is a hint and never a fact: a double-track timetable may happen to look the same.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.network.doubts import Doubt
from wissel.network.inference.timeline import Timeline
from wissel.network.types import Network

_MEETS = 3
_SLIPS = 0.02
"""So small a share of a section's trains may meet under way by a slip in the data."""
_GUESSED_S = 180
"""An inferred passing time may be this far off."""
_APART, _LONG_S = 4, 600
"""A branch on which trains never meet is named if it has so many each way, and takes so long."""


def likely_single(network: Network, timeline: Timeline) -> list[Doubt]:
    """A doubt for each such line whose tracks are assumed, those with the most meets first."""
    sections, legs = network.sections, timeline.legs()
    assumed = np.array([section.source == "assumed" for section in sections])
    legs = legs[assumed[timeline.section[legs]]]
    each_way = np.bincount(timeline.way()[legs], minlength=2 * len(sections)).reshape(-1, 2)
    under_way = np.bincount(timeline.section[meeting_legs(timeline, legs)], minlength=len(sections))
    clear = assumed & (under_way <= _SLIPS * each_way.sum(axis=1)) & (each_way.min(axis=1) > 0)
    meets = _meets_in_stations(timeline, len(network.stations))
    lines_at = np.bincount([end for section in sections for end in (section.a, section.b)])
    seconds = timeline.arrival[legs + 1] - timeline.departure[legs]
    total_s = np.bincount(timeline.section[legs], seconds, len(sections))
    running = total_s / np.maximum(each_way.sum(axis=1), 1)
    found = []
    for stations, line in _lines(network):
        last = -1
        for is_clear, group in itertools.groupby(clear[line].tolist()):
            first, last = last + 1, last + len(list(group))
            count = int(meets[stations[first + 1 : last + 1]].sum())
            part = line[first : last + 1]
            ends = stations[first], stations[last + 1]
            branch = len(part) == len(line) or any(lines_at[end] == 1 for end in ends)
            unused = branch and each_way[part].min() >= _APART and running[part].sum() >= _LONG_S
            if is_clear and (count >= _MEETS or unused):
                found.append((count, stations[first : last + 2]))
    found.sort(key=lambda item: -item[0])
    return [_doubt(network, stations, meets) for _, stations in found]


def meeting_legs(timeline: Timeline, legs: Ints, rounding_s: int = 0) -> Ints:
    """One leg for each two opposing trains that surely meet between stations.

    `rounding_s` is how far off the times that the feed lists may be.
    """
    first, second = timeline.close_pairs(legs, timeline.section, 0)
    opposing = timeline.forward[first] != timeline.forward[second]
    first, second = first[opposing], second[opposing]
    timed: Flags = timeline.listed & np.roll(timeline.listed, -1)
    depth = np.minimum(
        timeline.arrival[first + 1] - timeline.departure[second],
        timeline.arrival[second + 1] - timeline.departure[first],
    )
    slack = np.where(timed[first] & timed[second], rounding_s, _GUESSED_S)
    running = timeline.arrival[first + 1] - timeline.departure[first]
    meeting: Ints = first[depth > np.minimum(slack, running // 2)]
    return meeting


def _meets_in_stations(timeline: Timeline, stations: int) -> Ints:
    """How often two trains stand in each station together, to leave in opposite directions."""
    calls = np.flatnonzero((timeline.section >= 0) & (np.roll(timeline.section, 1) >= 0))
    calls = calls[timeline.listed[calls]]
    calls = calls[np.argsort((timeline.station[calls] << 32) + timeline.arrival[calls])]
    first, second = calls[:-1], calls[1:]
    meet = timeline.section[first] == timeline.section[second - 1]
    meet &= timeline.station[first] == timeline.station[second]
    meet &= timeline.arrival[second] <= timeline.departure[first]
    return np.bincount(timeline.station[first[meet]], minlength=stations)


def _lines(network: Network) -> Iterator[tuple[list[int], list[int]]]:
    """The stations and sections from each junction or terminus to the next."""
    around: dict[int, dict[int, int]] = defaultdict(dict)
    for index, section in enumerate(network.sections):
        around[section.a][index], around[section.b][index] = section.b, section.a
    seen: set[int] = set()
    for start in sorted(around, key=lambda station: len(around[station]) == 2):
        for index in around[start]:
            stations, line = [start], []
            while index not in seen:
                seen.add(index)
                line.append(index)
                stations.append(here := around[stations[-1]][index])
                if len(around[here]) == 2:
                    index = sum(around[here]) - index
            if line:
                yield stations, line


def _doubt(network: Network, line: list[int], meets: Ints) -> Doubt:
    stations = [network.stations[index] for index in line]
    loops = [network.stations[index].name for index in line[1:-1] if meets[index]]
    shown = ", ".join(loops[:4]) + (f" and {len(loops) - 4} more" if len(loops) > 4 else "")
    why = f"meet only in stations ({shown})" if loops else "never meet on it"
    text = f"{stations[0].name} to {stations[-1].name} looks single: opposing trains {why}"
    sections = tuple((a.id, b.id) for a, b in itertools.pairwise(stations))
    return Doubt("single", text, (stations[0].id, stations[-1].id), sections)
