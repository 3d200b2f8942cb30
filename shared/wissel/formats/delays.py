"""Reading disturbances: the delays table, and messages with its columns."""

import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Final

import msgspec

from wissel.clock import parse_day, parse_moment
from wissel.errors import InputError
from wissel.formats.columns import ignored_keys, match_columns
from wissel.formats.table import Row, RowWarnings, Warn, parse_duration, parse_number, read_table
from wissel.traffic.disturbances import KINDS, MAX_DELAY_MIN, Disturbance

MAX_TEXT: Final = 300
COLUMNS: Final = tuple(column.encode_name for column in msgspec.structs.fields(Disturbance))

_ANY_KIND: Final = ("id", "kind", "revision", "known_at", "date")
_TIMES: Final = ("start", "end", "known_at")
_KIND_SPELLINGS: Final = {
    **dict.fromkeys(("canceled", "cancel", "cancellation"), "cancelled"),
    **dict.fromkeys(("delay", "delayed"), "late"),
    "blockage": "blocked",
}
# For each numeric column, its range and whether it is a whole number.
_NUMBERS: Final = {
    "delay_min": (0, MAX_DELAY_MIN, False),
    "speed_kmh": (1, 1000, False),
    "track": (1, 100, True),
    "revision": (0, 2**53, True),
}


def read_delays(
    path: Path, warn: Warn, take: Callable[[Disturbance, Warn], None] | None = None
) -> list[tuple[int, Disturbance]]:
    """Each row's line number and disturbance.

    `take` gets each disturbance in turn, with a function to warn about its row. If it raises
    InputError, as for an unknown train, the row is listed with the other bad rows.
    """
    about_rows = RowWarnings()

    def read_row(row: Row) -> tuple[int, Disturbance]:
        disturbance = _from_cells(row.cells, row.renamed, about_rows.at(row.line), in_table=True)
        if take:
            take(disturbance, about_rows.at(row.line))
        return row.line, disturbance

    required = KINDS["late"][0]
    rows = read_table(
        path, read_row, required=required, or_else=("kind",), optional=COLUMNS, warn=warn
    )
    if any(disturbance.date for _, disturbance in rows):
        # A date that is written once for several rows, or in merged cells, is in the first only.
        for line, disturbance in rows:
            if disturbance.train and not disturbance.date:
                about_rows.at(line)("date is empty, so the train's nearest run is meant")
    for warning in about_rows.sentences("line"):
        warn(f"{path}, {warning}")
    return rows


def parse_disturbance(
    given: object, warn: Warn = warnings.warn, *, in_table: bool = False
) -> Disturbance:
    """Check a decoded message, or with `in_table` a dict that stands for a row of a table.

    `warn` hears of each key that is ignored or read as another. If a key can't be read as the
    column that it resembles, a row is refused. A message is read without that key, since its
    sender may be a system that is hard to change.
    """
    if not isinstance(given, Mapping):
        raise InputError("a disturbance is an object with the delays table's columns")
    cells = {column: given[column] for column in COLUMNS if given.get(column) is not None}
    others = [key for key in given if key not in COLUMNS]
    absent = [column for column in COLUMNS if column not in cells]
    renamed, unknown = {}, []
    for key, match in zip(others, match_columns(list(map(str, others)), absent), strict=True):
        if match.column in absent:
            absent.remove(match.column)
            cells[match.column], renamed[match.column] = given[key], match.written
        else:
            unknown.append(match.written)
    for warning in ignored_keys(unknown, absent):
        warn(warning)
    while True:
        try:
            disturbance = _from_cells(cells, renamed, warn, in_table=in_table)
            break
        except InputError as error:
            # A wrong kind shows as a fault of some other column.
            suspect = error.field if error.field in renamed else "kind"
            if in_table or suspect not in renamed:
                raise
            del cells[suspect]
            warn(f"the key {renamed.pop(suspect)[:40]!r} is ignored: {error}")
    for column in disturbance.columns():
        if column in renamed:
            warn(f"the key {renamed[column][:40]!r} is read as {column}")
    return disturbance


def _from_cells(
    given: Mapping[str, object], renamed: Mapping[str, str], warn: Warn, *, in_table: bool
) -> Disturbance:
    """`renamed` has the name under which a column was given, if that isn't its own."""
    filled = {
        key: value for key, value in given.items() if value is not None and str(value).strip()
    }
    kind = str(_cell("kind", filled.pop("kind", "late"))).lower()
    kind = _KIND_SPELLINGS.get(kind, kind)
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}: use one of {', '.join(KINDS)}", field="kind")
    needed, allowed = KINDS[kind]
    for column in needed:
        if column not in filled:
            raise InputError(f"a disturbance of kind {kind} needs {column}", field=column)
    cells: dict[str, str | float] = {"kind": kind}
    for column, value in filled.items():
        if kind == "withdrawn" or column in (*needed, *allowed, *_ANY_KIND):
            cells[column] = _cell(column, value)
        elif column in renamed or (kind, column) == ("cancelled", "delay_min"):
            name = renamed.get(column, column)[:40]
            warn(f"{name!r} is ignored, since a disturbance of kind {kind} has no {column}")
        else:
            raise InputError(f"a disturbance of kind {kind} has no {column}", field=column)
    if kind == "speed" and ("speed_kmh" in cells) == ("delay_min" in cells):
        raise InputError("give either speed_kmh or delay_min", field="speed_kmh")
    if in_table and "train" in needed and -MAX_DELAY_MIN <= float(cells.get("delay_min", 0)) < 0:
        warn("a train that is early counts as on time")
        cells["delay_min"] = 0
    for column in _NUMBERS:
        if column in cells:
            cells[column] = _in_range(column, float(cells[column]))
    if cells.get("track", 1) != 1 and "tracks" in renamed.get("track", "").lower():
        raise InputError(
            "tracks may be a count or a track's number: give track, or leave it out for all tracks",
            field="track",
        )
    return msgspec.convert(cells, Disturbance)


def _cell(column: str, value: object) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        wanted = "a number" if column in _NUMBERS else "text"
        raise InputError(f"{column} must be {wanted}", field=column)
    text = str(value).strip()
    if len(text) > MAX_TEXT:
        raise InputError(f"{column} is longer than {MAX_TEXT} characters", field=column)
    if column in _NUMBERS:
        if not isinstance(value, str):
            return float(value)
        if column == "delay_min":
            return parse_duration(text, field=column, unit_s=60)
        unit = "km/h" if column == "speed_kmh" else ""
        return parse_number(text.removesuffix(unit), field=column)
    if not text.isprintable():
        text = " ".join(text.split())
    if not text.isprintable():
        raise InputError(f"{column} holds a character that can't be printed", field=column)
    if column in _TIMES:
        parse_moment(text, field=column)
    if column == "date":
        return parse_day(text, field=column).isoformat()
    return text


def _in_range(column: str, number: float) -> float:
    least, most, whole = _NUMBERS[column]
    if not (math.isfinite(number) and least <= number <= most):
        raise InputError(f"{column} is {number:g}; it must be from {least} to {most}", field=column)
    if whole and number != int(number):
        raise InputError(f"{column} must be a whole number", field=column)
    return int(number) if whole else number
