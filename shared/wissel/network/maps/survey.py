"""A map laid over a feed: the answers that inference asks of it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from msgspec.structs import replace

from wissel.arrays import Floats, Ints
from wissel.errors import InputError
from wissel.network.doubts import Doubt
from wissel.network.inference.hops import find_hops
from wissel.network.maps.counting import Approach, SectionCount, count_section, count_station
from wissel.network.maps.courses import STATION_REACH_M, Course, CourseFinder, Site
from wissel.network.maps.layout import TrackLayout
from wissel.network.maps.track_map import Plane, TrackMap, Use
from wissel.network.timetable import SectionRule, StationRule, Timetable
from wissel.network.types import Network, Section, Station

_DETOUR = 1.5
"""A way on the map is believed up to this many times the straight distance..."""
_WINDING_DETOUR = 4.0
_WINDING_SPEED = 30.0
"""...and up to that many, if trains needn't do more than this many metres a second on it."""
_SHAPE_TOLERANCE_M = 15.0
_BOTTLENECK_M = 500.0
"""This much single track in a section that counts as double is worth a doubt."""


class _MappedSection(NamedTuple):
    course: Course
    usable: Ints
    counted: SectionCount


class Surveyed(NamedTuple):
    network: Network
    """With the real line and length of each section that the map covers."""
    station_rules: list[StationRule]
    warnings: list[str]
    """How much of the network the map covers, unless that is all."""
    doubts: list[Doubt]


