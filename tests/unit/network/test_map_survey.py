"""What a map adds to a feed, on lines that are drawn by hand. Stations lie 10 km apart."""

import pytest

from tests import tiny_feed
from tests.tiny_feed import DATE, by_name, check_network, route, write_feed, write_rows
from tests.tiny_map import beside, track, write_map
from wissel.errors import InputError
from wissel.formats.feed import load_feed

RUNS = {
    "out": "A 8:00, B 8:10, C 8:20, D 8:30, E 8:40",
    "back": "E 9:00, D 9:10, C 9:20, B 9:30, A 9:40",
}
SINGLE = track(-0.2, 40.2)
SECOND = track((-0.2, 4), (40.2, 4))


def load(folder, tracks, runs=RUNS, places=tiny_feed.LINE, **options):
    feed = write_feed(folder / "feed", runs, places=places)
    loaded = load_feed(feed, date=DATE, tracks=write_map(folder, tracks), **options)
    check_network(loaded.network)
    return loaded


def stations(loaded, field):
    return {station.id: getattr(station, field) for station in loaded.network.stations}


def map_doubts(loaded):
    return [doubt for doubt in loaded.doubts if doubt.kind == "map"]


def test_a_section_has_the_tracks_of_its_narrowest_stretch(tmp_path):
    """C to D is double for 7 km of 10. From D to E the second track lies 100 m away."""
    tracks = [SINGLE, beside(9.5, 27, 4), track(29.5, (30, 4), (31, 100), (39, 100), (40.2, 4))]
    network = load(tmp_path, tracks).network
    assert by_name(network) == {"AB": 1, "BC": 2, "CD": 1, "DE": 2}
    assert set(by_name(network, "source").values()) == {"map"}


def test_a_short_single_stretch_is_named(tmp_path):
    loaded = load(tmp_path, [SINGLE, beside(-0.2, 14, 4), beside(14.7, 40.2, 4)])
    assert by_name(loaded.network)["BC"] == 2
    assert [doubt.sections for doubt in map_doubts(loaded)] == [(("B", "C"),)]


def test_sidings_yards_trams_and_other_railways_are_no_tracks_of_the_line(tmp_path):
    """The last is a railway that keeps 50 m away, and swerves round the stations."""
    tracks = [
        track(-0.2, 40.2, railway="rail"),
        beside(0.2, 9.8, 4, railway="rail", service="siding"),
        beside(10.2, 19.8, 4, railway="rail", service="yard"),
        track((19, 5), (31, 5), railway="tram"),
        track((30, 900), (30.3, 50), (39.7, 50), (40, 900), railway="rail"),
    ]
    assert set(by_name(load(tmp_path, tracks).network).values()) == {1}


def test_a_line_with_small_gaps_or_drawn_twice_is_one_track(tmp_path):
    pieces = [track(-0.2, 5), track(5.02, 15), track(15.0005, 25), track(25, 40.2)]
    assert set(by_name(load(tmp_path, pieces + pieces[2:]).network).values()) == {1}


def test_a_station_holds_trains_on_its_loops_but_not_on_dead_ends_or_in_yards(tmp_path):
    tracks = [
        SINGLE,
        beside(9.7, 10.3, 5, service="siding"),
        track(19.7, (19.76, 5), (20.3, 5)),
        beside(29.7, 30.3, 5, service="yard"),
        track(39.6, (39.66, 5), (40.2, 5)),
    ]
    loaded = load(tmp_path, tracks)
    assert stations(loaded, "tracks") == {"A": 1, "B": 2, "C": 1, "D": 1, "E": 2}
    assert set(stations(loaded, "source").values()) == {"map"}


def test_trains_can_cross_over_and_turn_where_switches_join_the_two_tracks(tmp_path):
    """B has a crossover. C has only a loop on one side, and the crossover is 3 km from D."""
    links = [track(10.3, (10.36, 4)), beside(19.7, 20.3, -5), track(33, (33.06, 4))]
    loaded = load(tmp_path, [SINGLE, SECOND, *links])
    for field in ("crossover", "turn"):
        assert [stations(loaded, field)[name] for name in "BCD"] == [True, False, False]
    assert [stations(loaded, "tracks")[name] for name in "BCD"] == [2, 3, 2]


