"""Workbooks read as CSV does, within limits, and are written with text as text."""

import datetime as dt
import io
import random
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest

from tests.damage import flipped
from wissel.errors import InputError
from wissel.formats.table import read_table, write_table

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [("train", "value"), ("12", 5), ("14", "Ans")]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


PARTS = parts_of(workbook(one=ROWS))


def with_rows(xml):
    return PARTS | {SHEET: PARTS[SHEET].replace(b"</sheetData>", xml + b"</sheetData>")}


def read(folder, data, warn=print):
    (path := folder / "delays.xlsx").write_bytes(data)
    return read_table(path, lambda row: row, required=("train", "value"), warn=warn)


def test_cells_read_as_they_would_be_typed(tmp_path):
    """A formula without a stored result isn't taken for an empty cell."""
    values = {
        "3801": 3801.0,
        "0.3": 0.1 + 0.2,
        "1.2340": 1.234,
        "08:05:00": dt.time(8, 5),
        "25:30:00": dt.timedelta(hours=25.5),
        "24:10:00": dt.datetime(1900, 1, 1, 0, 10),
        "2024-05-14T08:05:00": dt.datetime(2024, 5, 14, 8, 5),
        "007": " 007 ",
        "=1+1": "=1+1",
        "": None,
    }
    rows = read(tmp_path, workbook(one=[ROWS[0], *((1, value) for value in values.values())]))
    assert [row.cells["value"] for row in rows] == list(values)


def test_a_formula_gives_its_result_also_past_the_size_that_the_sheet_states(tmp_path):
    row = b'<row r="9"><c r="A9"><f>1+1</f><v>2</v></c><c r="B9" t="str"><f>""</f><v/></c></row>'
    last = read(tmp_path, zipped(with_rows(row)))[-1]
    assert (last.line, last.cells) == (9, {"train": "2", "value": ""})


def test_the_first_visible_sheet_with_the_header_is_read_and_the_others_are_named(tmp_path):
    warnings = []
    data = workbook(cover=[("Delays",)], hidden=ROWS[:2], today=[("Title",), (), *ROWS], empty=[])
    assert [row.line for row in read(tmp_path, data, warnings.append)] == [4, 5]
    assert [text.partition(": ")[2] for text in warnings] == [
        "only the sheet 'today' is read, and not 'cover'"
    ]


def understated():
    """A part that unpacks to 20 MB, in a zip that says 100 bytes."""
    data = bytearray(zipped(PARTS | {"xl/theme/theme1.xml": b" " * 20_000_000}))
    entry = data.rindex(b"xl/theme/theme1.xml") - 46
    data[entry + 24 : entry + 28] = struct.pack("<I", 100)
    return bytes(data)


def repeated_text():
    """One long text that thousands of cells show."""
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = b'<Override PartName="/xl/texts.xml" ContentType="%s"/><Override' % kind
    space = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    more = {
        "[Content_Types].xml": PARTS["[Content_Types].xml"].replace(b"<Override", listed, 1),
        "xl/texts.xml": b'<sst xmlns="%s"><si><t>%s</t></si></sst>' % (space, b"x" * 30_000),
    }
    return zipped(with_rows(b'<row><c t="s"><v>0</v></c></row>' * 2_000) | more)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped(with_rows(b" " * 17_000_000)), "more than 16 MB when it is unpacked"),
        (understated, "damaged"),
        (repeated_text, "more than 16 MB of text"),
        (lambda: zipped(with_rows(b"<row/>" * 500_000)), "more than 500,000 XML tags"),
        (
            lambda: zipped(with_rows(b"<row " + b'a="" ' * 500_000)),
            "500,000 XML tags or attributes",
        ),
        (lambda: zipped(PARTS | {"xl/styles.xml": b"<xf/>" * 100_001}), "tags for styles"),
        (lambda: zipped(with_rows(b'<row r="2000000000"/>')), "more than 20,000 cells"),
        (lambda: zipped(with_rows(b'<row><c r="XFD4"/></row>' * 9)), "more than 20,000 cells"),
        (lambda: zipped(PARTS | {str(n): b"" for n in range(2_000)}), "more than 2,000 parts"),
        (lambda: zipped(PARTS | {"xl/workbook.xml": b"<sheet />" * 51}), "more than 50 sheets"),
        (lambda: zipped(PARTS | {SHEET: b"<!DOCTYPE a []>" + PARTS[SHEET]}), "damaged"),
        (lambda: zipped(PARTS, zipfile.ZIP_BZIP2), "damaged"),
        (lambda: zipped({"content.xml": b""}), "no xlsx workbook"),
    ],
)
def test_a_workbook_past_a_limit_is_refused_before_it_is_unpacked_in_full(
    tmp_path, monkeypatch, make, cause
):
    monkeypatch.setattr("wissel.formats.workbook.MAX_CELLS", 20_000)
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"delays.xlsx .*{cause}"):
            read(tmp_path, data)
        assert tracemalloc.get_traced_memory()[1] < 48 * 2**20
    finally:
        tracemalloc.stop()


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    """Damage to the zip, or to the XML within a sound zip."""
    draw, refused = random.Random(1), 0
    for turn in range(150):
        name = draw.choice([SHEET, *PARTS])
        parts = PARTS | {name: flipped(PARTS[name], draw)}
        data = zipped(parts) if turn % 3 else flipped(zipped(PARTS), draw)[: draw.randrange(9_000)]
        try:
            assert all(row.cells.keys() == {"train", "value"} for row in read(tmp_path, data))
        except InputError as error:
            assert "delays.xlsx" in str(error)
            refused += 1
    assert 0 < refused < 150


def test_written_text_stays_text_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "007", "1E5", "25:10:00", "2024-05-14", "#N/A", "-x"]
    path = tmp_path / "new.XLSX"
    write_table(path, ("name", "number"), [(text, -1.5) for text in [*texts, "a\x01"]])
    *rows, last = openpyxl.load_workbook(io.BytesIO(path.read_bytes())).active.iter_rows(min_row=2)
    assert [(a.value, a.data_type, b.value) for a, b in rows] == [(t, "s", -1.5) for t in texts]
    assert last[0].value == "a\N{REPLACEMENT CHARACTER}"
