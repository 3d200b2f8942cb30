"""Real operators' feeds and snapshots, and what is known of their railways."""

import datetime as dt
import functools

import pytest

from tests.tiny_feed import check_network
from wissel.formats.feed import load_feed
from wissel.formats.network_tables import write_network_tables
from wissel.formats.train_tables import write_train_tables
from wissel.formats.trip_updates import read_trip_updates
from wissel.network.directory import Directory

DUTCH = "nl-2023-05-16.zip", "2023-05-16"
BELGIAN = "be-2019-06.zip", "2019-06-04"
ROMANIAN = "ro-2026", "2026-06-15"
CALTRAIN = "caltrain-2023.zip", "2023-11-07"
PORTUGUESE = "cp.zip", "2026-01-09"
GERMAN = "db-fv.zip", "2025-11-28"
SPANISH = "renfe-ld.zip", "2022-07-08"


@pytest.fixture(scope="module")
def real(shared_data):
    @functools.cache
    def load(name, date, **tables):
        return load_feed(shared_data / "feeds" / name, date=dt.date.fromisoformat(date), **tables)

    return load


def stretch(network, start, end):
    directory = Directory(network)
    sections = directory.sections_between(directory.station(start), directory.station(end))
    return [network.sections[index] for index in sections]


@pytest.mark.parametrize(
    ("feed", "trips"), [(DUTCH, 5982), (BELGIAN, 4570), (ROMANIAN, 1771), (CALTRAIN, 104)]
)
def test_every_rail_trip_is_read_into_a_sound_network(real, feed, trips):
    """The inferred tracks fit the timetable, so there is no warning."""
    loaded = real(*feed)
    assert (loaded.trips, loaded.trips_skipped, loaded.warnings) == (trips, 0, [])
    check_network(loaded.network)


def test_the_dutch_tables_read_back_to_the_same_network(real, shared_data, tmp_path):
    """With the real track counts, single track included."""
    loaded = real(*DUTCH, sections=shared_data / "feeds" / "nl-sections.csv")
    network = loaded.network
    check_network(network)
    paths = write_network_tables(network, tmp_path) + write_train_tables(loaded, tmp_path)
    assert real(*DUTCH, **{path.stem: path for path in paths}).network == network


@pytest.mark.parametrize(
    ("feed", "start", "end", "passed"),
    [
        (PORTUGUESE, "Mealhada", "Aveiro", {"Oliveira do Bairro"}),
        (GERMAN, "Kassel Bahnhof Wilhelmshöhe", "Frankfurt (Main) Hauptbahnhof", {"Fulda Bahnhof"}),
        (SPANISH, "Cordoba", "Sevilla-Santa Justa", set()),
    ],
)
def test_expresses_take_the_line_that_they_really_take(real, feed, start, end, passed):
    """The Spanish ones have a high-speed line, with no station on it."""
    network = real(*feed).network
    ends = {end for section in stretch(network, start, end) for end in (section.a, section.b)}
    between = {network.stations[index].name for index in ends} - {start, end}
    assert between >= passed
    assert bool(between) == bool(passed)


def test_the_slovak_copies_invent_no_tracks(real):
    """The feed lists hundreds of trains twice, half a minute apart."""
    network = real("zssk.zip", "2025-08-18").network
    assert {section.tracks for section in network.sections} == {2}


@pytest.mark.parametrize(
    ("feed", "start", "end", "tracks"),
    [
        (DUTCH, "Utrecht Centraal", "Geldermalsen", [4, 4, 4, 4, 2, 2]),
        (DUTCH, "Schiphol Airport", "Rotterdam Centraal", [2]),
        (DUTCH, "Rotterdam Centraal", "Breda", [2]),
        (BELGIAN, "Bruxelles-Midi", "Bruxelles-Nord", [6, 6, 6, 6]),
        (BELGIAN, "Louvain", "Ans", [2]),
        (CALTRAIN, "Sunnyvale", "Lawrence", [4]),
    ],
)
def test_well_known_stretches_are_inferred_as_they_are(real, feed, start, end, tracks):
    """High-speed lines are sections of their own, and extra tracks end where they really do."""
    assert [section.tracks for section in stretch(real(*feed).network, start, end)] == tracks


@pytest.mark.parametrize(
    ("feed", "name", "counts"),
    [
        (BELGIAN, "be-2019-06-04T1714.pb", (449, 1, 0, 1)),
        (CALTRAIN, "caltrain-2023-11-07T1705.pb", (19, 0, 0, 0)),
    ],
)
def test_every_trip_of_a_real_snapshot_is_found(real, shared_data, feed, name, counts):
    """One Belgian update is for a stop that its trip doesn't have, and four are for copies."""
    updates = read_trip_updates((shared_data / "feeds" / name).read_bytes(), real(*feed).network)
    cancelled = sum(sighting.cancelled for sighting in updates.sightings)
    found = len(updates.sightings), cancelled, updates.unknown_trips, updates.unknown_stops
    assert found == counts
