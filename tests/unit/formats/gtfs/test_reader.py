"""Trips, stops and times as operators publish them."""

import pytest

from tests.tiny_feed import LINE, STOP_TIMES, load, route, times, train
from wissel.errors import InputError

GOOD = {"good": "A 8:00, B 8:10"}
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def test_whole_numbers_may_have_a_decimal_point(tmp_path):
    """As in feeds that were written from data frames."""
    rows = ["1,8:00:00,,A,1.0", "1,8:10:00,,B,2.0,1.0,1.0", "1,8:20:00,,C,3.0"]
    loaded = load(
        tmp_path,
        {"1": "A"},
        routes="route_id,route_type\nrail,2.0",
        calendar_dates="service_id,date,exception_type\nday,20240514,1.0",
        stop_times="\n".join([STOP_TIMES, *rows]),
    )
    assert (route(loaded.network, "1"), times(loaded.network, "1")) == ("ABC", "A 08:00, C 08:20")


def test_only_rail_routes_are_read(tmp_path):
    """Extended route types count; trams, metros and replacement buses don't."""
    modes = ["0", "1", "2", "3", "100", "109", "200", "400", "714"]
    loaded = load(
        tmp_path,
        {mode: f"A {hour}:00, B {hour}:10" for hour, mode in enumerate(modes)},
        routes="\n".join(["route_id,route_type", *(f"r{mode},{mode}" for mode in modes)]),
        trips="\n".join(["trip_id,route_id,service_id", *(f"{m},r{m},day" for m in modes)]),
    )
    assert [train.trip_id for train in loaded.network.trains] == ["2", "100", "109"]
    assert (loaded.trips, loaded.trips_skipped) == (3, 0)


def test_platforms_belong_to_their_station(tmp_path):
    """By their parent, or without one by having the same name and place."""
    stops = """stop_id,stop_name,stop_lat,stop_lon,parent_station,stop_code
        A,Aa,,,,aa\nA1  ,Aa 1,52,5,A,\nA2,Aa 2,52,5,A,
        Bn,Bee,52,5.1,,\nBs,Bee,52.0001,5.1,,\nFar,Bee,52,5.5,,"""
    runs = {"1": "A1 8:00, Bn 8:10, Far 8:30", "2": "Bs 9:00, A2 9:10"}
    network = load(tmp_path, runs, stops=stops).network
    assert [(s.id, s.aliases, s.lat) for s in network.stations] == [
        ("A", ("A1", "A2", "aa"), 52),
        ("Bn", ("Bs",), 52),
        ("Far", (), 52),
    ]
    assert [call.stop_id for call in train(network, "2").calls] == ["Bs", "A2"]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("A -8:00, B 8:10-, C 8:20-", "A 08:00, B 08:10, C 08:20"),
        ("A 8:00, B, D 8:30", "A 08:00, B 08:10, D 08:30"),
        ("A 7:50-8:00, B 8:00, C 8:05-8:30", "A 08:00, B 08:00, C 08:05"),
        ("A 23:50, B 23:59-0:01, C 0:10", "A 23:50, B 23:59-24:01, C 24:10"),
        ("A 8:00, B 8:10-8:12, C 8:11", "A 08:00, B 08:10-08:12, C 08:12"),
        ("A 8:00, B 8:10, B 8:15, C 8:20", "A 08:00, B 08:10-08:15, C 08:20"),
        ("A 8:00, B 8:10 pass, C 8:20 pass", "A 08:00, C 08:20"),
        ("A 8:00, B 8:10, C 8:20, B 8:30", "A 08:00, B 08:10, C 08:20, B 08:30"),
    ],
)
def test_times_are_completed_and_never_go_back(tmp_path, written, read):
    """Empty times, zero-minute runs, midnight, rounding, two platforms, passages, reversals."""
    assert times(load(tmp_path, {"1": written}).network, "1") == read


def test_stop_sequence_gives_the_order(tmp_path):
    """It may have gaps, the rows may come in any order, and a row may be there twice."""
    rows = ["1,8:20:00,8:20:00,C,100", "1,8:00:00,8:00:00,A,0", *["1,8:10:00,8:10:00,B,20"] * 2]
    network = load(tmp_path, {"1": "A"}, stop_times="\n".join([STOP_TIMES, *rows])).network
    assert route(network, "1") == "ABC"
    assert [call.stop_sequence for call in network.trains[0].calls] == [0, 20, 100]


@pytest.mark.parametrize(
    ("calls", "cause"),
    [
        ("A 8:00, Z 8:10", "line 5: stop 'Z' is not in stops.txt"),
        ("A 8:00, B 8:61", "line 5: '8:61:00' is not a time"),
        ("A 8:00, B 7:00", "line 5: time goes back from 08:00:00 to 07:00:00"),
        ("A 8:00, B", "line 5: a trip's first and last call need a time"),
        ("A 8:00, B 900:00", "more than 8 days"),
        ("A 8:00", "fewer than two stations"),
    ],
)
def test_a_broken_trip_is_skipped_counted_and_named(tmp_path, calls, cause):
    """The rest of the feed is read."""
    loaded = load(tmp_path, GOOD | {"bad": calls})
    assert (loaded.trips, loaded.trips_skipped) == (1, 1)
    (warning,) = loaded.warnings
    assert warning.startswith("trip bad is skipped: ")
    assert cause in warning


def test_trips_that_refer_to_nothing_are_skipped(tmp_path):
    """An unknown route, an unknown service, and no stop times."""
    trips = "trip_id,route_id,service_id\ngood,rail,day\nx,lost,day\ny,rail,never\nz,rail,day"
    loaded = load(tmp_path, GOOD | {"x": GOOD["good"], "y": GOOD["good"]}, trips=trips)
    assert (loaded.trips, loaded.trips_skipped) == (1, 3)
    assert sorted(warning.split()[1] for warning in loaded.warnings) == ["x", "y", "z"]


def test_an_impossible_position_costs_only_the_position(tmp_path):
    """The trains still run there."""
    loaded = load(tmp_path, GOOD, places=LINE | {"A": (0, float("nan"))})
    assert loaded.network.stations[0].lat is None
    assert loaded.warnings[0].startswith("stops.txt, line 2")


def test_frequencies_repeat_a_trip(tmp_path):
    """Up to but not at the end time, and the trip's own times only give the running times."""
    rows = "good,6:00:00,7:00:00,1800\ngood,7:00:00,7:10:00,1200"
    loaded = load(tmp_path, GOOD, frequencies=FREQUENCIES + rows)
    assert loaded.trips == 3
    assert [(t.number, t.start_time, t.calls[1].arrival // 60) for t in loaded.network.trains] == [
        ("good/06:00", "06:00:00", 370),
        ("good/06:30", "06:30:00", 400),
        ("good/07:00", "07:00:00", 430),
    ]


def test_frequencies_cannot_blow_up(tmp_path):
    """A headway of zero costs its trip; millions of trains are refused before they are made."""
    runs = GOOD | {"bad": "A 9:00, B 9:10"}
    loaded = load(tmp_path, runs, frequencies=FREQUENCIES + "bad,6:00:00,7:00:00,0")
    assert "frequencies.txt, line 2: headway_secs is 0" in loaded.warnings[0]
    with pytest.raises(InputError, match=r"line 2: .* more than 200,000 trains"):
        load(tmp_path, runs, frequencies=FREQUENCIES + "bad,0:00:00,999:00:00,1")
