"""The delays that a run starts with: a table, a TripUpdates file, or dicts from Python."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from wissel.clock import format_clock, parse_clock
from wissel.errors import InputError
from wissel.formats.delays import COLUMNS, parse_disturbance, read_delays
from wissel.formats.table import at_line
from wissel.formats.trip_updates import MAX_SNAPSHOT_BYTES, is_trip_updates, read_trip_updates
from wissel.network.legs import Legs
from wissel.operation.inputs import Input, Sighted
from wissel.operation.ledger import Ledger
from wissel.traffic.disturbances import Disturbance

_SNAPSHOT_NEAR_S = 30 * 60


def read_inputs(path: Path, legs: Legs, at: int, warn: Callable[[str], None]) -> list[Input]:
    """The disturbances in a delays table, or the sightings in a TripUpdates file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SNAPSHOT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not is_trip_updates(data):
        return _table(path, legs, at)
    try:
        updates = read_trip_updates(data, legs.network, at)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if updates.unknown_trips or updates.unknown_stops:
        warn(
            f"{path}: {updates.unknown_trips} trips and {updates.unknown_stops} stops are not in "
            f"this day's timetable; the other {len(updates.sightings)} trips are used"
        )
    network = legs.network
    if updates.timestamp and abs(updates.timestamp - network.origin - at) > _SNAPSHOT_NEAR_S:
        made = dt.datetime.fromtimestamp(updates.timestamp, ZoneInfo(network.timezone))
        warn(
            f"{path} was made at {made:%Y-%m-%d %H:%M}, but the plan is for "
            f"{network.date} {format_clock(at, seconds=False)}: check --date and --at"
        )
    return [Sighted(updates.timestamp, tuple(updates.sightings))]


def inputs_from_rows(
    rows: Iterable[object], legs: Legs, at: int, warn: Callable[[str], None]
) -> list[Input]:
    """The disturbances in dicts that have the delays table's columns as keys."""
    ledger, entries, unknown = Ledger(legs), [], set()
    for index, row in enumerate(rows):
        if isinstance(row, Mapping):
            unknown |= {repr(key) for key in row if key not in COLUMNS}
            row = {key: _plain(value) for key, value in row.items()}
        try:
            entries += _admit(ledger, parse_disturbance(row), at)
        except InputError as error:
            raise InputError(f"delays[{index}]: {error}", field=error.field) from None
    if unknown:
        warn(f"these keys of the delays are no column, and unused: {', '.join(sorted(unknown))}")
    return entries


def _plain(value: object) -> object:
    """Data frames hold numpy's numbers, and NaN for an empty cell."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and math.isnan(value) else value


def _table(path: Path, legs: Legs, at: int) -> list[Input]:
    ledger, entries = Ledger(legs), []
    for line, disturbance in read_delays(path):
        with at_line(path, line):
            entries += _admit(ledger, disturbance, at)
    return entries


def _admit(ledger: Ledger, disturbance: Disturbance, at: int) -> list[Input]:
    """Enter a disturbance in the ledger. Returns its input, or none if it changes nothing."""
    known = max(at, parse_clock(disturbance.known_at)) if disturbance.known_at else at
    entry, changed = ledger.admit(disturbance, known)
    if not changed:
        return []
    ledger.apply(entry)
    return [entry]
