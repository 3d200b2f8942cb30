"""The ways and turnarounds tables, with which users correct what is inferred about trains."""

from collections.abc import Sequence
from pathlib import Path

from wissel.clock import DAY_S, format_clock
from wissel.errors import InputError
from wissel.formats.feed_source import LoadedFeed
from wissel.formats.table import Row, Warn, read_table, write_table
from wissel.network.names import StationNames
from wissel.network.timetable import TurnRule, WayRule
from wissel.network.types import Network, Source

DIRECT = "direct"
"""In the `via` column: a line of its own, with no station on it."""
_THEN = ">"


def read_ways(path: Path, names: StationNames, warn: Warn) -> list[WayRule]:
    """The rows of a table `from,to,via`. Several stations in `via` are separated by `>`."""
    rules: dict[frozenset[str], WayRule] = {}

    def read_row(row: Row) -> None:
        a, b = (names.station(row.cells[end], field=end).id for end in ("from", "to"))
        if not (text := row.cells["via"]):
            raise InputError(f"via is empty: name a station, or write {DIRECT}", field="via")
        parts = [] if text.casefold() == DIRECT else text.split(_THEN)
        via = tuple(names.station(part, field="via").id for part in parts)
        if len({a, b, *via}) < 2 + len(via):
            raise InputError("from, to and via must all be different stations", field="via")
        rule = WayRule(a, b, via, f"{path}, line {row.line}")
        earlier = rules.setdefault(frozenset((a, b)), rule)
        if earlier.via != (via if earlier.a == a else via[::-1]):
            raise InputError(f"these trains have another way in {earlier.place}")

    remarks = ("from_name", "to_name", "via_name")
    read_table(path, read_row, required=("from", "to", "via"), remarks=remarks, warn=warn)
    return list(rules.values())


def read_turnarounds(path: Path, names: StationNames, warn: Warn) -> list[TurnRule]:
    """The rows of a table `station,train,next_train`. A row may have a station alone."""
    rules: dict[tuple[str, str, str], TurnRule] = {}

    def read_row(row: Row) -> None:
        station = names.station(row.cells["station"], field="station").id
        train, following = row.cells["train"], row.cells["next_train"]
        if bool(train) != bool(following):
            empty = "next_train" if train else "train"
            raise InputError(f"{empty} is empty: name both trains, or neither", field=empty)
        source: Source = "timetable" if row.cells["source"] == "timetable" else "table"
        rule = TurnRule(station, train, following, f"{path}, line {row.line}", source)
        rules.setdefault((station, train, following), rule)

    read_table(
        path,
        read_row,
        required=("station", "train", "next_train"),
        optional=("source",),
        remarks=("name", "arrives", "leaves"),
        warn=warn,
    )
    return list(rules.values())


def write_train_tables(loaded: LoadedFeed, folder: Path) -> list[Path]:
    """Write ways.csv and turnarounds.csv into a folder that exists."""
    ways, turnarounds = folder / "ways.csv", folder / "turnarounds.csv"
    _write_ways(ways, loaded.network, loaded.ways)
    _write_turnarounds(turnarounds, loaded.network, loaded.turn_rules)
    return [ways, turnarounds]


def _write_ways(path: Path, network: Network, ways: Sequence[WayRule]) -> None:
    names = {station.id: station.name for station in network.stations}
    write_table(
        path,
        ("from", "to", "via", "from_name", "to_name", "via_name"),
        (
            (
                a,
                b,
                f" {_THEN} ".join(via) or DIRECT,
                names.get(a),
                names.get(b),
                f" {_THEN} ".join(names.get(station, station) for station in via),
            )
            for a, b, via, _ in ways
        ),
    )


def _write_turnarounds(path: Path, network: Network, table: Sequence[TurnRule]) -> None:
    """Write those that aren't the feed's own, and a row for each of `table`'s bare stations."""
    rows: dict[tuple[str, str, str], tuple[str, ...]] = {}
    for link in network.links:
        if link.source != "feed":
            first, second = network.trains[link.from_train], network.trains[link.to_train]
            station = network.stations[second.calls[0].station]
            times = first.calls[-1].arrival, second.calls[0].departure
            clocks = (format_clock(time % DAY_S, seconds=False) for time in times)
            rows[station.id, first.number, second.number] = link.source, station.name, *clocks
    for idle in {rule.station for rule in table} - {station for station, _, _ in rows}:
        rows[idle, "", ""] = "table", "", "", ""
    write_table(
        path,
        ("station", "train", "next_train", "source", "name", "arrives", "leaves"),
        sorted(((*key, *rest) for key, rest in rows.items()), key=lambda row: (row[4:], row)),
    )
