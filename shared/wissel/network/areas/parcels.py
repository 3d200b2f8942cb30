"""Areas by station, as people give them, and by section, as the model needs them.

A section goes with the end that has fewer lines, so that borders lie at junctions. Sections that
meet at a station where orders can't change stay together.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from wissel.errors import InputError
from wissel.network.types import Network


class Parcels:
    """The smallest pieces that areas are made of: sections, with the stations that decide them."""

    def __init__(self, network: Network) -> None:
        self.sections_at: list[list[int]] = [[] for _ in network.stations]
        for index, section in enumerate(network.sections):
            self.sections_at[section.a].append(index)
            self.sections_at[section.b].append(index)
        self._network = network
        self.of_station: dict[int, int] = {}
        self.count = 0
        deciders = [min(section.a, section.b, key=self._claim) for section in network.sections]
        for station in deciders:
            if station not in self.of_station:
                self._gather(station)
                self.count += 1
        self.of_section = [self.of_station[station] for station in deciders]

    def neighbours(self, station: int) -> list[int]:
        sections = (self._network.sections[index] for index in self.sections_at[station])
        return [section.a + section.b - station for section in sections]

    def _claim(self, station: int) -> tuple[bool, int, int]:
        return self._network.stations[station].reorders, len(self.sections_at[station]), station

    def _gather(self, start: int) -> None:
        stations = self._network.stations
        todo = [start]
        while todo:
            station = todo.pop()
            self.of_station[station] = self.count
            if not stations[station].reorders:
                todo += [
                    other
                    for other in self.neighbours(station)
                    if not stations[other].reorders and other not in self.of_station
                ]


def with_areas(network: Network, areas: Sequence[str]) -> Network:
    """The network with each section in the area of the given name."""
    names = tuple(sorted(set(areas), key=_natural))
    index = {name: number for number, name in enumerate(names)}
    sections = tuple(
        replace(section, area=index[area])
        for section, area in zip(network.sections, areas, strict=True)
    )
    return replace(network, sections=sections, areas=names)


def assign_areas(network: Network, table: Mapping[str, str]) -> tuple[Network, list[str]]:
    """Apply a table of area names by station id; also returns warnings."""
    parcels = Parcels(network)
    stations = network.stations
    listed = {i: table[station.id] for i, station in enumerate(stations) if station.id in table}
    if not listed:
        raise InputError("the areas table names no station that trains serve on this day")
    nearest = _spread_out(parcels, listed)
    fallback = next(iter(listed.values()))
    votes: dict[int, Counter[str]] = defaultdict(Counter)
    for station, parcel in sorted(parcels.of_station.items()):
        votes[parcel][nearest.get(station, fallback)] += len(stations) if station in listed else 1
    winners = {parcel: count.most_common(1)[0][0] for parcel, count in votes.items()}
    network = with_areas(network, [winners[parcel] for parcel in parcels.of_section])

    warnings = [
        f"area {area} is left out: it gets no section, as borders lie only where orders can change"
        for area in sorted(set(table.values()) - set(network.areas))
    ]
    if missing := [station.name for station in stations if station.id not in table]:
        warnings.append(
            f"stations that it doesn't list join the nearest area: {len(missing)} in all, "
            f"such as {missing[0]}"
        )
    return network, warnings


def station_areas(network: Network) -> list[int]:
    """Each station's area, such that `assign_areas` gives the same sections back."""
    parcels = Parcels(network)
    areas = [section.area for section in network.sections]
    of_parcel = dict(zip(parcels.of_section, areas, strict=True))
    return [
        of_parcel[parcels.of_station[station]]
        if station in parcels.of_station
        else Counter(areas[index] for index in sections).most_common(1)[0][0]
        for station, sections in enumerate(parcels.sections_at)
    ]


def _spread_out(parcels: Parcels, listed: dict[int, str]) -> dict[int, str]:
    """For every station that a line leads to, the area of the nearest listed one."""
    areas = dict(listed)
    queue = deque(listed)
    while queue:
        station = queue.popleft()
        for other in parcels.neighbours(station):
            if other not in areas:
                areas[other] = areas[station]
                queue.append(other)
    return areas


def _natural(name: str) -> tuple[str, str]:
    """Sorts 9 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
