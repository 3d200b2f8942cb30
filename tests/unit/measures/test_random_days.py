"""Seeded mornings with a blockage that is revised, judged by audits that share no model code."""

import random

import pytest

from benchmarks.audit import violations
from benchmarks.audit_room import overfilled
from benchmarks.audit_units import stranded
from benchmarks.dutch import realised
from tests.railway import Tiny, blocked
from wissel.clock import format_clock
from wissel.simulation.loop import simulate

STATIONS = "ABCDEF"
START = 9 * 3600


def clock(time):
    return format_clock(time, seconds=False)


def shuttles(draw):
    """Two lines, whose units go to and fro from 07:00 to 13:00. Returns runs, and trips.txt."""
    runs, rows = {}, ["trip_id,route_id,service_id,block_id"]
    for line in range(2):
        first = draw.randrange(2)
        stations = STATIONS[first : draw.randrange(first + 4, len(STATIONS) + 1)]
        cycle = 2 * (8 * (len(stations) - 1) + 8)
        cycle += -cycle % 30
        for unit in range(cycle // 30):
            for trip in range(2 * (360 // cycle)):
                leaves = (
                    7 * 60 + 13 * line + 30 * unit + trip // 2 * cycle + trip % 2 * (cycle // 2)
                )
                way = enumerate(stations[:: -1 if trip % 2 else 1])
                name = f"t{line}{unit}{trip:02}"
                runs[name] = ", ".join(f"{s} {clock(60 * (leaves + 8 * n))}" for n, s in way)
                rows.append(f"{name},line{line},day,unit{line}{unit}")
    return runs, "\n".join(rows)


def morning(folder, seed):
    draw = random.Random(seed)
    runs, trips = shuttles(draw)
    routes = "route_id,route_short_name,route_type\nline0,S,2\nline1,R,2"
    stations = " ".join(
        f"{s},{draw.choice((2, 3, 4))},yes" for s in STATIONS if draw.random() < 0.6
    )
    settings = {"measures": "apply", "lead_s": 60, "overhang_s": 1800, "priced": False}
    settings["chooses_tracks"] = True
    tiny = Tiny(
        folder,
        runs,
        strategy="lookahead",
        settings=settings,
        trips=trips,
        routes=routes,
        stations=stations or None,
        areas=2,
    )
    between, track = draw.choice(("BC", "CD")), draw.choice((None, None, 1))
    inputs = []
    for known_min in (0, draw.randrange(10, 50)):
        now = clock(START + 60 * known_min)
        end = clock(START + 60 * draw.randrange(known_min + 5, 150))
        row = blocked(clock(START), end, between, id="x", known_at=now, track=track)
        inputs.append(tiny.entry(now, **row))
    legs = tiny.railway.legs
    return legs, simulate(tiny.dispatch, legs, tiny.settings, START, inputs, step_s=300)


@pytest.mark.parametrize("seed", range(6))
def test_every_train_has_a_unit_and_a_track_whatever_the_end_becomes(tmp_path, seed):
    legs, run = morning(tmp_path, seed)
    network, times = legs.network, realised(run)
    assert (run.last.settled, run.overfull) == (True, ())
    assert stranded(network, times, run.cancelled.tolist()) == []
    assert violations(network, legs.rules, times, run.diverted) == []
    assert overfilled(network, times, run.diverted) == []
