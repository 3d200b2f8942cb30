"""What a command's options describe: a network, a moment, settings and disturbances."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from wissel.clock import format_clock, parse_clock
from wissel.errors import InputError
from wissel.formats.delays import read_delays
from wissel.formats.table import at_line
from wissel.formats.trip_updates import MAX_SNAPSHOT_BYTES, is_trip_updates, read_trip_updates
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel.operation.inputs import Disturbed, Input, Sighted
from wissel.operation.ledger import Ledger
from wissel.operation.settings import Settings

_SNAPSHOT_NEAR_S = 30 * 60


@dataclass(frozen=True)
class Situation:
    legs: Legs
    at: int
    at_given: bool
    loaded: float
    """The real time that `at` stands for, if it wasn't given."""
    settings: Settings
    inputs: tuple[Input, ...]
    fingerprint: str
    network_on: Callable[[dt.date], Network]

    @property
    def network(self) -> Network:
        return self.legs.network


def read_inputs(path: Path, legs: Legs, at: int, warn: Callable[[str], None]) -> list[Input]:
    """The disturbances in a delays table, or the sightings in a TripUpdates file."""
    with path.open("rb") as file:
        data = file.read(MAX_SNAPSHOT_BYTES + 1)
    if not is_trip_updates(data):
        return list(_table(path, legs, at))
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


def _table(path: Path, legs: Legs, at: int) -> list[Disturbed]:
    ledger, entries = Ledger(legs), []
    for line, disturbance in read_delays(path):
        with at_line(path, line):
            known = max(at, parse_clock(disturbance.known_at)) if disturbance.known_at else at
            entry, changed = ledger.admit(disturbance, known)
        if changed:
            ledger.apply(entry)
            entries.append(entry)
    return entries
