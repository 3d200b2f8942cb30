"""stops.txt: platforms gathered into stations."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from wissel.errors import InputError
from wissel.formats.gtfs.cells import decimal, label
from wissel.formats.gtfs.files import FeedFiles
from wissel.network.geometry import distance_m
from wissel.network.namesakes import SAME_STATION_M
from wissel.network.types import Station


class Stops(NamedTuple):
    stations: list[Station]
    """Those that only buses serve included."""
    station_of: dict[str, int]
    """By stop id."""

    def served_first(self, served: Iterable[str]) -> "Stops":
        """With the stations of these stops in front, so that dropping the rest renumbers none."""
        front = {self.station_of.get(stop.strip()) for stop in served}
        order = sorted(range(len(self.stations)), key=lambda index: index not in front)
        place = {old: new for new, old in enumerate(order)}
        station_of = {stop: place[index] for stop, index in self.station_of.items()}
        return Stops([self.stations[index] for index in order], station_of)


def read_stops(files: FeedFiles) -> Stops:
    stops: dict[str, Station] = {}
    parents: dict[str, str] = {}
    optional = ("stop_name", "stop_code", "stop_lat", "stop_lon", "parent_station")
    for line, (stop, name, code, lat, lon, parent) in files.rows(
        "stops.txt", ("stop_id",), optional
    ):
        try:
            position = _position(lat, lon)
        except InputError as error:
            files.warnings.append(f"stops.txt, line {line}: {error}; the stop has no position")
            position = None, None
        if stop and stop not in stops:
            stops[stop] = Station(stop, label(name) or stop, (code,), *position)
            parents[stop] = parent
    _adopt_namesakes(stops, parents)
    members: dict[str, list[Station]] = defaultdict(list)
    for stop in sorted(stops):
        members[_root(stop, parents)].append(stops[stop])
    roots = sorted(members)
    return Stops(
        [_station(stops[root], members[root]) for root in roots],
        {stop.id: index for index, root in enumerate(roots) for stop in members[root]},
    )


def _position(lat: str, lon: str) -> tuple[float, float] | tuple[None, None]:
    if not lat and not lon:
        return None, None
    try:
        north, east = decimal(lat), decimal(lon)
        if abs(north) <= 90 and abs(east) <= 180:
            return north, east
    except ValueError:
        pass
    raise InputError(f"{lat[:20]!r}, {lon[:20]!r} is not a latitude and longitude")


def _root(stop: str, parents: dict[str, str]) -> str:
    """A boarding area's parent is a platform, whose parent is the station."""
    for _ in range(2):
        if parents[stop] in parents:
            stop = parents[stop]
    return stop


def _adopt_namesakes(stops: dict[str, Station], parents: dict[str, str]) -> None:
    """Without this, a feed with a stop for each direction would give two separate railways."""
    with_children = set(parents.values())
    previous: dict[str, list[Station]] = defaultdict(list)
    for stop in sorted(stops.values(), key=lambda stop: stop.id):
        if parents[stop.id] in stops or stop.id in with_children:
            continue
        for other in previous[stop.name][-100:]:
            apart = distance_m(stop, other)
            if apart is not None and apart <= SAME_STATION_M and (stop.lat or stop.lon):
                parents[stop.id] = other.id
                break
        else:
            previous[stop.name].append(stop)


def _station(root: Station, members: list[Station]) -> Station:
    aliases = {alias for stop in members for alias in (stop.id, *stop.aliases)} - {root.id, ""}
    placed = next((stop for stop in (root, *members) if stop.lat or stop.lon), root)
    return Station(root.id, root.name, tuple(sorted(aliases)), placed.lat, placed.lon)
