import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.railway import blocked, late
from wissel.errors import InputError
from wissel.formats.delays import COLUMNS, parse_disturbance, read_delays
from wissel.traffic.disturbances import KINDS, Disturbance


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "kind of delays.csv"
    path.write_text(text, encoding=encoding)
    return read_delays(path, print)


def test_a_spreadsheets_table_reads_as_the_clean_one(tmp_path):
    """A title, other case, semicolons, a decimal comma, an empty row and UTF-16."""
    text = "Delays of Tuesday\n Train ;STATION;Delay_Min\n;;\n3531; Liège ;2,5\n"
    late = Disturbance(kind="late", train="3531", station="Liège", delay_min=2.5)
    assert read(tmp_path, text, "utf-16") == [(4, late)]


def test_a_table_of_blockages_needs_no_train_column(tmp_path):
    """Each kind brings its own columns."""
    ((_, blockage),) = read(tmp_path, "kind,from,to,start,end\nBlocked,A,B,10:00,10:30\n")
    assert (blockage.kind, blockage.from_, blockage.end) == ("blocked", "A", "10:30")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("train,station\n1,A\n", "line 1: no column delay_min"),
        ("train,station,delay_min\n1,A,5\n2,B,soon\n", "line 3: delay_min 'soon' is not a number"),
        ("train,station,delay_min\n1,A,-5000\n", "line 2: delay_min is -5000"),
        ("train,station,delay_min\n1,A,inf\n", "line 2: delay_min 'inf'"),
        ("type,train,station,delay_min\nIC,1,A,5\n", "line 2: unknown kind 'ic'"),
        ("kind,from,to,start,end,tracks\nblocked,A,B,8:00,9:00,2", "line 2: tracks may be a count"),
        ("date,train,station,delay_min\n1/2/2024,1,A,5\n", "line 2: '1/2/2024' is ambiguous"),
        ("kind,from,to\nblocked,A,B\n", "line 2: a disturbance of kind blocked needs start"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(tmp_path, text, words):
    """So that the user can mend the table."""
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


LATE, BLOCKED = late("1", "A", 5), blocked("10:00", "10:30")


@pytest.mark.parametrize(
    ("message", "meant", "words"),
    [
        (BLOCKED | {"tracks": 1}, BLOCKED | {"track": 1}, "'tracks' is read as track"),
        (BLOCKED | {"tracks": 2}, BLOCKED, "'tracks' is ignored: tracks may be a count"),
        (BLOCKED | {"trak": 1}, BLOCKED, "'trak' is ignored: name it track"),
        (LATE | {"type": "cancelled"}, {"kind": "cancelled", "train": 1, "station": "A"}, "'type'"),
        (LATE | {"type": "incident"}, LATE, "'type' is ignored: unknown kind"),
        (LATE | {"type": "blocked"}, LATE, "'type' is ignored"),
        (LATE | {"track_no": 4}, LATE, "'track_no' is ignored"),
        (LATE | {"Train": 2}, LATE, "'Train' is ignored"),
        (LATE | dict.fromkeys(range(500)), LATE, "490 more keys are ignored"),
    ],
)
def test_a_message_with_other_keys_is_taken_with_a_warning(message, meant, words):
    """A key is read as the column that it resembles where that makes sense."""
    warnings = []
    assert parse_disturbance(message, warnings.append) == parse_disturbance(meant)
    assert words in " ".join(warnings)


VALUES = st.one_of(
    st.sampled_from([*KINDS, "10:00", "5", "1,5", "0:05", "2024-05-14", "2024-05-14T10:00Z"]),
    st.text(max_size=5),
    st.floats(),
    st.integers(),
    st.none(),
    st.binary(max_size=2),
    st.lists(st.integers(), max_size=1),
)


@given(st.dictionaries(st.sampled_from([*COLUMNS, "type", "tracks"]), VALUES, max_size=3))
def test_any_message_is_refused_or_reads_back_the_same(changes):
    """No value of any type gets past as something else, or crashes the reader."""
    try:
        disturbance = parse_disturbance(LATE | changes, print)
    except InputError as error:
        assert error.field in COLUMNS
    else:
        assert parse_disturbance(disturbance.columns()) == disturbance
