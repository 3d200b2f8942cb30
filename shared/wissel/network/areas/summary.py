"""Figures by which to judge a split into areas."""

import itertools
from collections import Counter
from typing import NamedTuple

from wissel.network.types import Network


class AreaSummary(NamedTuple):
    name: str
    sections: int
    traffic_share: float
    """Its part of all legs."""
    trains_in: int
    """How often a train comes in from another area."""
    busiest_station: str


def summarise_areas(network: Network) -> list[AreaSummary]:
    area_of = [section.area for section in network.sections]
    legs: Counter[int] = Counter()
    entries: Counter[int] = Counter()
    for train in network.trains:
        legs.update(train.sections)
        visited = (area for area, _ in itertools.groupby(area_of[i] for i in train.sections))
        entries.update(itertools.islice(visited, 1, None))
    traffic: list[Counter[int]] = [Counter() for _ in network.areas]
    for index, section in enumerate(network.sections):
        traffic[section.area].update({section.a: legs[index], section.b: legs[index]})
    return [
        AreaSummary(
            name=name,
            sections=area_of.count(area),
            traffic_share=round(traffic[area].total() / (2 * legs.total()), 4),
            trains_in=entries[area],
            busiest_station=network.stations[traffic[area].most_common(1)[0][0]].name,
        )
        for area, name in enumerate(network.areas)
    ]
