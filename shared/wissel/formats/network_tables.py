"""The sections, stations and areas tables, with which users correct what is inferred."""

from collections.abc import Callable
from pathlib import Path
from typing import get_args

from wissel.errors import InputError
from wissel.formats.table import Row, Warn, parse_duration, parse_number, read_table, write_table
from wissel.network.areas.parcels import station_areas
from wissel.network.names import StationNames
from wissel.network.timetable import SectionRule, StationRule
from wissel.network.types import Network, Source

MAX_TRACKS = 32
MAX_STATION_TRACKS = 500
MAX_HEADWAY_S = 7200
_SOURCES: dict[str, Source] = {source: source for source in get_args(Source)}
_YES = ("yes", "y", "true", "1", "x", "ja", "oui", "waar", "wahr", "vrai")
_NO = ("no", "n", "false", "0", "nee", "nein", "non", "onwaar", "falsch", "faux")


def read_sections(path: Path, names: StationNames, warn: Warn) -> list[SectionRule]:
    rules: dict[frozenset[str], SectionRule] = {}

    def read_row(row: Row) -> None:
        a, b = (names.station(row.cells[end], field=end).id for end in ("from", "to"))
        if a == b:
            raise InputError("from and to are the same station", field="to")
        tracks = _whole(row, "tracks", 1, MAX_TRACKS)
        headway_s = _whole(row, "headway_s", 0, MAX_HEADWAY_S) if row.cells["headway_s"] else None
        source = _SOURCES.get(row.cells["source"], "table")
        rule = SectionRule(a, b, tracks, headway_s, f"{path}, line {row.line}", source)
        earlier = rules.setdefault(frozenset((a, b)), rule)
        if (earlier.tracks, earlier.headway_s) != (tracks, headway_s):
            raise InputError(f"this section has other values in {earlier.place}")

    read_table(
        path,
        read_row,
        required=("from", "to", "tracks"),
        optional=("headway_s", "source"),
        remarks=("from_name", "to_name"),
        warn=warn,
    )
    return list(rules.values())


def read_stations(path: Path, names: StationNames, warn: Warn) -> list[StationRule]:
    """What a stations table says. A cell that is left empty says nothing."""
    rules: dict[str, tuple[StationRule, int]] = {}

    def read_row(row: Row) -> None:
        station = names.station(row.cells["station"], field="station")
        turn, crossover = _yes_or_no(row, "turn"), _yes_or_no(row, "crossover")
        if not row.cells["tracks"] and turn is None and crossover is None:
            raise InputError("tracks is empty", field="tracks")
        tracks = _whole(row, "tracks", 1, MAX_STATION_TRACKS) if row.cells["tracks"] else None
        source = _SOURCES.get(row.cells["source"], "table")
        rule = StationRule(station.id, tracks, turn, crossover, source)
        earlier, line = rules.setdefault(station.id, (rule, row.line))
        if earlier != rule:
            raise InputError(f"{station.name} has other values on line {line}")

    read_table(
        path,
        read_row,
        required=("station", "tracks"),
        optional=("turn", "crossover", "source"),
        remarks=("name",),
        warn=warn,
    )
    if not rules:
        warn(f"{path} has no rows below its header")
    return [rule for rule, _ in rules.values()]


def read_areas(path: Path, names: StationNames, warn: Warn) -> dict[str, str]:
    """Each listed station's area, by station id."""
    areas: dict[str, str] = {}

    def assign(row: Row, area: str) -> None:
        station = names.station(row.cells["station"], field="station")
        if areas.setdefault(station.id, area) != area:
            raise InputError(f"{station.name} is in area {areas[station.id]} already")

    if not _read_area_rows(path, assign, warn):
        raise InputError(f"{path} has no rows below its header")
    return areas


def read_area_names(path: Path, warn: Warn) -> list[str]:
    return _read_area_rows(path, lambda row, area: None, warn)


def write_network_tables(network: Network, folder: Path) -> list[Path]:
    """Write sections.csv, stations.csv and areas.csv, which read back to the same network."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"can't make the folder {folder}: {error.strerror}") from error
    stations = network.stations
    sections, areas = folder / "sections.csv", folder / "areas.csv"
    ends = [(stations[section.a], stations[section.b], section) for section in network.sections]
    write_table(
        sections,
        ("from", "to", "tracks", "headway_s", "from_name", "to_name", "source"),
        ((a.id, b.id, s.tracks, s.headway_s, a.name, b.name, s.source) for a, b, s in ends),
    )
    write_table(
        areas,
        ("station", "area", "name"),
        (
            (station.id, network.areas[area], station.name)
            for station, area in zip(stations, station_areas(network), strict=True)
        ),
    )
    words = {True: "yes", False: "no", None: ""}
    write_table(
        folder / "stations.csv",
        ("station", "tracks", "turn", "crossover", "source", "name"),
        ((s.id, s.tracks, words[s.turn], words[s.crossover], s.source, s.name) for s in stations),
    )
    return [sections, folder / "stations.csv", areas]


def _read_area_rows(path: Path, take: Callable[[Row, str], None], warn: Warn) -> list[str]:
    """Give `take` each row with its area, spelled as it was the first time. Returns the areas."""
    spellings: dict[str, str] = {}

    def read_row(row: Row) -> None:
        area = " ".join(row.cells["area"].split())
        if not area:
            raise InputError("area is empty", field="area")
        take(row, spellings.setdefault(area.casefold(), area))

    read_table(path, read_row, required=("station", "area"), remarks=("name",), warn=warn)
    return list(spellings.values())


def _yes_or_no(row: Row, column: str) -> bool | None:
    word = row.cells[column].casefold()
    if word and word not in (*_YES, *_NO):
        raise InputError(f"{column} is {row.cells[column][:40]!r}: write yes or no", field=column)
    return word in _YES if word else None


def _whole(row: Row, column: str, least: int, most: int) -> int:
    if column.endswith("_s"):
        value = parse_duration(row.cells[column], field=column, unit_s=1)
    else:
        value = parse_number(row.cells[column], field=column)
    if not (value.is_integer() and least <= value <= most):
        raise InputError(
            f"{column} is {row.cells[column]}: write a whole number from {least} to {most}",
            field=column,
        )
    return int(value)
