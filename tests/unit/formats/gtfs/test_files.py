"""A feed is found and read in the forms in which it is published, and within limits."""

import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tiny_feed import DATE, EVERY_DAY, check_network, write_feed
from wissel.errors import InputError
from wissel.formats.feed import load_feed
from wissel.formats.gtfs import files, stop_times

RUNS = {"1": "A 8:00, B 8:10-8:11, C 8:20", "2": "A 8:30, C 8:45", "3": "C 9:00, B, A 9:20"}


@pytest.fixture
def feed(tmp_path):
    return write_feed(tmp_path / "feed", RUNS)


def zipped(folder, rename=str):
    path = folder.with_suffix(".zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.iterdir()):
            archive.write(file, rename(file.name))
    return path


@pytest.mark.parametrize("rename", [str, str.upper, "gtfs/{}".format, "a\\b\\{}".format])
def test_a_zip_reads_as_the_folder(feed, rename):
    """Also with a folder inside it, or with names in capitals."""
    assert load_feed(zipped(feed, rename)) == load_feed(feed)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n").encode(),
        lambda text: text.replace(",", " , ").encode(),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: text.replace("\n", ",extra\n").encode(),
        lambda text: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]).encode(),
    ],
)
def test_files_saved_another_way_read_the_same(feed, rewrite):
    """Marks, line ends, spaces, separators, further columns and the order of rows don't matter."""
    clean = load_feed(feed)
    for file in feed.iterdir():
        file.write_bytes(rewrite(file.read_text()))
    assert load_feed(feed) == clean


def test_a_legacy_code_page_is_read_with_a_warning(feed):
    """GTFS asks for UTF-8, so the guess is made known."""
    stops = feed / "stops.txt"
    stops.write_bytes(stops.read_text().replace("Station A", "Liège").encode("cp1252"))
    loaded = load_feed(feed)
    assert loaded.network.stations[0].name == "Liège"
    assert loaded.warnings == ["stops.txt is not UTF-8; it was read as Windows-1252"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"stop_times": None}, "not a GTFS feed: it has no stop_times.txt"),
        ({"stops": None}, "it has no stops.txt"),
        ({"calendar_dates": None}, "neither calendar.txt nor calendar_dates.txt"),
        ({"trips": "trip_id,route_id\n1,rail"}, "trips.txt, line 1: no column service_id"),
        ({"agency": "agency_timezone\nMars/Base"}, "agency.txt, line 2: .*not a time zone"),
        ({"routes": "route_id,route_type\nrail,3"}, "has no rail trips"),
        ({"stops": 'stop_id,a,b\nA,"x,y\nB,x,y'}, "stops.txt, line 2: a quotation mark"),
        ({"routes": "route_id,route_type\nrail,x"}, "routes.txt, line 2: route_type 'x'"),
        ({"stops": "stop_id\nZ"}, "no trip of 2024-05-14 can be used.*'A' is not in stops.txt"),
        ({"calendar": EVERY_DAY.replace("1231", "1331")}, "calendar.txt, line 2: .*not a date"),
    ],
)
def test_a_feed_that_cannot_be_used_names_the_cause(tmp_path, change, cause):
    """With the file and line where there is one."""
    with pytest.raises(InputError, match=cause):
        load_feed(write_feed(tmp_path, RUNS, **change))


def test_a_missing_or_cut_off_zip_is_refused(feed):
    """As after a download that broke off."""
    with pytest.raises(InputError, match=r"can't read .*No such file"):
        load_feed(feed / "gone.zip")
    path = zipped(feed)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or cut off"):
        load_feed(path)


def test_a_file_that_unpacks_out_of_all_proportion_is_refused(feed):
    """Its size is known before any of it is unpacked."""
    (feed / "stop_times.txt").write_bytes(b"\n" * 2**26)
    with pytest.raises(InputError, match=r"stop_times\.txt unpacks to 64 MB; the limit"):
        load_feed(zipped(feed))


@pytest.mark.parametrize(
    ("module", "limit"),
    [
        (files, "MAX_FILE_BYTES"),
        (files, "MAX_LINE_CHARS"),
        (files, "MAX_ROWS"),
        (stop_times, "MAX_LINES"),
        (stop_times, "MAX_ROWS"),
        (stop_times, "MAX_CALLS"),
    ],
)
def test_each_limit_holds(feed, monkeypatch, module, limit):
    """The message says that it is a limit."""
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="limit"):
        load_feed(feed)


ODD_CELLS = ["", "0", "1", "4", "-1", "nan", "1e400", "9" * 30, "²", "A", '"', "\0", "99991231"]
ODD_CELLS += ["00010101", "0:00:00", "8:10:00", "190:00:00", "999:59:59", "../x", "day", "90"]


@settings(max_examples=300)
@given(st.data())
def test_odd_cells_give_a_sound_network_or_a_refusal(tmp_path_factory, data):
    """Any few cells of any files are replaced."""
    feed = write_feed(
        tmp_path_factory.getbasetemp() / "odd",
        RUNS,
        calendar=EVERY_DAY,
        frequencies="trip_id,start_time,end_time,headway_secs\n2,8:00:00,9:00:00,1800",
        transfers="transfer_type,from_stop_id,to_stop_id,from_trip_id,to_trip_id\n1,C,C,1,3",
    )
    for _ in range(data.draw(st.integers(1, 3))):
        file = data.draw(st.sampled_from(sorted(feed.iterdir())))
        rows = [line.split(",") for line in file.read_text().splitlines()]
        row = rows[data.draw(st.integers(1, len(rows) - 1))]
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(st.sampled_from(ODD_CELLS))
        file.write_text("\n".join(map(",".join, rows)))
    try:
        check_network(load_feed(feed, date=data.draw(st.sampled_from([DATE, None]))).network)
    except InputError as error:
        assert str(feed) in str(error)


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_zip_is_refused_or_still_sound(tmp_path_factory, data):
    """Any one byte of it is changed."""
    path = zipped(write_feed(tmp_path_factory.getbasetemp() / "damaged", RUNS))
    content = bytearray(path.read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content)
    try:
        check_network(load_feed(path).network)
    except InputError as error:
        assert str(path) in str(error)


def test_a_zip_in_a_zip_is_named(tmp_path):
    """Some operators publish their rail and bus feeds that way."""
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        outer.writestr("rail.zip", b"")
    with pytest.raises(InputError, match=r"it holds rail\.zip"):
        load_feed(tmp_path / "outer.zip")
