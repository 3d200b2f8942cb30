import random
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.audit import violations
from tests.railway import OVERTAKE, Tiny, blocked, late
from wissel.clock import format_clock, parse_clock
from wissel.formats.feed import load_feed
from wissel.network.legs import Legs
from wissel.network.rules import Rules
from wissel.simulation.loop import simulate
from wissel.simulation.rivals import simulate_uncontrolled
from wissel.simulation.scenario import random_delays


def run(tiny, at, *inputs, on_step=lambda bulletin: None):
    legs = tiny.railway.legs
    return simulate(tiny.dispatch, legs, tiny.settings, parse_clock(at), inputs, on_step)


def test_the_loop_ends_when_all_trains_are_on_time(tmp_path):
    """What is realised is what the single step foresaw, with and without control."""
    tiny = Tiny(tmp_path, OVERTAKE, settings={"lead_s": 60})
    delay = tiny.entry("09:55", **late("slow", "A", 5))
    result = run(tiny, "09:55", delay)
    assert (result.delay_s, format_clock(result.last.now)) == (18 * 60, "10:20:00")
    assert [line.first for line in result.advice] == ["fast"]
    baseline = simulate_uncontrolled(
        tiny.railway.legs, tiny.settings, parse_clock("09:55"), [delay]
    )
    assert baseline.delay_s == 32 * 60


@pytest.mark.parametrize(("lead_s", "minutes"), [(60, 18), (180, 32)])
def test_a_decision_that_cannot_come_into_force_in_time_is_not_taken(tmp_path, lead_s, minutes):
    """At 10:03, `slow` leaves in two minutes."""
    tiny = Tiny(tmp_path, OVERTAKE, settings={"lead_s": lead_s})
    assert run(tiny, "10:03", tiny.entry("10:03", **late("slow", "A", 5))).delay_s == minutes * 60


def test_a_new_estimate_is_taken_in_when_it_is_known(tmp_path):
    """Until 09:58 nothing is wrong, and the loop waits for it."""
    tiny, delays = Tiny(tmp_path, OVERTAKE), []
    news = tiny.entry("09:58", **late("slow", "A", 5, known_at="09:58"))
    run(tiny, "09:55", news, on_step=lambda bulletin: delays.append(bulletin.delay_s))
    assert delays[:4] == [0, 0, 0, 18 * 60]


def test_the_loop_waits_for_a_disturbance_beyond_the_horizon(tmp_path):
    """No delay now is not the end."""
    tiny = Tiny(tmp_path, OVERTAKE, settings={"horizon_s": 600})
    assert run(tiny, "09:40", tiny.entry("09:40", **late("slow", "A", 1))).delay_s == 120


def test_advice_does_not_flip_without_a_gain(tmp_path):
    """At 5 minutes late both orders cost the same, so whichever is in force stays."""
    runs = {"one": "A 10:00, B 10:10", "two": "A 10:05, B 10:15"}
    tiny = Tiny(tmp_path, runs)
    assert not tiny.step("09:50", late("one", "A", 5, id="x")).advice
    assert tiny.step("09:51", late("one", "A", 7, id="x")).advice
    assert tiny.step("09:52", late("one", "A", 5, id="x")).advice
    assert not tiny.step("09:53", late("one", "A", 4, id="x")).advice


def random_line(generator):
    """Stoppers and expresses both ways on six stations, planned with no regard for each other."""
    runs = {}
    for number in range(10):
        stations, express = "ABCDEF"[:: generator.choice([1, -1])], number > 6
        time, calls = 600 + generator.randrange(60), []
        for station in (stations[0], stations[-1]) if express else stations:
            calls.append(f"{station} {time // 60}:{time % 60:02}")
            time += generator.randint(18, 24) if express else generator.randint(4, 7)
        runs[f"t{number}"] = ", ".join(calls)
    tracks = [f"{a},{b},{generator.choice([1, 1, 2, 2, 4])}," for a, b in pairwise("ABCDEF")]
    return runs, " ".join(tracks)


@pytest.mark.parametrize("seed", range(12))
def test_the_realised_timetable_breaks_no_rule(tmp_path, seed):
    """On random lines, with delays and a blockage, by an independent check."""
    generator = random.Random(seed)
    runs, sections = random_line(generator)
    settings = {"rules": Rules(), "lead_s": 60, "overhang_s": 900, "horizon_s": 1800}
    tiny = Tiny(tmp_path, runs, sections=sections, areas=2, strategy="lookahead", settings=settings)
    assert tiny.step("09:00").delay_s == 0
    news = [late(f"t{n}", generator.choice("AF"), generator.randint(1, 25)) for n in (0, 3, 8)]
    news.append(blocked("10:30", "10:50", "CD"))
    result = run(tiny, "09:55", *(tiny.entry("09:55", **columns) for columns in news))
    times = dict(enumerate(result.times.tolist()))
    assert result.last.settled
    assert violations(tiny.network, Rules(), times) == []
    legs = tiny.railway.legs
    section = tiny.railway.ledger.directory.sections_between(2, 3)[0]
    entry, exit_ = result.times.reshape(-1, 2)[legs.section == section].T
    assert ((exit_ <= parse_clock("10:30")) | (entry >= parse_clock("10:50"))).all()


def test_the_audit_sees_a_broken_headway(tmp_path):
    """So the test above can fail."""
    tiny = Tiny(tmp_path, OVERTAKE)
    legs = tiny.railway.legs
    times = legs.scheduled + 300 * np.repeat(legs.train == legs.by_key[tiny.key("slow")], 2)
    (found,) = violations(tiny.network, Rules(), dict(enumerate(times.tolist())))
    assert "too close" in found


def test_the_papers_delays_have_its_share_and_mean():
    """A tenth of the hour's trains; Weibull(5, 0.8) has a mean of 5.67 minutes."""
    legs, at = Legs(load_feed(None).network), 11 * 3600
    entries = legs.scheduled[0::2]
    running = len(set(legs.train[(at - 3600 <= entries) & (entries < at)]))
    scenarios = [random_delays(legs, at, seed) for seed in range(100)]
    assert {len(scenario) for scenario in scenarios} == {round(running / 10)}
    minutes = [entry.disturbance.delay_min for scenario in scenarios for entry in scenario]
    assert np.mean(minutes) == pytest.approx(5.67, abs=0.3)
    assert all(at - 3600 <= entry.near < at for entry in scenarios[0])
    assert scenarios[0] == random_delays(legs, at, 0)


def test_only_advice_that_came_to_pass_is_carried_out(tmp_path):
    """Once, though it holds past a junction; and not at all if it is taken back in time."""
    runs = {"one": "A 10:00, B 10:10, C 10:20", "two": "A 10:05, B 10:15, C 10:25"}
    runs["local"] = "B 12:00, C 12:10"
    tiny = Tiny(tmp_path, runs)
    result = run(tiny, "09:55", tiny.entry("09:55", **late("one", "A", 9)))
    assert [line.route for line in result.advice] == [("A", "B", "C")]
    tiny = Tiny(tmp_path, runs)
    first = tiny.entry("09:55", **late("one", "A", 9, id="x"))
    better = tiny.entry("10:01", **late("one", "A", 1, id="x", known_at="10:01"))
    assert run(tiny, "09:55", first, better).advice == ()
