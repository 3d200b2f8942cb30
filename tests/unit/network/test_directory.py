"""Stations, trains and stretches are found by what people type."""

import pytest

from tests.tiny_feed import EVERY_DAY, by_name, load, named_trips
from wissel.errors import InputError
from wissel.formats.feed import load_feed
from wissel.network.directory import Directory

HOUR = 3600
STOPS = """stop_id,stop_name,stop_code,parent_station,stop_lat,stop_lon
A,Liège-Guillemins,LG,,52,5\nA1,Liège 1,,A,52,5\nB,'s-Hertogenbosch,0042,,52,5.1
C,Halt,,,52,5.2\nD,Halt,,,52,5.3\nX,Island,,,53,5\nY,Isle,,,53,5.1\nZ,Branch,,,52.1,5.1"""
RUNS = {
    "first": "A1 8:00, B 8:10",
    "second": "B 8:12, C 8:20, D 8:30",
    "night": "D 23:30, A1 24:30",
    "r1": "X 8:00, Y 8:10",
    "r2": "Y 9:00, X 9:10",
    "shuttle": "B 8:00, Z 8:10",
}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return load(
        tmp_path_factory.mktemp("directory"),
        RUNS,
        stops=STOPS,
        calendar=EVERY_DAY,
        trips=named_trips(first="3531", second="3531", night="400", r1="R", r2="R", shuttle=""),
        frequencies="trip_id,start_time,end_time,headway_secs\nshuttle,8:00:00,10:00:00,1800",
    ).network


def keys(network, text, hour):
    return [network.trains[index].key for index in Directory(network).trains(text, hour * HOUR)]


@pytest.mark.parametrize(
    ("text", "station"),
    [
        *((text, "A") for text in ("A", "a1", " lg ", "LIEGE guillemins")),
        *((text, "B") for text in ("s Hertogenbosch", "\u2019s-Hertogenbosch", "42", "42.0")),
    ],
)
def test_a_station_goes_by_id_code_platform_or_name(network, text, station):
    """Also as a spreadsheet leaves them: without a first apostrophe or leading zeros."""
    assert network.stations[Directory(network).station(text)].id == station


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Halt", r"ambiguous: use one of C \(Halt\), D \(Halt\)"),
        ("Liege", "did you mean 'Liège-Guillemins'"),
        ("Hertogenbos", 'did you mean "\'s-Hertogenbosch"'),
        (" ", "station is empty"),
    ],
)
def test_a_doubtful_station_is_refused(network, text, cause):
    """With the way out."""
    with pytest.raises(InputError, match=cause):
        Directory(network).station(text)


@pytest.mark.parametrize("text", ["3531", "IC 3531", "ic3531", "Intercity 3531", "second"])
def test_a_train_is_all_its_trips(network, text):
    """By number, with any kind in front, or by the id of one of them."""
    assert keys(network, text, 8) == ["first@2024-05-14", "second@2024-05-14"]


def test_a_kind_within_the_number_may_be_left_out_if_that_is_clear(tmp_path):
    """It isn't said twice either, and a name that is no number becomes the kind."""
    names = {"a": "IC 7", "b": "IC 8", "c": "RE 8", "d": "R", "e": "R"}
    runs = {trip: f"A {hour}:00, B {hour}:10" for hour, trip in enumerate(names, start=6)}
    routes = "route_id,route_type\nrail,2"
    network = load(tmp_path, runs, trips=named_trips(**names), routes=routes).network
    assert [(train.kind, train.number) for train in network.trains[2:4]] == [
        ("", "RE 8"),
        ("R", "d"),
    ]
    assert keys(network, "7", 6) + keys(network, "re8", 6) == ["a@2024-05-14", "c@2024-05-14"]
    with pytest.raises(InputError, match="ambiguous: use one of IC 8, RE 8"):
        Directory(network).trains("8", 0)


def test_the_run_nearest_in_time_is_meant(network):
    """Just after midnight that is yesterday's; of a trip that repeats it is one start."""
    assert keys(network, "400", 0) == ["night@2024-05-13"]
    assert keys(network, "400", 20) == ["night@2024-05-14"]
    assert keys(network, "shuttle", 9) == ["shuttle@2024-05-14T09:00:00"]
    assert keys(network, "shuttle/08:30", 9) == ["shuttle@2024-05-14T08:30:00"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("3532", "did you mean '3531'"), ("R", "unknown train 'R'"), ("400 3531", "unknown train")],
)
def test_an_unknown_train_is_refused(network, text, cause):
    """A name that unrelated trips share is no number, and two numbers are not one train."""
    with pytest.raises(InputError, match=cause):
        Directory(network).trains(text, 0)


@pytest.mark.parametrize(
    ("ends", "expected"), [("BA", "AB"), ("AD", "AB BC CD"), ("DB", "CD BC"), ("ZC", "BZ BC")]
)
def test_a_stretch_is_its_sections_in_order(network, ends, expected):
    """Also where no one train runs all of it."""
    directory = Directory(network)
    sections = directory.sections_between(*map(directory.station, ends))
    assert [list(by_name(network))[index] for index in sections] == expected.split()


@pytest.mark.parametrize(("ends", "cause"), [("AX", "no line joins"), ("AA", "two stations")])
def test_a_stretch_needs_a_line(network, ends, cause):
    """And two different ends."""
    directory = Directory(network)
    with pytest.raises(InputError, match=cause):
        directory.sections_between(*map(directory.station, ends))


def test_a_towns_name_suggests_its_stations():
    """The shortest name is seldom the main station's."""
    with pytest.raises(InputError, match=r"'Utrecht Zuilen' or .*'Utrecht Centraal'"):
        Directory(load_feed(None).network).station("Utrecht")
