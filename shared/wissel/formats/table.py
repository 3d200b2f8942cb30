"""Tables that people make in spreadsheets, and tables that they open in them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from wissel.errors import InputError
from wissel.formats.delimited import WINDOWS_FALLBACK, Header, detect_encoding, find_header, trim

MAX_TABLE_BYTES = 32 * 2**20
MAX_TABLE_ROWS = 200_000

_FORMULA = re.compile(r"'*[\s]*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


class Row(NamedTuple):
    line: int
    """Where the row starts in its file, counted from 1."""
    cells: dict[str, str]
    """Every required and optional column, trimmed; empty where the file has nothing."""


def read_table(path: Path, *, required: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    """Read a CSV file's rows, whatever its encoding and separator. Other columns are left out."""
    lines = list(io.StringIO(_read_text(path), newline=None))
    header = find_header(lines, str(path), required)
    wanted = [*required, *optional]
    for column in wanted:
        if header.columns.count(column) > 1:
            raise InputError(f"{path}, line {header.line}: two columns are named {column}")
    rows = []
    for line, cells in _records(path, lines, header):
        _refuse_stray_cells(f"{path}, line {line}", cells, header, wanted)
        named = dict(zip(header.columns, cells, strict=False))
        if not all(named.get(column, "").lower() == column for column in required):
            rows.append(Row(line, {key: _unguard(named.get(key, "")) for key in wanted}))
        if len(rows) > MAX_TABLE_ROWS:
            raise InputError(f"{path} has more than {MAX_TABLE_ROWS:,} rows, which is the limit")
    return rows


@contextmanager
def at_line(path: Path, line: int) -> Iterator[None]:
    """Let an InputError name the file and the line."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}", field=error.field) from None


def parse_number(text: str, *, field: str) -> float:
    """Read a finite number with a decimal point or comma."""
    plain = trim(text).replace("\N{MINUS SIGN}", "-")
    if not plain:
        raise InputError(f"{field} is empty: it needs a number", field=field)
    if len(plain) > 40 or not _NUMBER.fullmatch(plain):
        raise InputError(f"{field} {text[:40]!r} is not a number", field=field)
    if _MAYBE_THOUSANDS.fullmatch(plain):
        whole, decimal = re.sub("[.,]", "", plain), plain.replace(",", ".")
        raise InputError(
            f"{field} {plain!r} is ambiguous: write {whole} or {decimal}0", field=field
        )
    value = float(plain.replace(",", "."))
    if not math.isfinite(value):
        raise InputError(f"{field} {plain!r} is too large", field=field)
    return value


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_guard, header))
    writer.writerows(map(_guard, row) for row in rows)
    try:
        path.write_text(text.getvalue(), encoding="utf-8", errors="replace", newline="")
    except OSError as error:
        raise InputError(f"can't write {path}: {error.strerror}") from error


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}") from error
    if len(data) > MAX_TABLE_BYTES:
        raise InputError(f"{path} is larger than {MAX_TABLE_BYTES >> 20} MB, which is the limit")
    text = data.decode(detect_encoding(data, str(path)), errors=WINDOWS_FALLBACK)
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as CSV")
    return text


def _records(path: Path, lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header that hold anything, each with its line number."""
    # An open quote would swallow the rest of the file; it shows by swallowing this last line.
    end = "\0"
    reader = csv.reader(
        [*lines[header.line :], end], delimiter=header.separator, skipinitialspace=True
    )
    line = header.line + 1
    try:
        for record in reader:
            if record == [end]:
                return
            if any(end in cell for cell in record):
                raise InputError(f"{path}, line {line}: a quotation mark is never closed")
            if any(cells := [trim(cell) for cell in record]):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}") from error


def _refuse_stray_cells(place: str, cells: list[str], header: Header, wanted: list[str]) -> None:
    """A cell under no heading means that the row has shifted, as after an unquoted `2,5`."""
    named = [index for index, column in enumerate(header.columns) if column]
    stray = [cell for cell in cells[named[-1] + 1 :] if cell]
    if header.separator == "," and len(cells) > len(header.columns):
        # The decimals may have slipped into an empty column of remarks.
        stray += [
            cells[index]
            for index in named[1:]
            if header.columns[index] not in wanted
            and cells[index].isdecimal()
            and cells[index - 1].isdecimal()
        ]
    if stray:
        raise InputError(
            f"{place}: the cell {stray[0][:40]!r} has no column in the header. Write decimals "
            f"with a point, and put text that holds {header.separator!r} in quotes"
        )
