"""The delays that a run starts with: a table, a TripUpdates file, or dicts from Python."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from wissel.clock import format_clock
from wissel.errors import InputError
from wissel.formats.delays import parse_disturbance, read_delays
from wissel.formats.table import RowWarnings, read_rows
from wissel.network.directory import LeftOutError
from wissel.network.legs import Legs
from wissel.operation.inputs import Input
from wissel.operation.ledger import Ledger
from wissel.traffic.dates import OtherDayError, known_from
from wissel.traffic.disturbances import Disturbance

_SNAPSHOT_NEAR_S = 30 * 60


def read_inputs(path: Path, legs: Legs, at: int, warn: Callable[[str], None]) -> list[Input]:
    """The disturbances in a delays table, or the sightings in a TripUpdates file."""
    # This loads protobuf, which takes time.
    from wissel.formats.trip_updates import MAX_SNAPSHOT_BYTES, is_trip_updates, read_trip_updates

    try:
        with path.open("rb") as file:
            data = file.read(MAX_SNAPSHOT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not is_trip_updates(data):
        admission = _Admission(legs, at)
        read_delays(path, warn, admission.take)
        return admission.entries
    try:
        updates = read_trip_updates(data, legs.network, at)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for warning in updates.warnings:
        warn(f"{path}: {warning}")
    network = legs.network
    if updates.timestamp and abs(updates.timestamp - network.origin - at) > _SNAPSHOT_NEAR_S:
        made = dt.datetime.fromtimestamp(updates.timestamp, ZoneInfo(network.timezone))
        warn(
            f"{path} was made at {made:%Y-%m-%d %H:%M}, but the plan is for "
            f"{network.date} {format_clock(at, seconds=False)}: check --date and --at"
        )
    return [updates.as_input()]


def inputs_from_rows(
    rows: Iterable[object], legs: Legs, at: int, warn: Callable[[str], None]
) -> list[Input]:
    """The disturbances in dicts that have the delays table's columns as keys."""
    admission, about_rows = _Admission(legs, at), RowWarnings()

    def read(index: int, row: object) -> None:
        if isinstance(row, Mapping):
            row = {key: _plain(value) for key, value in row.items()}
        about_row = about_rows.at(index)
        admission.take(parse_disturbance(row, about_row, in_table=True), about_row)

    read_rows(enumerate(rows), read, lambda index: f"delays[{index}]")
    for warning in about_rows.sentences("item"):
        warn(f"delays, {warning}")
    return admission.entries


def _plain(value: object) -> object:
    """Data frames hold numpy's numbers, dates and times, and NaN or NaT for an empty cell."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float | dt.date) and value != value:
        return None
    return value.isoformat() if isinstance(value, dt.date | dt.time) else value


class _Admission:
    """Judges a table's disturbances in turn, and gathers the inputs of those that are news."""

    def __init__(self, legs: Legs, at: int) -> None:
        self._ledger, self._at = Ledger(legs), at
        self.entries: list[Input] = []

    def take(self, disturbance: Disturbance, warn: Callable[[str], None]) -> None:
        known, network = self._at, self._ledger.legs.network
        if disturbance.known_at:
            known = max(known, known_from(disturbance, network))
        try:
            entry, changed = self._ledger.admit(disturbance, known)
        except OtherDayError:
            warn(f"left out, as about another day than {network.date}")
            return
        except LeftOutError:
            warn("left out, as about a trip that is not read as a train")
            return
        if changed:
            self._ledger.apply(entry)
            self.entries.append(entry)
