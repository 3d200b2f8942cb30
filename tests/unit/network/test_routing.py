"""Expresses share the stopping trains' sections, unless they can't be running there."""

import pytest

from tests.tiny_feed import LINE, STOP_TIMES, by_name, load, route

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
