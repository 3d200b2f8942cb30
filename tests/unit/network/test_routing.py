"""Expresses share the stopping trains' sections, unless they can't be running there."""

import numpy as np
import pytest

from tests.tiny_feed import DATE, LINE, STOP_TIMES, by_name, load, route, write_rows
from wissel.errors import InputError
from wissel.formats.gtfs.reader import read_gtfs
from wissel.network.inference.infer import infer_network

SLOW = {"slow": "A 6:00, B 6:08, C 6:16, D 6:24, E 6:32"}


def hourly(name, calls):
    """Four trips from calls with `{h}` for the hour."""
    return {f"{name}{hour}": calls.format(h=hour) for hour in range(8, 12)}


def test_a_single_leg_is_a_network(tmp_path):
    """With one area, though four are the default."""
    loaded = load(tmp_path, {"1": "A 8:00, B 8:10"})
    assert by_name(loaded.network, "length_m") == {"AB": pytest.approx(10_000, abs=10)}
    assert (loaded.network.areas, loaded.warnings) == (("0",), [])


@pytest.mark.parametrize("places", [LINE, dict.fromkeys(LINE), LINE | {"C": None}])
def test_an_express_passes_the_stations_in_between(tmp_path, places):
    """Also where some or all stations have no position."""
    network = load(tmp_path, SLOW | {"fast": "E 8:00, A 8:20"}, places=places).network
    assert route(network, "fast") == "EDCBA"
    passage = network.trains[1].calls[2]
    assert (passage.arrival, passage.stops, passage.stop_id) == (8 * 3600 + 600, False, "")


def test_without_positions_an_express_may_follow_two_stopping_trains(tmp_path):
    """No one train calls everywhere."""
    runs = {"1": "A 6:00, B 6:08, C 6:16", "2": "C 7:00, D 7:08, E 7:16"}
    runs |= hourly("fast", "A {h}:00, E {h}:22")
    assert route(load(tmp_path, runs, places=dict.fromkeys(LINE)).network, "fast8") == "ABCDE"


def test_a_high_speed_line_is_not_folded_into_the_old_one(tmp_path):
    """Forty kilometres in twelve minutes."""
    network = load(tmp_path, SLOW | {"fast": "A 8:00, E 8:12"}).network
    assert route(network, "fast") == "AE"


@pytest.mark.parametrize(("minutes", "way"), [(22, "ABCD"), (8, "AD")])
def test_a_winding_line_is_followed_if_the_time_allows(tmp_path, minutes, way):
    """The horseshoe is three times as long as the straight line."""
    places = {"A": (0, 0), "B": (0, 9), "C": (11, 9), "D": (12, 0)}
    runs = {"slow": "A 6:00, B 6:09, C 6:18, D 6:27"}
    runs |= hourly("fast", f"A {{h}}:00, D {{h}}:{minutes:02}")
    assert route(load(tmp_path, runs, places=places).network, "fast8") == way


def test_a_chord_past_a_junction_is_a_section(tmp_path):
    """No train turns at the junction B from A towards C."""
    places = {"A": (0, 4), "B": (6, 0), "C": (0, -4)}
    runs = {"1": "A 6:00, B 6:06", "2": "C 6:00, B 6:06"} | hourly("x", "A {h}:00, C {h}:10")
    assert route(load(tmp_path, runs, places=places).network, "x8") == "AC"


def test_a_feed_that_lists_passages_is_believed(tmp_path):
    """The train that lists none between A and E runs on another line."""
    runs = hourly("old", "A {h}:00, B {h}:06 pass, C {h}:12 pass, D {h}:18 pass, E {h}:24")
    runs |= hourly("new", "A {h}:30, E {h}:52")
    assert route(load(tmp_path, runs).network, "new8") == "AE"


def test_the_feeds_own_distances_give_the_lengths(tmp_path):
    """Here in kilometres, which GTFS leaves open."""
    rows = f"{STOP_TIMES},shape_dist_traveled\n1,8:00:00,,A,1,,,0\n1,8:10:00,,B,2,,,12.5"
    network = load(tmp_path, {"1": "A"}, stop_times=rows).network
    assert by_name(network, "length_m") == {"AB": 12_500}


def test_a_fast_express_stays_on_a_straight_line_with_many_halts(tmp_path):
    """At 150 km/h it is twice as fast as the stopping train, whose times say little of the line."""
    loaded = load(tmp_path, SLOW | hourly("fast", "A {h}:00, E {h}:16"))
    assert route(loaded.network, "fast8") == "ABCDE"
    assert "via Station C, but may run on a line of their own" in loaded.doubts[0].text


TWO_LINES = {"A": (0, 0), "B": (50, -10), "C": (100, 0), "X": (50, 25)}
BOTH = {"slow": "A 5:00, B 5:45, C 6:30", "quick": "A 6:00, X 6:28, C 6:56"}


