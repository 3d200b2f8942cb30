"""A table's header and cells as text, whether its file is CSV or a workbook."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from wissel.errors import InputError
from wissel.formats.columns import Match, match_columns
from wissel.formats.delimited import (
    HEADER_LINES,
    WINDOWS_FALLBACK,
    detect_encoding,
    header_readings,
    trim,
)

MAX_TABLE_BYTES = 32 * 2**20
MAX_COLUMNS = 1_000


class Grid(NamedTuple):
    line: int
    """The header's, counted from 1."""
    matches: list[Match]
    """For each heading, the column that it stands for."""
    separator: str
    """Empty in a workbook."""
    records: Iterable[tuple[int, list[str]]]
    """The rows below the header that hold anything, each with its line."""
    warnings: Sequence[str] = ()


def read_grid(path: Path, choices: Sequence[Sequence[str]], known: Sequence[str]) -> Grid:
    """The table under the header that has all columns of one of `choices`."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}") from error
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"{path} is larger than {MAX_TABLE_BYTES >> 20} MB, which is the limit")
    readings = _in_workbook if data.startswith(b"PK\x03\x04") else _in_text
    nearest: Grid | None = None
    best = (False, -1)
    for grid in readings(path, data, known):
        found = {match.column for match in grid.matches} - {""}
        if found >= set(choices[0]):
            return grid
        # One word of a title may pass for a header of the shorter choices, so the fullest wins.
        if (score := (any(found >= set(each) for each in choices), len(found))) > best:
            nearest, best = grid, score
    wanted = ", ".join(choices[0])
    if nearest is None:
        raise InputError(f"{path} is empty: it needs a header with the columns {wanted}")
    if best[0]:
        return nearest
    missing = [c for c in choices[0] if c not in {match.column for match in nearest.matches}]
    header = (nearest.separator or ",").join(match.written for match in nearest.matches)
    raise InputError(
        f"{path}, line {nearest.line}: no column {', '.join(missing)} in the header "
        f"{header[:80]!r}; it needs {wanted}",
        field=missing[0],
    )


def _in_workbook(path: Path, data: bytes, known: Sequence[str]) -> Iterator[Grid]:
    """Each sheet's first rows, each taken as the header."""
    from wissel.formats.workbook import read_workbook

    sheets = read_workbook(data, str(path))
    for sheet in sheets:
        others = ", ".join(repr(other.title) for other in sheets if other is not sheet)
        warnings = [f"only the sheet {sheet.title!r} is read, and not {others}"] if others else []
        rows = [(line, [trim(cell) for cell in cells]) for line, cells in sheet.rows]
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for index, (line, cells) in enumerate(rows[:HEADER_LINES]):
            yield Grid(line, _matches(path, cells, known), "", rows[index + 1 :], warnings)


def _in_text(path: Path, data: bytes, known: Sequence[str]) -> Iterator[Grid]:
    """The first lines, each taken as the header under each separator."""
    text = data.decode(detect_encoding(data, str(path)), errors=WINDOWS_FALLBACK)
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as CSV")
    lines = list(io.StringIO(text, newline=None))
    for number, line in enumerate(lines[:HEADER_LINES], start=1):
        for header in header_readings(number, line):
            records = _records(path, lines, number, header.separator)
            yield Grid(number, _matches(path, header.written, known), header.separator, records)


def _matches(path: Path, headings: Sequence[str], known: Sequence[str]) -> list[Match]:
    if any(headings[MAX_COLUMNS:]):
        raise InputError(f"{path} has more than {MAX_COLUMNS:,} columns, which is the limit")
    return match_columns([trim(heading) for heading in headings[:MAX_COLUMNS]], known)


def _records(
    path: Path, lines: list[str], header_line: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    # An open quote would swallow the rest of the file; it shows by swallowing this last line.
    end = "\0"
    reader = csv.reader([*lines[header_line:], end], delimiter=separator, skipinitialspace=True)
    line = header_line + 1
    try:
        for record in reader:
            if record == [end]:
                return
            if any(end in cell for cell in record):
                raise InputError(f"{path}, line {line}: a quotation mark is never closed")
            if any(cells := [trim(cell) for cell in record]):
                yield line, cells
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}") from error
