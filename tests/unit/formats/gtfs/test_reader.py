"""Trips, stops and times as operators publish them."""

import pytest

from tests.railway import late
from tests.tiny_feed import LINE, STOP_TIMES, by_name, load, route, times, train
from wissel.errors import InputError
from wissel.formats.inputs import inputs_from_rows
from wissel.network.legs import Legs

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
    assert [entry.route_type for entry in loaded.left_out] == [0, 1, 3, 200, 400, 714]
    assert [alert.split()[-1] for alert in loaded.alerts] == ["0", "1", "3", "400"]


def test_further_route_types_are_read_if_asked(tmp_path):
    """A feed with nothing else says which types it has."""
    routes = "route_id,route_type\nrail,1"
    with pytest.raises(InputError, match=r"1 of route type 1 \(metro\).*--route-types 1"):
        load(tmp_path, GOOD, routes=routes)
    assert load(tmp_path, GOOD, routes=routes, options={"route_types": (1,)}).trips == 1


def test_a_bus_on_a_rail_route_is_left_out(tmp_path):
    """Known by its own route type, by its name, or by its route's name. Its delay is no error."""
    trips = """trip_id,route_id,service_id,trip_route_type,trip_short_name
        good,rail,day,,\ntyped,rail,day,3,\nnamed,rail,day,,SEV 12\nrouted,road,day,,"""
    runs = {trip: f"A {h}:00, B {h}:10" for h, trip in enumerate(["typed", "named", "routed"])}
    routes = "route_id,route_short_name,route_type\nrail,IC,2\nroad,BUS,2"
    loaded = load(tmp_path, GOOD | runs, trips=trips, routes=routes)
    assert [train.trip_id for train in loaded.network.trains] == ["good"]
    assert [entry[:3] for entry in loaded.left_out] == [(3, 3, 3)]
    warnings = []
    assert inputs_from_rows([late("typed", "A", 5)], Legs(loaded.network), 0, warnings.append) == []
    assert "not read as a train" in warnings[0]


@pytest.mark.parametrize(
    ("second", "stations"),
    [
        ("A2,Aston,52.0002,5,", 2),
        ("A2,x,52.0002,5,P\nP,ASTON,52.0002,5,", 2),
        ("A2,Aston Station,52.0002,5,", 2),
        ("A2,Aston platform 2,52.005,5,", 2),
        ("A2,Aston,,,", 2),
        ("A2,Aston East,52.0002,5,", 3),
        ("A2,Aston,52.03,5,", 3),
    ],
)
def test_one_station_listed_twice_is_one(tmp_path, second, stations):
    """Without its parent or under another. Another name, or another place, is another station."""
    stops = "stop_id,stop_name,stop_lat,stop_lon,parent_station\nB,Brook,52.1,5,\n"
    stops += f"A,Aston,52,5,\nA1,Aston,52,5,A\n{second}"
    runs = {"1": "A1 8:00, B 8:10", "2": "A2 9:00, B 9:10"}
    loaded = load(tmp_path, runs, stops=stops, sections="A2,B,1")
    assert len(loaded.network.stations) == stations
    assert ("A2" in loaded.network.stations[0].aliases) == (stations == 2)
    assert len(loaded.doubts) == (stations == 2 or "East" in second)
    assert by_name(loaded.network)["AB"] == (1 if stations == 2 else 2)


@pytest.mark.parametrize("station", "AB")
@pytest.mark.parametrize("position", ["0,0", "5.1,52", "-52,5.1", "52.7,5.1"])
def test_a_wrong_position_is_named_and_ignored(tmp_path, station, position):
    """The express still shares the stopping train's line."""
    places = {"A": "52,5", "B": "52,5.14", "C": "52,5.28"} | {station: position}
    stops = "\n".join(["stop_id,stop_lat,stop_lon", *map(",".join, places.items())])
    runs = {"slow": "A 8:00, B 8:10, C 8:20", "fast": "A 9:00, C 9:12"}
    loaded = load(tmp_path, runs, stops=stops)
    assert [s.id for s in loaded.network.stations if s.lat is None] == [station]
    assert loaded.warnings[0].startswith(f"the position of {station} ")
    assert route(loaded.network, "fast") == "ABC"


def test_the_time_zone_is_that_of_the_trains_agency(tmp_path):
    """With a warning, since GTFS allows only one."""
    agency = "agency_id,agency_timezone\nferry,Europe/London\nrail,Europe/Amsterdam"
    routes = "route_id,agency_id,route_type\nrail,rail,2"
    loaded = load(tmp_path, GOOD, agency=agency, routes=routes)
    assert loaded.network.timezone == "Europe/Amsterdam"
    assert "different time zones" in loaded.alerts[0]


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
    assert sorted(warning.split()[1] for warning in loaded.warnings[1:]) == ["x", "y", "z"]
    assert loaded.alerts[0].startswith("3 of 4 rail trips are skipped")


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