@pytest.mark.parametrize(("arrives", "way"), [("8:53", "AXC"), ("9:25", "ABC")])
def test_of_two_lines_an_express_takes_the_one_that_fits_its_time(tmp_path, arrives, way):
    """The shorter, unless it is too fast for that."""
    runs = BOTH | {"fast": f"A 8:00, C {arrives}"}
    assert route(load(tmp_path, runs, places=TWO_LINES).network, "fast") == way


def test_a_slow_train_takes_the_old_line_beside_a_high_speed_one(tmp_path):
    """Though it lists the same two stations."""
    runs = SLOW | hourly("fast", "A {h}:00, E {h}:12") | {"night": "A 2:00, E 2:35"}
    network = load(tmp_path, runs).network
    assert (route(network, "fast8"), route(network, "night")) == ("AE", "ABCDE")


def degrees(points):
    return [(52 + north / 111.2, 5 + east / 68.46) for east, north in points]


def shaped(runs, points):
    """The files that give the trip `fast` a shape through points in kilometres."""
    trips = [f"{trip},rail,day,{'way' * (trip == 'fast')}" for trip in runs]
    rows = [f"way,{k},{lat},{lon}" for k, (lat, lon) in enumerate(degrees(points))]
    return {
        "trips": "\n".join(["trip_id,route_id,service_id,shape_id", *trips]),
        "shapes": "\n".join(["shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon", *rows]),
    }


@pytest.mark.parametrize(
    ("arrives", "points", "way"),
    [
        ("8:12", [(0, 0), (15, 0), (25, 0), (40, 0)], "ABCDE"),
        ("8:25", [(0, 0), (10, -5), (20, -6), (30, -5), (40, 0)], "AE"),
        ("8:25", [(0, 0), (10, 0), (20, -6), (30, -5), (40, 0)], "ABE"),
        ("8:12", [(0, 0), (40, 0)], "AE"),
        ("8:25", [(0, 50), (20, 60), (40, 50)], "ABCDE"),
    ],
)
def test_a_shape_decides_over_running_times(tmp_path, arrives, points, way):
    """Also where it leaves the line midway. Not if it is one straight line, or lies elsewhere."""
    runs = SLOW | {"fast": f"A 8:00, E {arrives}"}
    assert route(load(tmp_path, runs, **shaped(runs, points)).network, "fast") == way


def test_broken_shapes_cost_only_a_warning(tmp_path):
    """The way is then inferred without them."""
    runs = SLOW | {"fast": "A 8:00, E 8:25"}
    loaded = load(tmp_path, runs, **shaped(runs, [(0, 0), (20, 99999)]))
    assert loaded.warnings[0].startswith("the shapes are not used: shapes.txt, line 3")


@pytest.mark.parametrize(("arrives", "way"), [("8:22", "AE"), ("8:32", "ABCDE")])
def test_a_maps_shortest_way_counts_unless_the_old_line_fits_the_time(tmp_path, arrives, way):
    """A map shows where a train could run, not where it does."""
    load(tmp_path, SLOW | {"fast": f"A 8:00, E {arrives}"})
    bypass = np.array(degrees([(0, 0), (10, -5), (20, -6), (30, -5), (40, 0)]))
    timetable = read_gtfs(tmp_path / "feed", DATE).timetable
    assert route(infer_network(timetable, trace=lambda a, b: bypass).network, "fast") == way


@pytest.mark.parametrize(
    ("arrives", "row", "way"),
    [("8:53", "C,A,B", "ABC"), ("8:53", "A,C,direct", "AC"), ("8:20", "A,C,X", "AXC")],
)
def test_a_table_corrects_the_way(tmp_path, arrives, row, way):
    """And a line of its own that was inferred is gone with it."""
    options = {"ways": write_rows(tmp_path / "ways.csv", "from,to,via", row)}
    loaded = load(
        tmp_path, BOTH | {"fast": f"A 8:00, C {arrives}"}, places=TWO_LINES, options=options
    )
    assert route(loaded.network, "fast") == way
    assert ("AC" in by_name(loaded.network), loaded.doubts) == (way == "AC", [])


def test_a_way_that_cannot_be_used_is_named(tmp_path):
    """A row without effect is a warning, and one that makes no sense an error."""
    runs, path = SLOW | {"fast": "A 8:00, C 8:12"}, tmp_path / "ways.csv"
    options = {"ways": write_rows(path, "from,to,via", "A,C,E A,D,B")}
    warnings = sorted(load(tmp_path, runs, options=options).warnings)
    assert "line 2 is not used: no line leads" in warnings[0]
    assert "line 3 is not used: no train runs non-stop" in warnings[1]
    write_rows(path, "from,to,via", "A,C,")
    with pytest.raises(InputError, match="line 2: via is empty"):
        load(tmp_path, runs, options=options)
