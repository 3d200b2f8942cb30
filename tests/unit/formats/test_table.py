"""Tables read the same however they were saved, or the message names the cause."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wissel.errors import InputError
from wissel.formats.table import parse_duration, parse_number, read_table, write_table

REQUIRED = ("train", "station", "delay_min")
CLEAN = "train,station,delay_min\n12,Liège,5\n14,Ans,7\n"
CELLS = [
    {"train": "12", "station": "Liège", "delay_min": "5", "kind": ""},
    {"train": "14", "station": "Ans", "delay_min": "7", "kind": ""},
]


def read(folder, content, warn=print, read_row=lambda row: row):
    path = folder / "delays.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(
        path, read_row, required=REQUIRED, optional=("kind",), remarks=("note",), warn=warn
    )


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(code) for code in ("utf-32", "cp1252")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ", ",\u00a0")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,\n", "\r\r\n")),
        CLEAN.replace("è", "e\u0300"),
        "Arrêts\n".encode("cp1252") + CLEAN.encode(),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Delays, by train and station\n\n" + CLEAN,
        CLEAN.replace("train,station,delay_min", 'TRAIN, "Station",Delay (min)'),
        ',delay_min,note,station,train\n,5,"two\nlines",Liège,12\n,7,,Ans,14',
        CLEAN.replace("14,", "\ufefftrain,station,delay_min\n14,"),
    ],
)
def test_any_usual_form_reads_as_the_clean_file(tmp_path, content):
    """Encodings, separators, line ends, titles, headings and two files joined don't matter."""
    assert [row.cells for row in read(tmp_path, content)] == CELLS


def test_rows_know_their_line(tmp_path):
    """Titles, empty rows and cells of several lines all count."""
    rows = read(tmp_path, 'Title\ntrain,station,delay_min\n\n1,"A\nB",2\n3,C')
    assert [(row.line, row.cells["delay_min"]) for row in rows] == [(4, "2"), (6, "")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (b"PK\x03\x04rest", "damaged workbook"),
        (b"\xd0\xcf\x11\xe0rest", "Excel workbook"),
        (b"\x01\x02\x03\x04\x05\x06\x07\x00", "not a text file"),
        ("Title\ntrain,station,delay\n1,A,2", "line 2: no column delay_min"),
        ("train,station,delay_min,Train\n", "line 1: two columns are named train"),
        ("train,station,delay_min,note\n16,Ans,2,5,", "line 2: the cell '5' has no column"),
        (CLEAN + "16,Ans,2,5\n", "line 4: the cell '5' has no column"),
        (CLEAN.replace("Liège", '"Liège'), "line 2: a quotation mark is never closed"),
    ],
)
def test_what_cannot_be_read_names_its_cause(tmp_path, content, cause):
    """Nothing is dropped or shifted silently."""
    with pytest.raises(InputError, match=f"delays.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "limit", ["grid.MAX_TABLE_BYTES", "grid.MAX_COLUMNS", "table.MAX_TABLE_ROWS"]
)
def test_a_table_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    """The message says that it is a limit."""
    monkeypatch.setattr(f"wissel.formats.{limit}", 1)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, CLEAN)


def test_a_missing_file_is_bad_input(tmp_path):
    """So is a folder that can't be written to."""
    with pytest.raises(InputError, match=r"can't read .*gone"):
        read_table(tmp_path / "gone", print, required=("a",), warn=print)
    with pytest.raises(InputError, match=r"can't write .*gone"):
        write_table(tmp_path / "gone" / "a.csv", ("a",), [])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2,5", 2.5),
        (" 2.50 ", 2.5),
        ("0,125", 0.125),
        ("1,5E+01", 15),
        ("\u22123", -3),
        (".5", 0.5),
    ],
)
def test_numbers_take_a_point_or_a_comma(text, value):
    """Also with the exponent or minus sign that a spreadsheet writes."""
    assert parse_number(text, field="delay_min") == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1,234", "1.234", "1.234,5", "1_0", "5 min", "0:05"]
)
def test_doubtful_numbers_are_refused(text):
    """1,234 is a thousand times more in one country than in the next."""
    with pytest.raises(InputError, match="delay_min") as caught:
        parse_number(text, field="delay_min")
    assert caught.value.field == "delay_min"


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *((text, 5) for text in ("5", "+5", "5 min", "5min.", "5\u00a0Minutes", "300 s", "0:05")),
        *(("00:05:30", 5.5), ("1:05:00", 65), ("1,5 h", 90), ("-0:01", -1)),
    ],
)
def test_a_duration_may_have_a_unit_or_look_like_a_clock(text, minutes):
    assert parse_duration(text, field="delay_min", unit_s=60) == minutes


@pytest.mark.parametrize(
    ("text", "unit_s", "cause"),
    [("5:30", 60, "5:30:00 .* or 0:05:30"), ("0:30", 1, "ambiguous"), ("5 km", 60, "not a number")],
)
def test_a_doubtful_duration_is_refused(text, unit_s, cause):
    with pytest.raises(InputError, match=cause):
        parse_duration(text, field="wait", unit_s=unit_s)


def test_each_column_that_is_not_read_as_written_is_named(tmp_path):
    """Except one that is known to be for people."""
    warnings = []
    text = ",Train Number,station,Station name,Delay (minutes),note,Cause\n1,12,Liège,L,5,x,y"
    assert [row.cells for row in read(tmp_path, text, warnings.append)] == CELLS[:1]
    assert [warning.partition(".csv: ")[2] for warning in warnings] == [
        "the column 'Train Number' is read as train",
        "the column 'Station name' is ignored",
        "the column 'Delay (minutes)' is read as delay_min",
        "the column 'Cause' is ignored",
        "column 1 has no heading, and is ignored",
    ]


def test_all_bad_rows_are_listed_up_to_a_limit(tmp_path, monkeypatch):
    """Whether the row has shifted, or its reader refuses it."""

    def number(row):
        return parse_number(row.cells["delay_min"], field="delay_min")

    text = CLEAN + "1,A,x\n2,A,2,5\n3,A,4\n4,A,y"
    with pytest.raises(InputError, match=r"3 rows .*\n.*4: .*'x'.*\n.*5: .*'5'.*\n.*7: .*'y'"):
        read(tmp_path, text, read_row=number)
    monkeypatch.setattr("wissel.formats.table.MAX_BAD_ROWS", 2)
    with pytest.raises(InputError, match=r"2 rows can't be used, and the rest weren't checked"):
        read(tmp_path, text, read_row=number)


def test_written_text_is_never_a_formula_and_reads_back(tmp_path):
    """Numbers stay numbers, negative ones too."""
    texts = ["=1+1", "+31", "-x", "@SUM(A1)", "'=quoted", "'t Harde", 'a,"b"']
    write_table(tmp_path / "t.csv", ("name", "number"), [(text, -5) for text in texts])
    written = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))[1:]
    assert all(name[0] not in "=+-@" and number == "-5" for name, number in written)
    rows = read_table(tmp_path / "t.csv", lambda row: row.cells, required=("name",), warn=print)
    assert [cells["name"] for cells in rows] == texts


@given(st.integers(0, len(CLEAN)), st.binary(max_size=12) | st.sampled_from([b'"', b"\r", b";"]))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, position, junk):
    """Whatever is put into a file, rows have their columns or the message names the file."""
    data = CLEAN.encode()
    try:
        rows = read(tmp_path_factory.getbasetemp(), data[:position] + junk + data[position:])
    except InputError as error:
        assert "delays.csv" in str(error)
    else:
        assert all(row.cells.keys() == CELLS[0].keys() for row in rows)
