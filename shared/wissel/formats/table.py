"""Tables that people make in spreadsheets, and tables that they open in them."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from wissel.errors import InputError
from wissel.formats.columns import doubt
from wissel.formats.delimited import column_name, trim
from wissel.formats.grid import Grid, read_grid

MAX_TABLE_ROWS = 200_000
MAX_BAD_ROWS = 200
WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".xlsb", ".xlsm", ".ods", ".numbers")

Warn: TypeAlias = Callable[[str], None]
"""Takes a sentence for the user about input that was read, but perhaps not as it was meant."""

_T = TypeVar("_T")
_Given = TypeVar("_Given")
_FORMULA = re.compile(r"'*[\s]*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_DURATION = re.compile(r"([+-]?)(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?")
_UNIT_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
}
_ROWS_NAMED = 10


class Row(NamedTuple):
    line: int
    """Where the row starts in its file, counted from 1."""
    cells: dict[str, str]
    """Every required and optional column, trimmed; empty where the file has nothing."""
    renamed: Mapping[str, str]
    """The heading of each column that has another name in the file."""


class RowWarnings:
    """Gathers the warnings about single rows, so that each is given once, with its rows."""

    def __init__(self) -> None:
        self._rows: dict[str, list[int]] = {}

    def at(self, number: int) -> Warn:
        """A function that takes the warnings about this row."""
        return lambda text: self._rows.setdefault(text, []).append(number)

    def sentences(self, noun: str) -> Iterator[str]:
        """Such as `lines 3, 7: ...`, if the noun is `line`."""
        for text, numbers in self._rows.items():
            named = ", ".join(map(str, numbers[:_ROWS_NAMED]))
            more = f" and {len(numbers) - _ROWS_NAMED:,} more" if numbers[_ROWS_NAMED:] else ""
            yield f"{noun}{'s' if numbers[1:] else ''} {named}{more}: {text}"


def read_table(
    path: Path,
    read_row: Callable[[Row], _T],
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    remarks: Sequence[str] = (),
    or_else: Sequence[str] = (),
    warn: Warn,
) -> list[_T]:
    """Give each row of a CSV file or a workbook to `read_row`, and return what it made of them.

    The header has all `required` columns, or all of `or_else`. `remarks` are columns that are
    only there for people. `warn` hears of any other column, and of one that is read under another
    name. Where `read_row` raises InputError the reading goes on, and ends in one InputError that
    lists the bad rows with their lines.
    """
    wanted = list(dict.fromkeys([*required, *optional]))
    grid = read_grid(path, [required, or_else] if or_else else [required], [*wanted, *remarks])
    for warning in (*grid.warnings, *_judge_header(path, grid, wanted)):
        warn(f"{path}: {warning}")
    columns = [match.column for match in grid.matches]
    renamed = {match.column: match.written for match in grid.matches if match.renamed}

    def read(line: int, cells: list[str]) -> _T:
        _refuse_stray_cells(cells, grid, wanted)
        named = dict(zip(columns, cells, strict=False))
        return read_row(Row(line, {key: _unguard(named.get(key, "")) for key in wanted}, renamed))

    records = list(_below_header(path, grid))
    for index, match in enumerate(grid.matches[: _width(grid)]):
        if not match.written and any(any(cells[index : index + 1]) for _, cells in records):
            warn(f"{path}: column {index + 1} has no heading, and is ignored")
    return read_rows(records, read, lambda line: f"{path}, line {line}")


def read_rows(
    rows: Iterable[tuple[int, _Given]],
    read: Callable[[int, _Given], _T],
    place: Callable[[int], str],
) -> list[_T]:
    """What `read` makes of each numbered row, or one InputError with the place of each bad one."""
    results: list[_T] = []
    faults: list[InputError] = []
    for number, row in rows:
        try:
            results.append(read(number, row))
        except InputError as error:
            faults.append(InputError(f"{place(number)}: {error}", field=error.field))
        if len(faults) == MAX_BAD_ROWS:
            break
    if len(faults) == 1:
        raise faults[0]
    if faults:
        more = ", and the rest weren't checked" if len(faults) == MAX_BAD_ROWS else ""
        lines = [f"{len(faults)} rows can't be used{more}:", *map(str, faults)]
        raise InputError("\n  ".join(lines), field=faults[0].field)
    return results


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


def parse_duration(text: str, *, field: str, unit_s: int) -> float:
    """Read `5`, `5 min`, `300 s`, `0:05` or `0:05:00`.

    The result is in units of `unit_s` seconds, and so is a number without a unit.
    """
    plain = " ".join(trim(text).replace("\N{MINUS SIGN}", "-").lower().split())
    if len(plain) < 60 and (unit := _WITH_UNIT.fullmatch(plain)) and unit[2] in _UNIT_S:
        return parse_number(unit[1], field=field) * _UNIT_S[unit[2]] / unit_s
    if not (clock := _DURATION.fullmatch(plain)):
        return parse_number(text, field=field)
    hours, minutes = int(clock[2]), int(clock[3])
    if clock[4] is None and (hours or unit_s == 1):
        raise InputError(
            f"{field} {plain!r} is ambiguous: write {hours}:{minutes:02}:00 for hours and "
            f"minutes, or 0:{hours:02}:{minutes:02} for minutes and seconds",
            field=field,
        )
    seconds = hours * 3600 + minutes * 60 + int(clock[4] or 0)
    return (-seconds if clock[1] == "-" else seconds) / unit_s


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a workbook if the name ends in .xlsx, and else CSV in UTF-8.

    In CSV, text that a spreadsheet would run as a formula gets an apostrophe.
    """
    if path.suffix.lower() == ".xlsx":
        from wissel.formats.workbook import workbook_bytes

        data = workbook_bytes(header, rows)
    else:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_guard, header))
        writer.writerows(map(_guard, row) for row in rows)
        data = text.getvalue().encode(errors="replace")
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"can't write {path}: {error.strerror}") from error


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _judge_header(path: Path, grid: Grid, wanted: Sequence[str]) -> Iterator[str]:
    """Warnings about the headings. One that may be meant as a wanted column is refused."""
    place, columns = f"{path}, line {grid.line}", [match.column for match in grid.matches]
    for column in wanted:
        if columns.count(column) > 1:
            raise InputError(f"{place}: two columns are named {column}")
    absent = [column for column in wanted if column not in columns]
    for written, column, renamed in grid.matches:
        if renamed and column in wanted:
            yield f"the column {written[:40]!r} is read as {column}"
        elif written and not column:
            if advice := doubt(written, absent):
                raise InputError(
                    f"{place}: the column {written[:40]!r} is unknown: {advice}, "
                    "and else rename or remove it"
                )
            yield f"the column {written[:40]!r} is ignored"


