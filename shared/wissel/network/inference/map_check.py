"""Single track on a map, checked against the timetable: trains can't meet under way on it."""

from collections.abc import Sequence

import numpy as np

from wissel.network.doubts import Doubt
from wissel.network.inference.hops import Pair
from wissel.network.inference.single_track import meeting_legs
from wissel.network.inference.timeline import Timeline
from wissel.network.timetable import SectionRule
from wissel.network.types import Network

_ROUNDING_S = 60
"""In a feed of whole minutes, trains that meet in a station can seem to meet this far outside."""
_MEETS, _SLIPS = 3, 0.02
"""Fewer meets than this number, or than this share of a section's trains, are slips in the data."""
_MANY = 5


def check_single_track(
    timeline: Timeline, sections: Sequence[Pair], mapped: dict[Pair, SectionRule]
) -> dict[Pair, SectionRule]:
    """The map's rules, with two tracks where it has one but trains regularly meet under way."""
    single = np.array([key in mapped and mapped[key].tracks == 1 for key in sections])
    legs = timeline.legs()
    legs = legs[single[timeline.section[legs]]]
    trains, meets = (
        np.bincount(timeline.section[some], minlength=len(sections))
        for some in (legs, meeting_legs(timeline, legs, _ROUNDING_S))
    )
    # Where only a few trains run, one meet is the rule.
    regular = (meets >= np.minimum(_MEETS, trains / 4)) & (meets > _SLIPS * trains)
    overruled = (sections[index] for index in np.flatnonzero(regular).tolist())
    return mapped | {key: mapped[key]._replace(tracks=2, source="timetable") for key in overruled}


def overruled_doubts(network: Network, mapped: dict[Pair, SectionRule]) -> list[Doubt]:
    """A doubt for each section that `check_single_track` has widened, unless a table settles it."""
    doubts = []
    for section in network.sections:
        if section.source == "timetable" and (section.a, section.b) in mapped:
            a, b = network.stations[section.a], network.stations[section.b]
            text = (
                f"{a.name} to {b.name}: the map shows single track, but trains regularly meet on "
                "it, perhaps in a loop or on a double stretch; it is taken to be double"
            )
            doubts.append(Doubt("crossing", text, (), ((a.id, b.id),)))
    if len(doubts) >= max(_MANY, len(mapped) / 4):
        text = (
            f"the timetable contradicts the map on {len(doubts):,} of {len(mapped):,} sections; "
            "if the map has one line for each route, not for each track, don't use it"
        )
        doubts.insert(0, Doubt("crossing", text))
    return doubts
