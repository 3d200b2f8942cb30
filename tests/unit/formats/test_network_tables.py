"""The sections and areas tables win over inference, and say where they can't."""

import pytest

from tests.tiny_feed import LINE, by_name, load, reordering
from wissel.errors import InputError
from wissel.formats.feed import load_feed
from wissel.formats.network_tables import write_network_tables

RUNS = {
    "slow": "A 8:00, B 8:10, C 8:20, D 8:30, E 8:40",
    "fast": "A 9:00, C 9:15, E 9:30",
    "apart": "X 8:00, Y 8:10",
}
PLACES = LINE | {"X": (0, 50), "Y": (10, 50)}


@pytest.fixture
def with_tables(tmp_path):
    return lambda **tables: load(tmp_path, RUNS, places=PLACES, **tables)


def test_a_row_sets_tracks_and_headway(with_tables):
    """In either direction and letter case; a change in the number of tracks can reorder."""
    network = with_tables(sections="b,a,1,240").network
    assert by_name(network) == {"AB": 1, "BC": 2, "CD": 2, "DE": 2, "XY": 2}
    assert by_name(network, "headway_s")["AB"] == 240
    assert reordering(network) == "ABCEXY"


def test_a_row_between_distant_stations_covers_the_line_between(with_tables):
    """A shorter row wins, wherever it stands in the table."""
    loaded = with_tables(sections="A,D,4 B,C,1")
    assert by_name(loaded.network) == {"AB": 4, "BC": 1, "CD": 4, "DE": 2, "XY": 2}
    assert loaded.warnings == []


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,X,1", "no line joins A and X"),
        ("E,F,1", "no train runs at F"),
        ("A,C,1 A,B,2 B,C,2", "other rows cover the line from A to C"),
    ],
)
def test_a_row_without_effect_gives_a_warning(with_tables, rows, cause):
    """The table may be for a day with more lines."""
    (warning,) = with_tables(sections=rows).warnings
    assert f"sections.csv, line 2 is not used: {cause}" in warning


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"sections": "A,StatoinB,2"}, "line 2: unknown station .* did you mean 'Station B'"),
        ({"sections": "A,A,2"}, "line 2: from and to are the same station"),
        ({"sections": "A,B,0"}, "line 2: tracks is 0"),
        ({"sections": "A,B,1.5"}, "line 2: tracks is 1.5"),
        ({"sections": "A,B,2,-60"}, "line 2: headway_s is -60"),
        ({"sections": "A,B,2,nan"}, "line 2: headway_s 'nan' is not a number"),
        ({"sections": "A,B,2 B,A,1"}, "line 3: .* other values in .* line 2"),
        ({"areas": "A,"}, "line 2: area is empty"),
        ({"areas": "A,west A,east"}, "line 3: Station A is in area west already"),
        ({"areas": ""}, "no rows"),
        ({"areas": "F,far"}, "no station that trains serve"),
        ({"areas": 0}, "at least one area"),
    ],
)
def test_a_wrong_row_is_refused(with_tables, tables, cause):
    """With its line and cause."""
    with pytest.raises(InputError, match=cause):
        with_tables(**tables)


def test_a_bus_stop_does_not_hide_the_station_of_the_same_name(tmp_path):
    """National feeds have both."""
    stops = "stop_id,stop_name\nA,Central\nB,Bee\nbus,Central"
    network = load(tmp_path, {"1": "A 8:00, B 8:10"}, stops=stops, sections="Central,Bee,1").network
    assert by_name(network) == {"AB": 1}


def test_an_areas_table_puts_borders_where_orders_can_change(with_tables):
    """The border asked for beyond C moves to C, and stations left out join the nearest area."""
    loaded = with_tables(areas="A,West B,west C,west D,East X,East")
    assert loaded.network.areas == ("East", "West")
    assert by_name(loaded.network, "area") == {"AB": 1, "BC": 1, "CD": 0, "DE": 0, "XY": 0}
    assert "2 in all, such as Station E" in loaded.warnings[0]


def test_an_area_that_gets_no_section_is_left_out_with_a_warning(with_tables):
    """No controller is started for nothing."""
    loaded = with_tables(areas="A,w B,w C,hub D,e E,e X,e Y,e")
    assert loaded.network.areas == ("e", "w")
    assert "area hub is left out" in loaded.warnings[0]


def test_written_tables_read_back_to_the_same_network(tmp_path, with_tables):
    """Without a warning, too."""
    network = with_tables(sections="A,B,1,240").network
    sections, stations, areas = write_network_tables(network, tmp_path / "new" / "tables")
    again = load_feed(tmp_path / "feed", sections=sections, stations=stations, areas=areas)
    assert (again.network, again.warnings) == (network, [])