def test_a_table_wins_over_the_map(tmp_path):
    sections = write_rows(tmp_path / "sections.csv", "from,to,tracks", "A,C,4")
    room = write_rows(tmp_path / "stations.csv", "station,tracks", "D,5")
    loaded = load(tmp_path, [SINGLE], sections=sections, stations=room)
    assert by_name(loaded.network) == {"AB": 4, "BC": 4, "CD": 1, "DE": 1}
    assert (stations(loaded, "tracks")["D"], stations(loaded, "source")["D"]) == (5, "table")
    assert stations(loaded, "tracks")["B"] >= 2
    assert not [warning for warning in loaded.warnings if "not used" in warning]


def test_a_map_of_part_of_the_feed_says_how_much_it_covers(tmp_path):
    """C to D has both its stations on the map, but the line between them leaves it."""
    loaded = load(tmp_path, [track(-0.2, 22), track(28, 32)])
    assert by_name(loaded.network) == {"AB": 1, "BC": 1, "CD": 2, "DE": 2}
    assert by_name(loaded.network, "source")["CD"] == "assumed"
    assert any("covers 2 of 4 sections (50%) and 4 of 5 stations" in w for w in loaded.warnings)
    assert [doubt.sections for doubt in map_doubts(loaded)] == [(("C", "D"),)]


def test_single_track_on_which_trains_keep_meeting_is_not_believed(tmp_path):
    """Each hour two trains meet halfway between B and C."""
    runs = {f"out{h}": f"A {h}:00, B {h}:10, C {h}:20, D {h}:30" for h in range(8, 12)}
    runs |= {f"back{h}": f"D {h}:00, C {h}:10, B {h}:20, A {h}:30" for h in range(8, 12)}
    loaded = load(tmp_path, [SINGLE], runs)
    assert by_name(loaded.network) == {"AB": 1, "BC": 2, "CD": 1}
    assert by_name(loaded.network, "source")["BC"] == "timetable"
    (doubt,) = [doubt for doubt in loaded.doubts if doubt.kind == "crossing"]
    assert doubt.sections == (("B", "C"),)
    assert "the map shows single track" in doubt.text
    assert doubt.text in loaded.warnings


def test_a_section_gets_its_real_line_and_length(tmp_path):
    """From A to B the line bends through a point 5 km east and 3 km north: twice 5.83 km."""
    section = load(tmp_path, [track(0, (5, 3000), 10, 40)]).network.sections[0]
    assert section.length_m == pytest.approx(11_660, abs=20)
    assert section.shape == ((52, 5), (52.02698, 5.07304), (52, 5.14607))


def test_an_express_takes_the_line_that_the_map_shows(tmp_path):
    """The way over N looks the shorter, but its rails wind for 35 km. Those over S have 21."""
    places = {"A": (0, 0), "N": (10, 2), "S": (10, -3), "B": (20, 0)}
    runs = {"n": "A 8:00, N 8:10, B 8:20", "s": "A 9:00, S 9:10, B 9:20", "x": "A 10:00, B 10:15"}
    north = track(0, (5, 8000), (10, 2000), (15, 8000), 20)
    tracks = [north, track(0, (10, -3000), 20)]
    assert route(tiny_feed.load(tmp_path, runs, places=places).network, "x") == "ANB"
    assert route(load(tmp_path, tracks, runs, places).network, "x") == "ASB"


@pytest.mark.parametrize(
    ("points", "places", "cause"),
    [
        ([point[::-1] for point in SINGLE[0]], tiny_feed.LINE, "and longitude are swapped"),
        ([(11, 48), (12, 48)], tiny_feed.LINE, "around latitude 48.0, longitude 11.5, and the"),
        (SINGLE[0], dict.fromkeys("ABCDE"), "the feed's stops have no positions"),
    ],
)
def test_a_map_that_does_not_fit_the_feed_is_refused(tmp_path, points, places, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, [(points, {})], places=places)
