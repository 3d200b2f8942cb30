"""The passengers table: how many people board at each station on a working day."""

from collections import Counter
from pathlib import Path
from typing import Final

from msgspec.structs import replace

from wissel.errors import InputError
from wissel.formats.table import Row, Warn, parse_number, read_table
from wissel.network.names import StationNames
from wissel.network.types import Network

MAX_BOARDINGS: Final = 5_000_000
_NAMED_AT_ONCE: Final = 8


def with_boardings(
    network: Network, path: Path, names: StationNames, warn: Warn
) -> tuple[Network, list[str]]:
    """The network with the table's boardings.

    `warn` is told of the busiest stations that the table lacks. The list names any others.
    """
    boardings = _read(path, names, warn)
    stations = tuple(replace(s, boardings=boardings.get(s.id)) for s in network.stations)
    stops = Counter(call.station for train in network.trains for call in train.calls if call.stops)
    if not any(stations[index].boardings for index in stops):
        raise InputError(f"{path} has no boardings at any station where a train stops")
    lacking = [stations[i].name for i, _ in stops.most_common() if stations[i].boardings is None]
    busiest, others = lacking[:_NAMED_AT_ONCE], lacking[_NAMED_AT_ONCE:]
    if lacking:
        more = f" and {len(others):,} more, which `wissel inspect` names" if others else ""
        warn(f"{path}: boardings are estimated from the service at {', '.join(busiest)}{more}")
    rest = [f"{path}: boardings are also estimated at {', '.join(others)}"] if others else []
    return replace(network, stations=stations), rest


def _read(path: Path, names: StationNames, warn: Warn) -> dict[str, float]:
    """Boardings by station id. A cell that is left empty says nothing."""
    given: dict[str, tuple[float, int]] = {}

    def read_row(row: Row) -> None:
        station, cell = names.station(row.cells["station"], field="station"), row.cells["boardings"]
        if not cell:
            return
        people = parse_number(cell, field="boardings")
        if not 0 <= people <= MAX_BOARDINGS:
            raise InputError(
                f"boardings is {cell}: write a number from 0 to {MAX_BOARDINGS}", field="boardings"
            )
        earlier, line = given.setdefault(station.id, (people, row.line))
        if earlier != people:
            raise InputError(f"{station.name} has other boardings on line {line}")

    read_table(path, read_row, required=("station", "boardings"), remarks=("name",), warn=warn)
    return {station: people for station, (people, _) in given.items()}
