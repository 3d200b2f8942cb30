"""Reading disturbances: the delays table, and messages with its columns."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Final

import msgspec

from wissel.clock import parse_clock
from wissel.errors import InputError
from wissel.formats.table import at_line, parse_number, read_table
from wissel.traffic.disturbances import KINDS, MAX_DELAY_MIN, Disturbance

MAX_TEXT: Final = 300

_ANY_KIND: Final = ("id", "kind", "revision", "known_at")
_TIMES: Final = ("start", "end", "known_at")
# For each numeric column, its range and whether it is a whole number.
_NUMBERS: Final = {
    "delay_min": (0, MAX_DELAY_MIN, False),
    "speed_kmh": (1, 1000, False),
    "track": (1, 100, True),
    "revision": (0, 2**53, True),
}


COLUMNS: Final = tuple(column.encode_name for column in msgspec.structs.fields(Disturbance))


def read_delays(path: Path) -> list[tuple[int, Disturbance]]:
    """Each row's line number and disturbance."""
    try:
        rows = read_table(path, required=KINDS["late"][0], optional=COLUMNS)
    except InputError as plain_error:
        # A table of other kinds may lack those columns. An error's field is the missing column.
        try:
            rows = read_table(path, required=("kind",), optional=COLUMNS)
        except InputError as error:
            raise (plain_error if error.field == "kind" else error) from None
    disturbances = []
    for row in rows:
        with at_line(path, row.line):
            disturbances.append((row.line, parse_disturbance(row.cells)))
    return disturbances


def parse_disturbance(given: object) -> Disturbance:
    """Check a row or a decoded message. Keys that are no column are left aside."""
    if not isinstance(given, Mapping):
        raise InputError("a disturbance is an object with the delays table's columns")
    cells = {
        column: _cell(column, value)
        for column in COLUMNS
        if (value := given.get(column)) is not None and str(value).strip()
    }
    kind = cells["kind"] = str(cells.get("kind", "late")).lower()
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}: use one of {', '.join(KINDS)}", field="kind")
    needed, allowed = KINDS[kind]
    for column in needed:
        if column not in cells:
            raise InputError(f"a disturbance of kind {kind} needs {column}", field=column)
    for column in cells:
        if kind != "withdrawn" and column not in (*needed, *allowed, *_ANY_KIND):
            raise InputError(f"a disturbance of kind {kind} has no {column}", field=column)
    if kind == "speed" and ("speed_kmh" in cells) == ("delay_min" in cells):
        raise InputError("give either speed_kmh or delay_min", field="speed_kmh")
    return msgspec.convert(cells, Disturbance)


def _cell(column: str, value: object) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        wanted = "a number" if column in _NUMBERS else "text"
        raise InputError(f"{column} must be {wanted}", field=column)
    text = str(value).strip()
    if len(text) > MAX_TEXT:
        raise InputError(f"{column} is longer than {MAX_TEXT} characters", field=column)
    if column in _NUMBERS:
        number = parse_number(text, field=column) if isinstance(value, str) else float(value)
        return _in_range(column, number)
    if not text.isprintable():
        text = " ".join(text.split())
    if not text.isprintable():
        raise InputError(f"{column} holds a character that can't be printed", field=column)
    if column in _TIMES:
        parse_clock(text, field=column)
    return text


def _in_range(column: str, number: float) -> float:
    least, most, whole = _NUMBERS[column]
    if not (math.isfinite(number) and least <= number <= most):
        raise InputError(f"{column} is {number:g}; it must be from {least} to {most}", field=column)
    if whole and number != int(number):
        raise InputError(f"{column} must be a whole number", field=column)
    return int(number) if whole else number
