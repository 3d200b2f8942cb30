"""A further step within one minute searches only where something has moved."""

import pytest

from tests.railway import Tiny, blocked, late
from wissel.clock import parse_clock
from wissel.dmpc import turn
from wissel.dmpc.step import plan_step
from wissel.formats.codec import decode, encode
from wissel.operation.railway import Railway, State

TWO_LINES = {
    "slow": "A 10:00, B 10:10",
    "fast": "A 10:06, B 10:14-10:15, C 10:20",
    "slow2": "F 10:00, E 10:10",
    "fast2": "F 10:06, E 10:14-10:15, D 10:20",
}
AREAS = "A,west B,west C,west D,east E,east F,east"


@pytest.fixture
def tiny(tmp_path):
    settings = {"follows_news": True}
    return Tiny(tmp_path, TWO_LINES, strategy="lookahead", areas=AREAS, settings=settings)


@pytest.fixture
def searches(tiny, monkeypatch):
    """A function that makes a step, and gives the areas that searched in it."""
    solve, areas, found = turn.solve, tiny.network.areas, []

    def spy(problem, **options):
        found.append(areas[problem.area[0]])
        return solve(problem, **options)

    def step(now, *news):
        found.clear()
        tiny.step(now, *news)
        return sorted(found)

    monkeypatch.setattr(turn, "solve", spy)
    return step


def test_only_the_area_with_news_searches_and_the_other_keeps_its_advice(tiny, searches):
    assert searches("9:55:00", late("slow", "A", 5)) == ["east", "west"]
    assert searches("9:55:10") == []
    assert searches("9:55:20", late("slow2", "F", 5)) == ["east"]
    assert sorted(line.first for line in tiny.bulletin.advice) == ["fast", "fast2"]
    assert (tiny.bulletin.rounds, tiny.bulletin.converged) == (1, True)
    assert searches("9:56:00") == ["east", "west"]


def test_a_train_that_could_go_sooner_is_news_though_its_orders_hold_it(tiny, searches):
    """`slow` waits for `fast` until 10:09 under either delay, so no time moves."""
    searches("9:55:00", late("slow", "A", 5, id="x"))
    assert searches("9:55:10", late("slow", "A", 1, id="x")) == ["west"]
    assert not tiny.bulletin.advice


def test_a_restriction_that_moves_no_train_is_news_everywhere(searches):
    searches("9:55:00")
    assert searches("9:55:10", blocked("10:40", "10:50")) == ["east", "west"]


def test_an_area_that_missed_its_turn_searches_in_the_next_step(tiny):
    railway, west = tiny.railway, tiny.network.areas.index("west")
    railway.apply(tiny.entry("9:55", **late("slow", "A", 5)))
    task = railway.prepare(railway.open(parse_clock("9:55")))
    railway.adopt(task, plan_step(task.problem, tiny.settings.method, task.start, [(1, west)]))
    assert [line.first for line in tiny.step("9:55:10").advice] == ["fast"]


def test_a_restart_finds_the_same_news(tiny):
    tiny.step("9:55:00", late("slow", "A", 5))
    restarted = Railway(tiny.network, tiny.settings, decode(encode(tiny.railway.state), State))
    entry = tiny.entry("9:55:10", **late("slow2", "F", 5))
    restarted.apply(entry)
    tiny.step("9:55:10", entry)
    news = restarted.prepare(restarted.open(parse_clock("9:55:10"))).news
    assert news.any() and news.tolist() == tiny.dispatch.task.news.tolist()
