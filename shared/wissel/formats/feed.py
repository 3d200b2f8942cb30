"""From a user's feed and tables to a network."""

import datetime as dt
from pathlib import Path

from msgspec import Struct

from wissel.formats.gtfs.reader import NoServiceError, read_gtfs
from wissel.formats.network_tables import read_areas, read_sections
from wissel.network.areas.parcels import assign_areas
from wissel.network.areas.partition import split_network
from wissel.network.inference.infer import infer_network
from wissel.network.names import StationNames
from wissel.network.types import Network

__all__ = ["DEFAULT_AREAS", "LoadedFeed", "NoServiceError", "load_feed"]

DEFAULT_AREAS = 4


class LoadedFeed(Struct, frozen=True):
    network: Network
    trips: int
    """The rail trips of the service day that were read."""
    trips_skipped: int
    warnings: list[str]
    date_note: str
    """Which date was chosen, and why."""


def load_feed(
    feed: Path | None,
    *,
    date: dt.date | None = None,
    sections: Path | None = None,
    areas: int | Path | None = None,
) -> LoadedFeed:
    """Read a GTFS zip or folder, or else the bundled network, and infer its railway.

    `sections` is a table that overrides what is inferred; `areas` is a number or a table.
    """
    if feed is None:
        from wissel import bundled

        feed, sections = bundled.FEED, sections or bundled.SECTIONS
    reading = read_gtfs(feed, date)
    names = StationNames(reading.timetable.stations, reading.timetable.served())
    rules = read_sections(sections, names) if sections else []
    network, warnings = infer_network(reading.timetable, rules)
    if isinstance(areas, Path):
        network, notes = assign_areas(network, read_areas(areas, names))
        warnings += [f"{areas}: {note}" for note in notes]
    else:
        network = split_network(network, DEFAULT_AREAS if areas is None else areas)
        if areas is not None and len(network.areas) < areas:
            warnings.append(
                f"the network is too small for {areas} areas: it has {len(network.areas)}"
            )
    return LoadedFeed(
        network,
        reading.trips,
        reading.trips_skipped,
        reading.warnings + warnings,
        reading.date_note,
    )
