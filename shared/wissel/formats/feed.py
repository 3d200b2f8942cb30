"""From a user's feed and tables to a network."""

from pathlib import Path
from typing import Any

from msgspec.structs import replace

from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel.formats.gtfs.reader import NoServiceError, read_gtfs
from wissel.formats.network_tables import read_areas, read_sections, read_stations
from wissel.network.areas.parcels import assign_areas
from wissel.network.areas.partition import split_network
from wissel.network.inference.infer import infer_network
from wissel.network.inference.stations import with_stations
from wissel.network.names import StationNames

__all__ = ["DEFAULT_AREAS", "LoadedFeed", "NoServiceError", "load_feed", "load_source"]

DEFAULT_AREAS = 4


def load_feed(feed: Path | None, **options: Any) -> LoadedFeed:
    """Load a feed with options that are given as keywords: the fields of FeedSource."""
    return load_source(FeedSource(feed, **options))


def load_source(source: FeedSource) -> LoadedFeed:
    """Read a GTFS zip or folder, or else the bundled network, and infer its railway.

    What the user's tables say overrides what is inferred.
    """
    feed, sections, areas = source.feed, source.sections, source.areas
    stations = source.stations
    if feed is None:
        from wissel import bundled

        feed, sections = bundled.FEED, sections or bundled.SECTIONS
        stations = stations or bundled.STATIONS
    reading = read_gtfs(feed, source.date)
    names = StationNames(reading.timetable.stations, reading.timetable.served())
    table_warnings: list[str] = []
    rules = read_sections(sections, names, table_warnings.append) if sections else []
    network, warnings = infer_network(reading.timetable, rules)
    station_rules = read_stations(stations, names, table_warnings.append) if stations else []
    network, notes = with_stations(replace(network, room=source.room), station_rules)
    warnings += notes
    if isinstance(areas, Path):
        network, notes = assign_areas(network, read_areas(areas, names, table_warnings.append))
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
        table_warnings + reading.warnings + warnings,
        reading.date_note,
        source,
        table_warnings,
    )
