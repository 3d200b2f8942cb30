import pytest

from tests.railway import OVERTAKE, Tiny, late
from tests.tiny_feed import named_trips
from wissel.advice.decisions import check_possible, hold, on_advice
from wissel.advice.forecast import timetable_rows
from wissel.errors import InputError
from wissel.operation.inputs import Decided, Undone

CROSSING = {"east": "A 10:00, B 10:10-10:11, C 10:21", "west": "C 10:05, B 10:15-10:16, A 10:26"}


def held(tiny, *names):
    railway = tiny.railway
    return hold(railway.legs, railway.ledger.directory, railway.state.traffic, names)


def try_decision(tiny, decision, *others):
    railway = tiny.railway
    task = railway.prepare(railway.open(tiny.bulletin.now))
    check_possible(railway.legs, task.model, decision, others)


def test_advice_says_where_who_by_when_and_what_it_saves(tmp_path):
    """Its price is the delay with the order reversed, less the delay of the plan."""
    (advice,) = Tiny(tmp_path, OVERTAKE).step("09:55", late("slow", "A", 5)).advice
    assert advice.text == (
        "At Station A, towards Station B: IC fast goes before IC slow. Decide by 10:05."
    )
    assert (advice.first, advice.second, advice.saves_min) == ("fast", "slow", 14)


def test_a_step_says_what_first_come_would_give(tmp_path):
    """`slow` is ready first. Behind it, `fast` is 4 minutes late at B, C and D, and 2 at A."""
    bulletin = Tiny(tmp_path, OVERTAKE).step("09:55", late("slow", "A", 5))
    rule = Tiny(tmp_path, OVERTAKE, strategy="first_come").step("09:55", late("slow", "A", 5))
    figures = bulletin.summary()
    assert figures["delay_first_come_min"] == rule.summary()["delay_min"] == 32
    assert (figures["train_delay_min"], figures["train_delay_first_come_min"]) == (9, 5 + 4)


def test_a_train_of_two_trips_is_late_once(tmp_path):
    runs = {"out": "A 10:00, B 10:10", "on": "B 10:11, C 10:21"}
    tiny = Tiny(tmp_path, runs, trips=named_trips(out="7,unit", on="7,unit"))
    assert tiny.step("09:55", late("out", "A", 5)).train_delay_s == 5 * 60


def test_one_line_covers_consecutive_sections(tmp_path):
    """B is a junction with a choice of its own, but the dispatcher reads one line."""
    runs = {"one": "A 10:00, B 10:10, C 10:20", "two": "A 10:05, B 10:15, C 10:25"}
    bulletin = Tiny(tmp_path, runs | {"local": "B 12:00, C 12:10"}).step(
        "09:55", late("one", "A", 9)
    )
    assert bulletin.plan.changed.sum() == 2
    assert [line.route for line in bulletin.advice] == [("A", "B", "C")]


def test_advice_that_other_advice_rests_on_is_priced_with_it(tmp_path):
    """Putting `one` back before `two` puts it before `three` as well."""
    runs = {"one": "A 10:00, B 10:10", "two": "A 10:05, B 10:15", "three": "A 10:10, B 10:20"}
    advice = Tiny(tmp_path, runs).step("09:55", late("one", "A", 20)).advice
    prices = {line.first: line.saves_min for line in advice}
    assert prices["three"] == 2 * 13
    assert prices["two"] >= 2 * 18


def test_the_new_timetable_has_both_times_of_each_call(tmp_path):
    """Also of the last call in the horizon, whose departure lies beyond it."""
    tiny = Tiny(tmp_path, OVERTAKE, settings={"horizon_s": 900})
    bulletin = tiny.step("09:55", late("fast", "A", 3))
    rows = [row[:6] for row in timetable_rows(tiny.railway.legs, bulletin.forecast)]
    assert [row for row in rows if row[0] == "fast"] == [
        ("fast", "A", "10:06:00", "10:06:00", "10:06:00", "10:09:00"),
        ("fast", "B", "10:14:00", "10:15:00", "10:17:00", "10:18:00"),
    ]


def test_rejected_advice_is_gone_until_the_decision_is_undone(tmp_path):
    """The dispatcher has the last word, though it costs delay."""
    tiny = Tiny(tmp_path, OVERTAKE)
    (advice,) = tiny.step("09:55", late("slow", "A", 5)).advice
    rejected = tiny.step("09:56", Decided(on_advice(advice, "reject")))
    assert (rejected.advice, rejected.delay_s) == ((), 32 * 60)
    assert [line.id for line in tiny.step("09:57", Undone(advice.id)).advice] == [advice.id]


def test_accepted_advice_stands_when_it_no_longer_pays(tmp_path):
    """`slow` is on time after all, and still lets `fast` go first."""
    tiny = Tiny(tmp_path, OVERTAKE)
    (advice,) = tiny.step("09:55", late("slow", "A", 5, id="x")).advice
    tiny.step("09:56", Decided(on_advice(advice, "accept")), {"kind": "withdrawn", "id": "x"})
    assert tiny.times("slow") == "10:09 10:19"


def test_any_connection_can_be_held(tmp_path):
    """`east` waits for `west`, and two minutes for its passengers."""
    tiny = Tiny(tmp_path, CROSSING)
    tiny.step("09:55")
    tiny.step("09:56", Decided(held(tiny, "east", "west", "B")))
    assert tiny.times("east") == "10:00 10:10 10:17 10:27"


def test_a_hold_that_would_deadlock_is_refused(tmp_path):
    """`out` can't wait at A for its own stock's return."""
    runs = {"out": "A 10:00, B 10:10", "back": "B 10:20, A 10:30"}
    tiny = Tiny(tmp_path, runs, trips=named_trips(out="1,unit", back="2,unit"))
    tiny.step("09:55")
    with pytest.raises(InputError, match="deadlock: IC 2 and IC 1 would wait for each other"):
        try_decision(tiny, held(tiny, "1", "2", "A"))


def test_a_deadlock_names_the_decision_in_the_way(tmp_path):
    """Each train would wait at its origin for the other to arrive."""
    tiny = Tiny(tmp_path, CROSSING)
    tiny.step("09:55")
    first = held(tiny, "east", "west", "A")
    with pytest.raises(InputError, match=r"given your decision.*IC east waits for IC west"):
        try_decision(tiny, held(tiny, "west", "east", "C"), first)


def test_a_train_that_has_left_cannot_be_held(tmp_path):
    """The refusal says so."""
    tiny = Tiny(tmp_path, CROSSING)
    tiny.step("10:12")
    with pytest.raises(InputError, match="left this station already"):
        held(tiny, "east", "west", "B")


def test_a_decision_that_cannot_be_kept_lapses(tmp_path):
    """Of two that contradict each other, the older stands, and the plan says so."""
    tiny = Tiny(tmp_path, CROSSING)
    tiny.step("09:55")
    older, newer = held(tiny, "east", "west", "A"), held(tiny, "west", "east", "C")
    assert tiny.step("09:56", Decided(older), Decided(newer)).lapsed == (newer.id,)
    assert tiny.times("east").startswith("10:28")