def _below_header(path: Path, grid: Grid) -> Iterator[tuple[int, list[str]]]:
    """The rows, without the header where it is repeated, as in two files that were joined."""
    read = {i: column_name(match.written) for i, match in enumerate(grid.matches) if match.column}
    for count, (line, cells) in enumerate(grid.records, start=1):
        if count > MAX_TABLE_ROWS:
            raise InputError(f"{path} has more than {MAX_TABLE_ROWS:,} rows, which is the limit")
        if not all(i < len(cells) and column_name(cells[i]) == name for i, name in read.items()):
            yield line, cells


def _width(grid: Grid) -> int:
    """The number of columns up to the last one with a heading."""
    return max(index for index, match in enumerate(grid.matches) if match.written) + 1


def _refuse_stray_cells(cells: list[str], grid: Grid, wanted: list[str]) -> None:
    """A cell under no heading means that the row has shifted, as after an unquoted `2,5`."""
    stray = [cell for cell in cells[_width(grid) :] if cell]
    if grid.separator == "," and len(cells) > len(grid.matches):
        # The decimals may have slipped into an empty column of remarks.
        named = [index for index, match in enumerate(grid.matches) if match.written]
        stray += [
            cells[index]
            for index in named[1:]
            if grid.matches[index].column not in wanted
            and cells[index].isdecimal()
            and cells[index - 1].isdecimal()
        ]
    if stray:
        mark = grid.separator
        remedy = f"Write decimals with a point, and put text that holds {mark!r} in quotes"
        raise InputError(
            f"the cell {stray[0][:40]!r} has no column in the header. "
            + (remedy if mark else "Give its column a heading")
        )