class MapSurvey:
    """Give `trace` and `section_rules` to `infer_network`, and then its network to `complete`."""

    def __init__(self, track_map: TrackMap, timetable: Timetable) -> None:
        """InputError if no station of the timetable lies on the map."""
        self._name = track_map.name
        stations = timetable.stations
        served = [stations[index] for index in sorted(timetable.served())]
        placed = [station for station in served if None not in (station.lat, station.lon)]
        if not placed:
            raise InputError(f"{self._name} can't be used: the feed's stops have no positions")
        positions = np.array([(station.lon, station.lat) for station in placed])
        self._plane = Plane(track_map.points[:: 1 + len(track_map.points) // 1000])
        self._layout = TrackLayout(track_map, self._plane)
        self._finder = CourseFinder(self._layout)
        sites = zip(placed, map(self._finder.site, self._plane.metres(positions)), strict=True)
        self._sites: dict[str, Site] = {station.id: site for station, site in sites if site}
        if len(self._sites) < len(placed) / 2:
            self._check_place(track_map.points, positions)
        self._seconds = {
            frozenset((stations[a].id, stations[b].id)): hop.seconds
            for (a, b), hop in find_hops(stations, timetable.runs).items()
        }
        self._mapped: dict[tuple[str, str], _MappedSection] = {}

    def trace(self, a: Station, b: Station) -> Floats | None:
        """The shortest way by rail, as rows of latitude and longitude; None if the map has none."""
        course = self._course(a, b)
        return self._plane.degrees(course.points)[:, ::-1] if course else None

    def section_rules(self, sections: Sequence[tuple[Station, Station]]) -> list[SectionRule]:
        """The number of tracks of each of these sections that the map covers."""
        for a, b in sections:
            if course := self._course(a, b):
                usable = self._finder.usable(self._sites[a.id], self._sites[b.id], course)
                count = count_section(self._layout, course, usable)
                self._mapped[a.id, b.id] = _MappedSection(course, usable, count)
        return [
            SectionRule(a, b, mapped.counted.tracks, None, self._name, "map")
            for (a, b), mapped in self._mapped.items()
        ]

    def complete(self, network: Network) -> Surveyed:
        """What else the map says of a network that was inferred with its help."""
        sections = tuple(
            self._shaped(section, mapped.course)
            if (mapped := self._mapped.get(_ends(network, section)))
            else section
            for section in network.sections
        )
        rules = self._station_rules(network)
        doubts = [*self._section_doubts(network), *self._room_doubts(network, rules)]
        return Surveyed(replace(network, sections=sections), rules, self._coverage(network), doubts)

    def _station_rules(self, network: Network) -> list[StationRule]:
        """The room and the crossovers of each station at which a section on the map ends."""
        approaches, lines = defaultdict(list), defaultdict(list)
        widened: set[int] = set()
        for section in network.sections:
            if mapped := self._mapped.get(_ends(network, section)):
                course, usable, counted = mapped
                for end, step in ((section.a, 1), (section.b, -1)):
                    approaches[end].append(Approach(course.points[::step], course.length_m, usable))
                    lines[end].append(counted.tracks)
                if section.source == "table" and section.tracks > counted.tracks:
                    widened |= {section.a, section.b}
        termini = {train.calls[end].station for train in network.trains for end in (0, -1)}
        rules = []
        for index in sorted(approaches):
            terminus = index in termini
            tracks, crossover = count_station(self._layout, approaches[index], terminus=terminus)
            tracks = max(tracks, 1 if terminus else min(lines[index]))
            # Where a table overrules the map's one track, the map is likely out of date.
            if tracks > 1 or index not in widened:
                turn = None if terminus and not crossover else crossover
                station = network.stations[index].id
                rules.append(StationRule(station, tracks, turn, crossover, "map"))
        return rules

    def _coverage(self, network: Network) -> list[str]:
        sections, stations = len(network.sections), len(network.stations)
        if len(self._mapped) == sections:
            return []
        return [
            f"{self._name} covers {len(self._mapped):,} of {sections:,} sections "
            f"({len(self._mapped) * 100 // sections}%) and {len(self._sites):,} of {stations:,} "
            "stations"
        ]

    def _section_doubts(self, network: Network) -> Iterator[Doubt]:
        """Sections that have no way on the map between two stations on it, or are partly single."""
        for section in network.sections:
            ends = _ends(network, section)
            mapped = self._mapped.get(ends)
            if section.source == "table" or not all(end in self._sites for end in ends):
                continue
            if not mapped:
                text = "both stations are on the map, but it has no likely way between them"
            elif mapped.counted.tracks > 1 and mapped.counted.single_m >= _BOTTLENECK_M:
                text = (
                    f"the map has one track on {mapped.counted.single_m / 1000:.1f} of its "
                    f"{mapped.course.length_m / 1000:.1f} km, which the plans don't heed"
                )
            else:
                continue
            a, b = network.stations[section.a], network.stations[section.b]
            yield Doubt("map", f"{a.name} to {b.name}: {text}", (), (ends,))

    def _room_doubts(self, network: Network, rules: list[StationRule]) -> Iterator[Doubt]:
        """Stations whose room may be a yard, on a map that doesn't mark such tracks."""
        if (self._layout.use == Use.SIDING).any():
            return
        lines: Counter[str] = Counter()
        for section in network.sections:
            lines.update(dict.fromkeys(_ends(network, section), 4 if section.tracks > 3 else 2))
        names = {station.id: station.name for station in network.stations}
        for station, tracks, *_ in rules:
            if tracks and tracks > 2 * lines[station]:
                text = f"{names[station]}: its {tracks} tracks on the map may include a yard"
                yield Doubt("map", text, (station,))

    def _course(self, a: Station, b: Station) -> Course | None:
        """Where the real line leaves the map, the way round that is left must not pass for it."""
        start, end = self._sites.get(a.id), self._sites.get(b.id)
        if not start or not end:
            return None
        straight_m = float(np.hypot(*(start.point - end.point)))
        in_time_m = _WINDING_SPEED * (self._seconds.get(frozenset((a.id, b.id)), 0) + 30)
        limit_m = max(_DETOUR * straight_m, min(_WINDING_DETOUR * straight_m, in_time_m))
        return self._finder.course(start, end, limit_m + STATION_REACH_M)

    def _shaped(self, section: Section, course: Course) -> Section:
        line = shapely.LineString(course.points).simplify(
            _SHAPE_TOLERANCE_M, preserve_topology=False
        )
        degrees = self._plane.degrees(shapely.get_coordinates(line)).round(5).tolist()
        shape = tuple((lat, lon) for lon, lat in degrees)
        return replace(section, shape=shape, length_m=float(round(course.length_m)))

    def _check_place(self, points: Floats, stations: Floats) -> None:
        """Refuse a map that fits the stations only with its axes swapped, or not at all."""
        swapped = sum(map(bool, map(self._finder.site, self._plane.metres(stations[:, ::-1]))))
        if swapped > 2 * len(self._sites):
            raise InputError(
                f"{self._name}: latitude and longitude are swapped, in the map or in the feed's "
                "stops; a map must give the longitude first"
            )
        if not self._sites:
            raise InputError(
                f"{self._name}: no station lies within {STATION_REACH_M:.0f} m of its tracks; "
                f"the map lies around {_around(points)}, and the feed around {_around(stations)}"
            )


def _ends(network: Network, section: Section) -> tuple[str, str]:
    return network.stations[section.a].id, network.stations[section.b].id


def _around(points: Floats) -> str:
    lon, lat = np.median(points, axis=0)
    return f"latitude {lat:.1f}, longitude {lon:.1f}"
