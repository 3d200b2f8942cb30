"""The plan's choice of track, on a four-track line and past a blockage."""

import random

import pytest

from benchmarks.audit import violations
from benchmarks.audit_room import overfilled
from benchmarks.dutch import realised
from tests.railway import CRAWLS, FOUR, LINE, Tiny, blocked, four_tracks, late
from wissel import solvers
from wissel.advice.decisions import on_instruction
from wissel.clock import format_clock
from wissel.dmpc.method import CONTROLLING, SOLVERS, Method
from wissel.operation.inputs import Decided
from wissel.simulation.loop import simulate
from wissel.simulation.noisy_day import NoisyDay

PASSES = "Run IC express on the parallel track from Station A to Station D, to pass broken."


def said(bulletin):
    return [instruction.what for instruction in bulletin.instructions]


def diverted(tiny, trip):
    """The stations from which the train runs on another track than its own."""
    legs = tiny.railway.legs
    own = [
        leg
        for leg, _ in tiny.bulletin.forecast.diverted
        if legs.train[leg] == legs.by_key[tiny.key(trip)]
    ]
    return "".join(legs.network.stations[legs.station[2 * leg]].id for leg in own)


@pytest.mark.parametrize("strategy", CONTROLLING)
def test_an_express_passes_on_the_other_pair_in_every_strategy(tmp_path, strategy):
    """`broken` reaches D at 10:27. Behind it, `express` would be there at 10:30 and not 10:17."""
    tiny = four_tracks(tmp_path, strategy=strategy, areas="A,west B,west C,west D,east E,east")
    (line,) = tiny.step("10:01", CRAWLS).instructions
    assert line.text == f"{PASSES} express gains 13 min. Decide by 10:05."
    assert (line.kind, line.train, line.station_id) == ("go", "express", "A")
    assert tiny.times("express") == "10:05 10:09 10:09 10:13 10:13 10:17 10:18 10:28"
    assert tiny.bulletin.first_come.trains_s - tiny.bulletin.train_delay_s == 13 * 60


@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_the_other_solvers_choose_tracks_too(tmp_path, solver):
    tiny = four_tracks(tmp_path, settings={"method": Method(strategy="global", solver=solver)})
    assert said(tiny.step("10:01", CRAWLS)) == [PASSES]


@pytest.mark.parametrize(
    "fixed",
    [
        {"options": {"room": "unlimited"}},
        {"settings": {"chooses_tracks": False}},
        {"strategy": "first_come"},
        {"stations": "A,6,,no D,6,,"},
        {"stations": "A,6,, D,6,,no"},
    ],
)
def test_tracks_stay_fixed_without_room_a_search_or_a_crossover(tmp_path, fixed):
    tiny = four_tracks(tmp_path, **fixed)
    assert tiny.step("10:01", CRAWLS).forecast.diverted == ()
    assert tiny.times("express").split()[5] == "10:30"


def test_a_train_is_back_on_its_own_track_at_the_first_crossover_past_the_other(tmp_path):
    tiny = four_tracks(tmp_path, stations="A,6,, B,6,,yes D,6,,")
    tiny.step("10:01", CRAWLS)
    assert diverted(tiny, "express") == "A"


def test_a_train_stays_over_through_a_halt_where_the_other_stands(tmp_path):
    """B has just its four tracks, and `broken` stands on the fast one."""
    tiny = four_tracks(tmp_path, stations="A,6,, B,4,,yes C,4,,yes D,6,,")
    tiny.step("10:04", {"kind": "dwell", "train": "broken", "station": "B", "delay_min": 20})
    assert diverted(tiny, "express") == "AB"
    assert tiny.times("express").split()[-1] == "10:28"
    assert "to pass broken" in said(tiny.bulletin)[0]


def test_a_stopping_train_is_not_sent_to_a_track_without_platforms(tmp_path):
    runs = LINE | {"local": "A 10:00, B 10:05-10:06, C 10:11-10:12, D 10:17"}
    runs |= {
        "next": "A 10:10, B 10:15-10:16, C 10:21-10:22, D 10:27",
        "broken": LINE["broken"].replace("10:", "08:"),
    }
    del runs["express"]
    tiny = four_tracks(tmp_path, runs)
    tiny.step("10:01", CRAWLS | {"train": "local"})
    assert diverted(tiny, "next") == ""


@pytest.mark.parametrize(("minutes", "stations"), [(2.6, ""), (3, "ABC")])
def test_a_track_changes_only_for_more_than_its_price(tmp_path, minutes, stations):
    """`express` is held 36 s or 60 s at each of its last seven events. The price is 300 s."""
    tiny = four_tracks(tmp_path)
    tiny.step("10:01", CRAWLS | {"delay_min": minutes})
    assert diverted(tiny, "express") == stations


def test_a_train_keeps_its_new_track_to_the_crossover_and_is_told_once(tmp_path):
    tiny = four_tracks(tmp_path)
    steps = [tiny.step("10:01", CRAWLS), tiny.step("10:03")]
    assert len({step.instructions[0].id for step in steps}) == 1
    assert [step.first_come.trains_s - step.train_delay_s for step in steps] == [780, 780]
    for now in ("10:06", "10:09", "10:10", "10:14"):
        assert said(tiny.step(now)) == []
        assert diverted(tiny, "express") == "ABC"


@pytest.mark.parametrize(("accepted", "stations"), [(False, ""), (True, "ABC")])
def test_the_change_goes_with_its_reason_unless_it_was_accepted(tmp_path, accepted, stations):
    steady = Method(strategy="global", least_gain_s=60)
    tiny = four_tracks(tmp_path, settings={"method": steady})
    (line,) = tiny.step("10:01", CRAWLS).instructions
    verdicts = [Decided(on_instruction(line, "accept"))] * accepted
    after = tiny.step("10:02", {"kind": "withdrawn", "id": "crawl"}, *verdicts)
    assert diverted(tiny, "express") == stations
    assert [each.accepted for each in after.instructions] == [True] * accepted


