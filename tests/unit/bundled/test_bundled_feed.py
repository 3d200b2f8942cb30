"""The committed feed, read with nothing but the standard library and none of its builder's code."""

import csv
import io
import math
import tomllib
import zipfile
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pytest

from wissel.bundled import FEED, SECTIONS

PLAN = tomllib.loads(
    (Path(__file__).parents[3] / "tools/bundled_network/line_plan.toml").read_text("utf-8")
)
HEADWAY_S, SEPARATION_S, HOUR_S = 180, 60, 3600

# The paper's Table 1 by kind and trains an hour, with station codes for its names.
TABLE_1 = {
    ("Intercity", 2): """AMR-MT ASD-GVC ASD-LLS GVC-LLS GVC-UT GVC-VL HDR-NM EKZ-AMF RTD-AMF SHL-EHV
        SHL-NM STD-HRL UT-ALM""",
    ("Intercity", 1): """ASD-DDR ASD-RTD ASD-RSD ASD-VS GVC-ES GVC-GN GN-ZL RSD-VS RTD-DV RTD-LW
        SHL-GN SHL-ES SHL-LW""",
    ("Sprinter", 2): """AH-ZP ASD-ALMO ASD-AMF ASD-BD ASD-HLM ASD-HFD ASD-UTG ASD-UTG APD-ES BKL-RHN
        GVC-BD GVC-GDG GVC-HLM GVC-HN GVC-LLS GVC-UT GVC-RSD EHV-WT EHV-TB HT-NM HT-DN HN-HFD RM-MTR
        RSD-ZL RTD-UTG STD-HRL UT-BD UT-BKL UT-HFD UT-TL UT-ZL""",
    ("Sprinter", 1): "AH-ED",
}


class Call(NamedTuple):
    station: str
    arrival: int
    departure: int
    stops: bool


class Trip(NamedTuple):
    series: int
    kind: str
    block: str
    calls: list[Call]


def rows(name):
    with zipfile.ZipFile(FEED) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode())))


def seconds(clock):
    hours, minutes, rest = map(int, clock.split(":"))
    return HOUR_S * hours + 60 * minutes + rest


@pytest.fixture(scope="module")
def trips():
    kinds = {row["route_id"]: row["route_short_name"] for row in rows("routes.txt")}
    trips = {
        row["trip_id"]: Trip(int(row["route_id"]), kinds[row["route_id"]], row["block_id"], [])
        for row in rows("trips.txt")
    }
    for row in sorted(rows("stop_times.txt"), key=lambda row: int(row["stop_sequence"])):
        times = seconds(row["arrival_time"]), seconds(row["departure_time"])
        stops = (row["pickup_type"], row["drop_off_type"]) != ("1", "1")
        trips[row["trip_id"]].calls.append(Call(row["stop_id"], *times, stops))
    return trips


@pytest.fixture(scope="module")
def tracks():
    table = csv.DictReader(SECTIONS.read_text("utf-8").splitlines())
    return {frozenset((row["from"], row["to"])): int(row["tracks"]) for row in table}


def track(tracks, trip, a, b):
    """Single track is shared by all; of four tracks, each kind has its own pair."""
    section = frozenset((a.station, b.station))
    count = tracks[section]
    return section, a.station if count > 1 else None, trip.kind if count > 2 else None


@pytest.mark.parametrize("hour", range(5, 22))
def test_every_hour_has_the_starts_of_table_1(trips, hour):
    """Each of the 58 lines starts from both ends as often as the paper says: 204 trains."""
    expected = Counter()
    for (kind, per_hour), lines in TABLE_1.items():
        for a, b in (line.split("-") for line in lines.split()):
            expected.update({(kind, a, b): per_hour, (kind, b, a): per_hour})
    starts = Counter(
        (trip.kind, trip.calls[0].station, trip.calls[-1].station)
        for trip in trips.values()
        if trip.calls[0].departure // HOUR_S == hour
    )
    assert starts == expected
    assert starts.total() == 204


def test_each_line_repeats_exactly_from_five_until_past_midnight(trips):
    """All trains of a line and direction keep the same minutes, with no train missing between."""
    every_s = {series: 60 * minutes for series, _, minutes, _ in PLAN["lines"]}
    services = defaultdict(list)
    for trip in trips.values():
        services[trip.series, trip.calls[0].station].append(trip.calls)
    assert len(services) == 2 * 58
    for (series, _), runs in services.items():
        runs.sort(key=lambda calls: calls[0].departure)
        step = every_s[series]
        for earlier, later in pairwise(runs):
            assert later == [(at, a + step, d + step, stops) for at, a, d, stops in earlier]
        assert runs[0][0].departure < 6 * HOUR_S
        assert runs[-1][-1].arrival > 23.5 * HOUR_S


