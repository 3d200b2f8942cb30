"""The bundled feed as Wissel reads it: what is inferred must be what the line plan meant."""

import datetime as dt
from collections import defaultdict
from itertools import pairwise

import pytest

from tools.bundled_network.line_plan import read_line_plan
from wissel.formats.feed import load_feed


@pytest.fixture(scope="module")
def loaded():
    return load_feed(None, date=dt.date(2011, 6, 7))


def test_it_loads_whole_and_without_warnings(loaded):
    """A newcomer's first run has nothing to complain of, and has both kinds of link."""
    assert (loaded.trips_skipped, loaded.warnings) == (0, [])
    assert {link.kind for link in loaded.network.links} == {"connection", "turnaround"}


def test_sections_and_tracks_are_the_line_plans(loaded):
    """No short cut, such as the high-speed line, is mistaken for a way through other stations."""
    stations = loaded.network.stations
    found = {
        frozenset((stations[section.a].id, stations[section.b].id)): section.tracks
        for section in loaded.network.sections
    }
    assert found == {
        frozenset((a, b)): section.tracks
        for a, neighbours in read_line_plan().sections.items()
        for b, section in neighbours.items()
    }


def test_no_two_legs_on_a_track_are_closer_than_the_defaults(loaded):
    """On the tracks that were assigned: 180 s behind a train, 60 s after an opposing one."""
    users = defaultdict(list)
    for train in loaded.network.trains:
        for (a, b), *track in zip(pairwise(train.calls), train.sections, train.tracks, strict=True):
            users[tuple(track)].append((a.departure, b.arrival, a.station))
    for track, legs in users.items():
        for (enters, leaves, start), (then_enters, then_leaves, then) in pairwise(sorted(legs)):
            if start == then:
                assert min(then_enters - enters, then_leaves - leaves) >= 180, track
            else:
                assert then_enters - leaves >= 60, track


def test_orders_can_change_at_loops_but_not_at_halts(loaded):
    """Utrecht is a junction, trains meet at Anna Paulowna, and Putten is a plain halt."""
    reorders = {station.id: station.reorders for station in loaded.network.stations}
    assert [reorders[code] for code in ("UT", "ANA", "PT")] == [True, True, False]
