"""Delimited text as it is saved in practice: its encoding, its separator and its header row."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from wissel.errors import InputError

HEADER_LINES = 50
"""The header must be among a file's first lines."""

_SEPARATORS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a spreadsheet workbook (xlsx, ods) or a zip"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook of the old kind (xls), or one with a password"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"%PDF", "a PDF"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))

WINDOWS_FALLBACK = "wissel-windows-1252"
"""An error handler for decoding: bytes that aren't UTF-8 are read as Western Windows has them."""


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(WINDOWS_FALLBACK, _as_windows)


class Header(NamedTuple):
    line: int
    """Counted from 1."""
    separator: str
    columns: list[str]
    written: list[str]
    """The headings as they stand in the file."""


def detect_encoding(head: bytes, name: str) -> str:
    """The encoding of a file that starts with `head`: the one it marks or shows, else UTF-8."""
    for mark, what in _NOT_TEXT:
        if head.startswith(mark):
            raise InputError(f"{name} is {what}, not text: save it as CSV")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:200]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return "utf-8"


def trim(cell: str) -> str:
    """A cell without the spaces and invisible marks that editing leaves behind."""
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE).strip())


def find_header(lines: Sequence[str], name: str, required: Sequence[str]) -> Header:
    """The first line that holds every required column, under whichever separator shows them."""
    nearest: Header | None = None
    most = -1
    for number, line in enumerate(lines[:HEADER_LINES], start=1):
        for header in header_readings(number, line):
            found = sum(column in header.columns for column in required)
            if found == len(required):
                return header
            if found > most:
                nearest, most = header, found
    wanted = ", ".join(required)
    if nearest is None:
        raise InputError(f"{name} is empty: it needs a header with the columns {wanted}")
    missing = [column for column in required if column not in nearest.columns]
    raise InputError(
        f"{name}, line {nearest.line}: no column {', '.join(missing)} in the header "
        f"{lines[nearest.line - 1].strip()[:80]!r}; it needs {wanted}",
        field=missing[0],
    )


def header_readings(number: int, line: str) -> list[Header]:
    """The line as a header under each separator, the likeliest first."""
    readings = []
    for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            continue
        columns = [column_name(cell) for cell in cells]
        if any(columns):
            readings.append(Header(number, separator, columns, cells))
    return readings


def column_name(cell: str) -> str:
    """`Delay (min)` and `delay-min` both name the column `delay_min`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", cell).lower()))