def test_trips_stop_where_the_line_plan_says(trips):
    """Between two listed calls a train stops everywhere if the plan has '..', and else nowhere."""
    lines = {series: (kind, calls.split()) for series, kind, _, calls in PLAN["lines"]}
    for number, trip in trips.items():
        kind, listed = lines[trip.series]
        assert trip.kind == kind
        assert 0 < int(number) - trip.series < 100
        ahead = iter(listed if int(number) % 2 else listed[::-1])
        wanted, stopping = next(ahead), False
        for call in trip.calls:
            if wanted == "..":
                wanted, stopping = next(ahead), True
            assert call.stops == (stopping or call.station == wanted), (number, call)
            if call.station == wanted:
                wanted, stopping = next(ahead, None), False
        assert wanted is None


def test_sections_are_the_corridors_and_all_are_used(trips, tracks):
    """Every passing point is listed, so that each leg is exactly one section of the table."""
    assert tracks == {
        frozenset(ends): count
        for count, _, stations in PLAN["corridors"]
        for ends in pairwise(stations.split())
    }
    legs = (leg for trip in trips.values() for leg in pairwise(trip.calls))
    assert {frozenset((a.station, b.station)) for a, b in legs} == set(tracks)


def test_trains_on_one_track_keep_their_distance(trips, tracks):
    """Headway at both ends behind a train, and separation after one that came the other way."""
    users = defaultdict(list)
    for trip in trips.values():
        for a, b in pairwise(trip.calls):
            users[track(tracks, trip, a, b)].append((a.departure, b.arrival, a.station))
    opposed = 0
    for where, legs in users.items():
        for (enters, leaves, start), (then_enters, then_leaves, then) in pairwise(sorted(legs)):
            if start == then:
                assert min(then_enters - enters, then_leaves - leaves) >= HEADWAY_S, where
            else:
                assert then_enters - leaves >= SEPARATION_S, where
                opposed += 1
    assert opposed > 0


def test_trains_overtake_and_meet_only_at_loops(trips, tracks):
    """Elsewhere, no two trains that arrive or leave on one track are at the station together."""
    loops = set(PLAN["loops"].split()) | set(PLAN["main_stations"].split())
    visits = defaultdict(list)
    for trip in trips.values():
        for a, here, b in zip(trip.calls, trip.calls[1:], trip.calls[2:], strict=False):
            if here.station not in loops:
                for used in (track(tracks, trip, a, here), track(tracks, trip, here, b)):
                    visits[here.station, used].append((here.arrival, here.departure))
    assert visits
    for where, times in visits.items():
        assert all(first[1] < second[0] for first, second in pairwise(sorted(times))), where


def test_times_are_plausible(trips):
    """No leg is a crawl or a sprint, no train stands long, and a passing train doesn't stand."""
    places = {r["stop_id"]: (float(r["stop_lat"]), float(r["stop_lon"])) for r in rows("stops.txt")}
    for trip in trips.values():
        for a, b in pairwise(trip.calls):
            (lat, lon), (next_lat, next_lon) = places[a.station], places[b.station]
            km = math.hypot(111 * (lat - next_lat), 68 * (lon - next_lon))
            assert 15 < km * HOUR_S / (b.arrival - a.departure) < 180, (a, b)
        for call in trip.calls[1:-1]:
            dwell = call.departure - call.arrival
            assert 30 <= dwell <= 480 if call.stops else dwell == 0


def test_a_train_set_turns_where_it_arrived(trips):
    """Within a block, the next trip leaves the same terminus 6 to 30 minutes later."""
    blocks = defaultdict(list)
    for trip in trips.values():
        blocks[trip.block].append(trip.calls)
    assert len(blocks) < len(trips) / 2
    for block in blocks.values():
        for into, away in pairwise(sorted(block, key=lambda calls: calls[0].departure)):
            assert into[-1].station == away[0].station
            assert 360 <= away[0].departure - into[-1].arrival <= 1800


def test_connections_are_those_of_the_plan_and_can_be_made(trips):
    """Each runs in both directions for most of the day, with 3 to 7 minutes to change."""
    made = Counter()
    for row in rows("transfers.txt"):
        feeder, onward = trips[row["from_trip_id"]], trips[row["to_trip_id"]]
        (into,) = (c for c in feeder.calls[1:] if c.station == row["from_stop_id"] and c.stops)
        (away,) = (c for c in onward.calls[:-1] if c.station == row["to_stop_id"] and c.stops)
        assert row["transfer_type"] == "1"
        assert 180 <= away.departure - into.arrival <= 420
        made[into.station, feeder.series, onward.series] += 1
    out = {(station, feeder, onward) for station, feeder, _, onward, _ in PLAN["connections"]}
    assert set(made) == out | {(station, onward, feeder) for station, feeder, onward in out}
    assert min(made.values()) >= 15


def test_the_feed_says_that_it_is_a_reconstruction():
    """Nobody should take it for an operator's own."""
    assert "reconstruction" in rows("agency.txt")[0]["agency_name"]
    assert "reconstruction" in rows("feed_info.txt")[0]["feed_publisher_name"]
