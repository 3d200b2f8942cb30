"""From a user's feed and tables to a network."""

import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from wissel.formats.boardings import with_boardings
from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel.formats.gtfs.days import NoServiceError
from wissel.formats.gtfs.reader import read_gtfs
from wissel.formats.network_tables import read_areas, read_sections, read_stations
from wissel.formats.table import Warn
from wissel.formats.train_tables import read_turnarounds, read_ways
from wissel.network.areas.parcels import assign_areas
from wissel.network.areas.partition import split_network
from wissel.network.inference.infer import Inferred, infer_network
from wissel.network.inference.stations import with_stations
from wissel.network.names import StationNames
from wissel.network.timetable import StationRule, Timetable, TurnRule

__all__ = ["DEFAULT_AREAS", "LoadedFeed", "NoServiceError", "load_feed", "load_source"]

DEFAULT_AREAS = 4
_MAX_LEFT_OUT = 5000
"""A network travels in messages, so it can't name all of a country's buses."""


def load_feed(feed: Path | None, **options: Any) -> LoadedFeed:
    """Load a feed with options that are given as keywords: the fields of FeedSource."""
    return load_source(FeedSource(feed, **options))


@contextmanager
def _without_collector() -> Iterator[None]:
    """Reading makes millions of small objects and no garbage, so searching for it only costs."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collector()
def load_source(source: FeedSource) -> LoadedFeed:
    """Read a GTFS zip or folder, or else the bundled network, and infer its railway.

    What the user's tables say overrides their map, and that overrides what is inferred.
    """
    feed, sections, areas = source.feed, source.sections, source.areas
    stations = source.stations
    if feed is None:
        from wissel import bundled

        feed, sections = bundled.FEED, sections or bundled.SECTIONS
        stations = stations or bundled.STATIONS
    reading = read_gtfs(feed, source.date, source.route_types)
    names = StationNames(reading.timetable.stations, reading.timetable.served())
    table_warnings: list[str] = []
    rules = read_sections(sections, names, table_warnings.append) if sections else []
    ways = read_ways(source.ways, names, table_warnings.append) if source.ways else []
    turns = _turn_rules(source, reading.timetable, names, table_warnings.append)
    infer = functools.partial(infer_network, rules=rules, ways=ways, turnarounds=turns)
    inferred, mapped_stations = _infer_with_map(reading.timetable, source.tracks, infer)
    left_out = sorted({name for entry in reading.left_out for name in entry.names})
    network = replace(inferred.network, left_out=tuple(left_out[:_MAX_LEFT_OUT]))
    warnings = inferred.warnings
    station_rules = read_stations(stations, names, table_warnings.append) if stations else []
    network, notes = with_stations(
        replace(network, room=source.room), mapped_stations + station_rules
    )
    warnings += notes
    if source.passengers:
        network, notes = with_boardings(network, source.passengers, names, table_warnings.append)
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
        alerts=table_warnings + reading.alerts,
        notes=_notes(inferred, tabled=sections is not None, mapped=source.tracks is not None),
        doubts=reading.doubts + inferred.doubts,
        left_out=reading.left_out,
        ways=inferred.ways,
        turn_rules=turns,
    )


def _infer_with_map(
    timetable: Timetable, path: Path | None, infer: Callable[..., Inferred]
) -> tuple[Inferred, list[StationRule]]:
    """Call `infer` with what the map says, if there is one, and give its rules for stations."""
    if path is None:
        return infer(timetable), []
    # These load pyosmium and shapely, which takes time.
    from wissel.formats.maps.reader import read_map
    from wissel.network.maps.survey import MapSurvey

    track_map, warnings = read_map(path)
    survey = MapSurvey(track_map, timetable)
    inferred = infer(timetable, trace=survey.trace, survey=survey.section_rules)
    surveyed = survey.complete(inferred.network)
    return inferred._replace(
        network=surveyed.network,
        warnings=warnings + surveyed.warnings + inferred.warnings,
        doubts=surveyed.doubts + inferred.doubts,
    ), surveyed.station_rules


def _turn_rules(
    source: FeedSource, timetable: Timetable, names: StationNames, warn: Warn
) -> list[TurnRule]:
    """The turnarounds table. To switch inference off is to name every terminus, and no train."""
    if source.turnarounds == "off":
        termini = sorted({run.calls[-1].station for run in timetable.runs})
        return [TurnRule(timetable.stations[index].id, "", "") for index in termini]
    return read_turnarounds(source.turnarounds, names, warn) if source.turnarounds else []


def _notes(inferred: Inferred, *, tabled: bool, mapped: bool) -> list[str]:
    network, notes = inferred.network, []
    assumed = sum(section.source in ("assumed", "timetable") for section in network.sections)
    if assumed and not tabled:
        single = sum(doubt.kind == "single" for doubt in inferred.doubts)
        hint = f" {single:,} {'lines look' if single > 1 else 'line looks'} single." * (single > 0)
        silent = (
            "there, neither the map nor a sections table (--sections) says"
            if mapped
            else "no map (--tracks) or sections table (--sections) says"
        )
        notes.append(
            f"Tracks are assumed on {assumed:,} of {len(network.sections):,} sections, at least "
            f"one each way: {silent} where the single track is.{hint}"
        )
    if turns := sum(link.source == "timetable" for link in network.links):
        notes.append(
            f"{turns:,} turnarounds are inferred from the timetable: --turnarounds "
            "corrects them, or switches them off."
        )
    return notes
