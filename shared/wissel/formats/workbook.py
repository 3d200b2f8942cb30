"""Excel workbooks (xlsx), through openpyxl. It is slow to import, so import this module late."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Final, NamedTuple

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from wissel.clock import format_clock
from wissel.errors import InputError

MAX_UNPACKED_BYTES: Final = 16 * 2**20
MAX_PARTS: Final = 2_000
MAX_SHEETS: Final = 50
MAX_TAGS: Final = 500_000
"""Reading costs time and memory for each XML tag. A filled cell has four to six.
The same limit holds for their attributes."""
MAX_STYLE_TAGS: Final = 100_000
"""A style costs ten times what a cell does."""
MAX_CELLS: Final = 2_000_000
"""The empty cells before a row's last cell count too, and so does an empty row."""

_SHEET_TAG: Final = re.compile(rb"<(\w+:)?sheet\s")
_FORMULA_TAG: Final = re.compile(rb"</(\w+:)?f>")
_NOT_IN_XML: Final = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FIRST_DAY: Final = dt.datetime(1899, 12, 31)
"""A time past 24:00 that is formatted as a time of day comes as a moment just after this one."""


class Sheet(NamedTuple):
    title: str
    rows: list[tuple[int, list[str]]]
    """The rows that hold anything: each one's number, from 1, and its cells as text."""


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    """The visible sheets that hold anything. `name` is the file's, for messages."""
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which a table doesn't need.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _sheets(_unpacked(data))
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{name} is a damaged workbook: save it again, or as CSV") from error


def workbook_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """One sheet, in which text is never a formula, a number or a date."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Wissel")
    sheet.freeze_panes = "A2"
    table = [header, *rows]
    for number, column in enumerate(zip(*table, strict=True), start=1):
        width = max(len(str(value)) for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(width + 2, 60)

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value))
        text.data_type, text.number_format = "s", "@"
        return text

    for row in table:
        sheet.append([cell(value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _past(limit: str) -> InputError:
    return InputError(f"has more than {limit}, which is the limit for a workbook: save it as CSV")


def _unpacked(data: bytes) -> bytes:
    """The workbook's XML parts in a zip without compression, once they are within the limits.

    A zip can understate its sizes, so openpyxl only gets the bytes that were counted here.
    """
    if data.count(b"PK\x01\x02") > MAX_PARTS:
        raise _past(f"{MAX_PARTS:,} parts")
    copy = io.BytesIO()
    tags = attributes = sheets = 0
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(copy, "w") as plain:
        parts = {p.filename: p for p in packed.infolist() if p.filename.endswith((".xml", ".rels"))}
        if not any(name.startswith("xl/workbook") for name in parts):
            raise InputError("is a zip, but no xlsx workbook: save it as CSV or xlsx")
        if sum(part.file_size for part in parts.values()) > MAX_UNPACKED_BYTES:
            raise _past(f"{MAX_UNPACKED_BYTES >> 20} MB when it is unpacked")
        for name, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("the other methods unpack without a bound")
            with packed.open(part) as file:
                xml = file.read(part.file_size)
            narrow = xml.replace(b"\0", b"")  # XML may be in UTF-16
            if b"<!DOCTYPE" in narrow:
                raise zipfile.BadZipFile("a document type can define text that multiplies")
            tags, attributes = tags + narrow.count(b"<"), attributes + narrow.count(b"=")
            if name == "xl/styles.xml" and narrow.count(b"<") > MAX_STYLE_TAGS:
                raise _past(f"{MAX_STYLE_TAGS:,} XML tags for styles")
            if max(tags, attributes) > MAX_TAGS:
                raise _past(
                    f"{MAX_TAGS:,} XML tags or attributes (about {MAX_TAGS // 5:,} filled cells)"
                )
            if (sheets := sheets + len(_SHEET_TAG.findall(narrow))) > MAX_SHEETS:
                raise _past(f"{MAX_SHEETS} sheets")
            plain.writestr(name, xml)
    return copy.getvalue()


def _sheets(data: bytes) -> list[Sheet]:
    rows: Iterable[tuple[str, int, Sequence[object]]] = (
        (title, number, [cell.value for cell in cells]) for title, number, cells in _rows(data)
    )
    if _FORMULA_TAG.search(data):
        rows = _with_open_formulas(data)
    sheets: dict[str, Sheet] = {}
    characters = 0
    for title, number, values in rows:
        cells = [_text(value) for value in values]
        # A workbook stores a text once, however many cells show it.
        if (characters := characters + sum(map(len, cells))) > MAX_UNPACKED_BYTES:
            raise _past(f"{MAX_UNPACKED_BYTES >> 20} MB of text")
        if any(cells):
            sheets.setdefault(title, Sheet(title, [])).rows.append((number, cells))
    return list(sheets.values())


def _with_open_formulas(data: bytes) -> Iterator[tuple[str, int, Sequence[object]]]:
    """Rows in which a formula that was never worked out stands as its text, not as empty."""
    both = zip(_rows(data), _rows(data, results=False), strict=True)
    for (title, number, results), (_, _, formulas) in both:
        values = [
            formula.value if result.value is None and result.data_type == "n" else result.value
            for result, formula in zip(results, formulas, strict=True)
        ]
        yield title, number, values


def _rows(data: bytes, *, results: bool = True) -> Iterator[tuple[str, int, Sequence[Any]]]:
    """Each visible sheet's title, with a row's number and its cells."""
    book: Any = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )
    count = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # Some programs state too few rows.
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            if (count := count + max(1, len(cells))) > MAX_CELLS:
                raise _past(f"{MAX_CELLS:,} cells")
            if cells:
                yield sheet.title, number, cells


def _text(value: object) -> str:
    """A cell's value as it would be typed in a CSV file."""
    if isinstance(value, dt.time):
        value = dt.datetime.combine(_FIRST_DAY, value)
    if isinstance(value, dt.datetime):
        if value.year > 1900:
            return (value + dt.timedelta(seconds=0.5)).isoformat(timespec="seconds")
        value -= _FIRST_DAY
    if isinstance(value, dt.timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, float):
        text = f"{value:.15g}"
        # With three decimals it would be refused, as perhaps a number of thousands.
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text
    return "" if value is None else str(value)