def test_a_rejected_change_is_not_asked_again(tmp_path):
    tiny = four_tracks(tmp_path)
    (line,) = tiny.step("10:01", CRAWLS).instructions
    assert said(tiny.step("10:02", Decided(on_instruction(line, "reject")))) == []
    assert tiny.step("10:03").forecast.diverted == ()
    assert tiny.times("express").split()[5] == "10:30"


def test_a_train_leaves_a_chosen_track_that_is_then_blocked(tmp_path):
    tiny = four_tracks(tmp_path)
    (line,) = tiny.step("10:01", CRAWLS).instructions
    accepted = Decided(on_instruction(line, "accept"))
    tiny.step("10:02", accepted, blocked("10:02", "12:00", "BC", track=1))
    assert tiny.bulletin.forecast.diverted == ()


@pytest.mark.parametrize(
    ("chooses", "east", "west"), [(False, "10:13", "10:02"), (True, "10:12", "10:02")]
)
def test_a_train_waits_for_its_own_track_if_the_oncoming_one_has_more_to_lose(
    tmp_path, chooses, east, west
):
    """By its own wait, `east` should take the wrong track. But `west` has five stops to make."""
    runs = {
        "east": "E 10:00, F 10:10",
        "west": "F 10:02, E 10:12, D 10:20, C 10:30, B 10:40, A 10:50",
    }
    tiny = Tiny(tmp_path, runs, stations="E,4,,yes F,4,,yes", settings={"chooses_tracks": chooses})
    tiny.step("09:55", blocked("09:55", "10:12", "EF", track=1))
    assert (tiny.times("east")[:5], tiny.times("west")[:5]) == (east, west)


def test_one_of_several_wrong_tracks_is_named_by_its_number(tmp_path):
    """Both of the trains' own tracks are shut, and the oncoming slow train is on track 2."""
    tiny = four_tracks(tmp_path, LINE | {"back": "D 10:00, C 10:05-10:06, B 10:11-10:12, A 10:17"})
    shut = [blocked("09:58", "12:00", "AD", track=track, id=f"t{track}") for track in (1, 3)]
    assert said(tiny.step("09:58", *shut))[0].endswith(
        "on the wrong track (4 of 4) from Station A to Station D, past the blockage."
    )


def busy_line(folder, seed, **settings):
    """Expresses and stopping trains both ways, mostly on four tracks, with some crossovers."""
    draw, runs = random.Random(seed), {}
    for number in range(20):
        time, stops = 9 * 3600 + 60 * (number // 4 * 6 + number % 4), number % 4 > 1
        calls = []
        for index, station in enumerate("ABCDEF"[:: -1 if number % 2 else 1]):
            passes = not stops and index in (1, 3)
            calls.append(f"{station} {format_clock(time, seconds=False)}" + " pass" * passes)
            time += 240 if stops else 180
        runs[f"t{number:02}"] = ", ".join(calls)
    ways = " ".join(
        f"{s},{draw.choice((4, 6))},,{draw.choice(('yes', 'yes', 'no'))}" for s in "BCD"
    )
    more = {"sections": f"{FOUR} D,E,4,", "stations": f"A,8,, E,6,, F,8,, {ways}", "areas": 2}
    tiny, news = four_tracks(folder, runs, strategy="lookahead", settings=settings, **more), []
    for trip in draw.sample(sorted(runs), 6):
        kind, minutes = draw.choice(("dwell", "running")), draw.randrange(2, 14)
        news.append(late(trip, draw.choice("BCDE"), minutes, kind=kind))
    if seed % 2:
        between, end = draw.choice(("AB", "BC", "CD", "EF")), f"09:{draw.randrange(20, 50)}"
        news.append(blocked("09:10", end, between, track=draw.choice((1, 2))))
    return tiny, [tiny.entry("08:55", **row) for row in news]


def morning(folder, seed):
    """What the trains did, with some instructions ignored, and what the audits find in it."""
    tiny, news = busy_line(folder, seed, lead_s=60 * (seed % 3 > 0), priced=False)
    legs, day = tiny.railway.legs, NoisyDay(seed, 9 * 3600 + 900, ignored_share=0.3)
    run = simulate(tiny.dispatch, legs, tiny.settings, 9 * 3600 - 300, news, day=day)
    times = realised(run)
    broken = violations(legs.network, legs.rules, times, run.diverted)
    return run, broken + overfilled(legs.network, times, run.diverted)


@pytest.mark.parametrize("seed", range(3))
def test_what_the_trains_do_on_a_noisy_morning_keeps_every_rule(tmp_path, seed):
    run, faults = morning(tmp_path, seed)
    assert (bool(run.diverted), run.last.settled, faults) == (True, True, [])


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_costs_the_same_on_its_chosen_tracks_less_their_price(tmp_path, seed):
    """The problem with the choices and the one without them are built by different code."""
    tiny, news = busy_line(tmp_path, seed)
    railway = tiny.railway
    for entry in news:
        railway.apply(entry)
    task = railway.prepare(railway.open(9 * 3600 + 60 * seed))
    offered, plan = task.model.offered, solvers.solve(task.problem, start=task.start.changed)
    track = offered.tracks(railway.legs, task.model.track, plan.changed)
    settled = task.on_tracks(railway.legs, track, plan.times)
    paid = task.problem.penalty[offered.choices] @ plan.changed[offered.choices]
    assert settled.start.cost == plan.cost - paid < task.fixed.start.cost
