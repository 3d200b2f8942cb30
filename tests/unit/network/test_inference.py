"""Passing times, tracks, couplings and the stations where orders can change."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tiny_feed import (
    EVERY_DAY,
    LINE,
    by_name,
    check_network,
    load,
    reordering,
    train,
)
from wissel.clock import format_clock, parse_clock
from wissel.formats.feed import load_feed
from wissel.formats.network_tables import write_network_tables
from wissel.formats.train_tables import write_train_tables

FORK = LINE | {"X": (25, 10)}


def test_orders_can_change_at_termini_junctions_and_express_stops(tmp_path):
    """B and E are plain halts; C is a junction, and the express stops at D."""
    runs = {
        "slow": "A 8:00, B 8:10, C 8:20, D 8:30, E 8:40, F 8:50",
        "fast": "A 9:00, D 9:20, F 9:35",
        "branch": "X 8:00, C 8:10",
    }
    assert reordering(load(tmp_path, runs, places=FORK).network) == "ACDFX"


def test_orders_can_change_where_a_train_reverses(tmp_path):
    """Though the line goes on beyond C."""
    runs = {"1": "A 8:00, B 8:10, C 8:20, D 8:30", "2": "A 9:00, B 9:10, C 9:20, B 9:30, A 9:40"}
    assert reordering(load(tmp_path, runs).network) == "ACD"


def test_an_overtaking_is_put_in_the_station_that_holds_it(tmp_path):
    """At even speed the express would pass C at 8:19, before the stopping train is there."""
    runs = {"slow": "A 8:00, B 8:10, C 8:20-8:26, D 8:36, E 8:46", "fast": "A 8:06, E 8:32"}
    network = load(tmp_path, runs).network
    assert parse_clock("8:20") < train(network, "fast").calls[2].arrival < parse_clock("8:26")
    assert set(by_name(network).values()) == {2}
    assert reordering(network) == "ACE"


def test_an_express_stays_behind_a_train_that_turns_off(tmp_path):
    """Even passing times would have it overtake just before the junction."""
    runs = {
        "branch": "A 8:00, B 8:09, C 8:18, X 8:30",
        "fast": "A 8:04, E 8:30",
        "slow": "C 6:00, D 6:09, E 6:18",
    }
    network = load(tmp_path, runs, places=FORK).network
    assert train(network, "fast").calls[2].arrival > parse_clock("8:18")
    assert set(by_name(network).values()) == {2}


def test_an_overtaking_under_way_adds_tracks_only_there(tmp_path):
    """The fast train takes the extra one."""
    runs = {"slow": "A 8:00, B 8:10, C 8:30, D 8:40", "fast": "A 8:10, D 8:30"}
    network = load(tmp_path, runs).network
    assert by_name(network) == {"AB": 2, "BC": 4, "CD": 2}
    assert [train(network, trip).tracks for trip in runs] == [(0, 0, 0), (0, 2, 0)]


def test_fast_and_slow_keep_apart_along_four_tracks(tmp_path):
    """Even tracks run from a section's `a` to its `b`."""
    runs = {
        "slow": "A 8:00, B 8:10, C 8:20",
        "fast": "A 9:00, C 9:14",
        "back": "C 8:00, B 8:10, A 8:20",
    }
    network = load(tmp_path, runs, sections="A,C,4").network
    assert [train(network, trip).tracks for trip in runs] == [(0, 0), (2, 2), (1, 1)]


def test_one_odd_overtaking_in_a_day_uses_the_opposite_track(tmp_path):
    """It is no reason for four tracks."""
    runs = {f"t{hour}": f"A {hour}:00, B {hour}:20" for hour in range(5, 23)}
    network = load(tmp_path, runs | {"odd": "A 8:05, B 8:15"}).network
    assert by_name(network) == {"AB": 2}
    assert [train.trip_id for train in network.trains if train.tracks == (1,)] == ["odd"]


def test_trains_that_regularly_run_side_by_side_get_a_track_each(tmp_path):
    """They are too briefly together to be one train."""
    runs = {
        f"{end}{hour}": f"B {hour}:00, C {hour}:06, {end} {hour}:15"
        for hour in range(6, 16)
        for end in "DX"
    }
    network = load(tmp_path, runs, places=FORK).network
    assert (by_name(network)["BC"], network.couplings) == (4, ())
    assert {train(network, trip).tracks[0] for trip in ("D6", "X6")} == {0, 2}


def test_a_meet_on_single_track_is_put_in_a_station(tmp_path):
    """The express passes C while the other stands there."""
    runs = {"slow": "A 8:00, B 8:10, C 8:20-8:21, D 8:30, E 8:40", "fast": "E 8:04, A 8:34"}
    loaded = load(tmp_path, runs, sections="A,E,1")
    passage = train(loaded.network, "fast").calls[2]
    assert parse_clock("8:20") <= passage.arrival <= parse_clock("8:21")
    assert (reordering(loaded.network), loaded.warnings) == ("ACE", [])


def test_a_table_that_the_timetable_does_not_fit_wins_with_a_warning(tmp_path):
    """The two trains meet halfway along the single track."""
    loaded = load(tmp_path, {"1": "A 8:00, B 8:10", "2": "B 8:01, A 8:11"}, sections="A,B,1")
    assert by_name(loaded.network) == {"AB": 1}
    assert "pass each other on one track (1 in all, first 1 and 2 at 08:01)" in loaded.warnings[0]


def test_portions_are_coupled_until_they_part(tmp_path):
    """Also over the station that they only pass."""
    runs = {"1": "A 8:00, C 8:15-8:17, D 8:25", "2": "A 8:00, C 8:15-8:20, X 8:30"}
    runs["slow"] = "A 6:00, B 6:10, C 6:20"
    network = load(tmp_path, runs, places=FORK).network
    assert [(c.train, c.leg, c.other_train, c.other_leg) for c in network.couplings] == [
        (1, 0, 2, 0),
        (1, 1, 2, 1),
    ]


def test_portions_that_start_together_and_stand_to_be_split_are_coupled(tmp_path):
    """Though they share only eight minutes."""
    runs = {"1": "B 8:00, C 8:08-8:11, D 8:20", "2": "B 8:00, C 8:08-8:13, X 8:25"}
    assert len(load(tmp_path, runs, places=FORK).network.couplings) == 1


def test_a_misfit_is_counted_and_named_on_the_service_day(tmp_path):
    """Yesterday's evening trains are in the network too, at negative times."""
    runs = {"1": "A 20:00, B 20:10", "2": "B 20:02, A 20:12"}
    loaded = load(tmp_path, runs, sections="A,B,1", calendar=EVERY_DAY)
    assert "(1 in all, first 1 and 2 at 20:02)" in loaded.warnings[0]


def test_each_section_says_where_its_tracks_come_from(tmp_path):
    """A row that was written keeps its source, until its tracks are changed."""
    runs = {"slow": "A 8:00, B 8:10, C 8:30, D 8:40", "fast": "A 8:10, D 8:30"}
    network = load(tmp_path, runs, sections="A,B,2").network
    assert by_name(network, "source") == {"AB": "table", "BC": "timetable", "CD": "assumed"}
    table = write_network_tables(network, tmp_path)[0]
    table.write_text(table.read_text().replace("C,D,2", "C,D,1"))
    edited = load_feed(tmp_path / "feed", sections=table).network
    assert by_name(edited, "source") == {"AB": "table", "BC": "timetable", "CD": "table"}


@pytest.mark.parametrize(
    ("back", "sections", "hinted"),
    [
        ("C {h}:00, B {h}:10-{h}:12, A {h}:22", None, [(("A", "B"), ("B", "C"))]),
        ("C {h}:00, B {h}:10-{h}:12, A {h}:22", "A,C,2", []),
        ("C {h}:06, B {h}:16-{h}:18, A {h}:28", None, []),
    ],
)
def test_a_line_where_trains_meet_only_in_stations_is_a_hint(tmp_path, back, sections, hinted):
    """It stays double. There is no hint where a table speaks, or where trains meet under way."""
    patterns = {"up": "A {h}:00, B {h}:10-{h}:12, C {h}:22", "down": back}
    runs = {f"{name}{h}": calls.format(h=h) for name, calls in patterns.items() for h in (7, 8, 9)}
    loaded = load(tmp_path, runs, sections=sections)
    assert [doubt.sections for doubt in loaded.doubts] == hinted
    assert set(by_name(loaded.network).values()) == {2}
    assert any("Tracks are assumed" in note for note in loaded.notes) == (sections is None)


@st.composite
def trips(draw):
    """A trip along the fork or its branch, with any stops, times and direction."""
    line = draw(st.sampled_from(["ABCDEF", "FEDCBA", "ABCX", "XCDEF", "ABCXCBA"]))
    stops = sorted(draw(st.sets(st.integers(0, len(line) - 1), min_size=2)))
    time = 8 * 3600 + 60 * draw(st.integers(0, 20))
    calls = []
    for before, stop in zip([stops[0], *stops], stops, strict=False):
        arrival = time + (stop - before) * draw(st.sampled_from([0, 360, 360, 480, 600]))
        time = arrival + draw(st.sampled_from([0, 0, 60, 300]))
        clocks = (format_clock(moment, seconds=False) for moment in (arrival, time))
        calls.append(f"{line[stop]} {'-'.join(clocks)}")
    return ", ".join(calls)


@settings(max_examples=200)
@given(
    st.lists(trips(), min_size=1, max_size=10),
    st.sampled_from([FORK, dict.fromkeys(FORK)]),
    st.sampled_from(["", "A,F,1", "A,C,3 C,F,4"]),
    st.integers(1, 6),
)
def test_any_timetable_gives_a_sound_network(tmp_path_factory, calls, places, sections, areas):
    """And its tables read back to the same."""
    folder = tmp_path_factory.getbasetemp() / "random"
    runs = {str(number): trip for number, trip in enumerate(["A 6:00, B 6:10", *calls])}
    loaded = load(folder, runs, places=places, sections=sections, areas=areas)
    check_network(loaded.network)
    paths = write_network_tables(loaded.network, folder) + write_train_tables(loaded, folder)
    tables = {path.stem: path for path in paths}
    assert load_feed(folder / "feed", **tables).network == loaded.network
