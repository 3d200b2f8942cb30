"""Trains that run only some of their legs."""

from tests import tiny_feed
from tests.railway import Tiny, late
from wissel.advice.forecast import timetable_rows
from wissel.clock import parse_clock
from wissel.operation.inputs import Sighted
from wissel.traffic.effects import Effect
from wissel.traffic.sightings import Moment, Sighting

RUNS = {"t": "A 10:00, B 10:10-10:12, C 10:20-10:22, D 10:30"}


def seen(tiny, **fields):
    return Sighted(None, (Sighting(tiny.key("t"), **fields),), "full")


def rows(tiny):
    return "".join(row[1] for row in timetable_rows(tiny.railway.legs, tiny.bulletin.forecast))


def with_gap(tmp_path, **feed):
    """The train is 30 minutes late at A, and its leg from B to C is cancelled."""
    tiny = Tiny(tmp_path, RUNS, **feed)
    tiny.step("9:50", late("t", "A", 30))
    leg = int(tiny.railway.legs.first[tiny.railway.legs.by_key[tiny.key("t")]]) + 1
    tiny.railway.ledger.effects["gap"] = Effect(begins=0, cancelled=((leg, leg + 1),))
    return tiny


def test_a_train_that_starts_late_waits_for_nothing_before(tmp_path):
    """Neither for its delay at A, nor, once it has left B, for an arrival there."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("9:50", late("t", "A", 30), seen(tiny, first_call=1))
    assert (tiny.times("t"), rows(tiny)) == ("10:12 10:20 10:22 10:30", "BCD")
    tiny.step("10:15")
    assert tiny.step("10:16").delay_s == 0
    assert tiny.times("t") == "10:12 10:20 10:22 10:30"


def test_legs_that_were_only_assumed_to_have_run_are_taken_back(tmp_path):
    """The report comes when the plan has the train between C and D."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("10:24")
    left = (Moment(1, True, parse_clock("10:13")),)
    tiny.step("10:25", seen(tiny, first_call=1, last_call=2, observed=left))
    assert (tiny.times("t"), tiny.bulletin.trains) == ("10:13 10:21", 0)


def test_the_new_timetable_has_no_row_for_a_call_that_is_skipped_or_not_reached(tmp_path):
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("9:50", seen(tiny, skipped=(1,), last_call=2))
    assert rows(tiny) == "AC"


def test_no_delay_crosses_a_gap(tmp_path):
    """The part from C runs first, and what is seen of it says nothing of the part from A."""
    tiny = with_gap(tmp_path)
    tiny.step("9:51")
    assert tiny.times("t") == "10:30 10:40 10:22 10:30"
    tiny.step("10:24", seen(tiny, observed=(Moment(2, True, parse_clock("10:23")),)))
    assert tiny.times("t") == "10:30 10:40 10:23 10:31"


def test_a_train_that_started_late_is_still_under_way_after_the_change_of_day(tmp_path):
    runs = {"t": "A 23:30, B 23:50, C 24:20"}
    tiny = Tiny(tmp_path, runs, calendar=tiny_feed.EVERY_DAY)
    key = tiny.key("t")
    tiny.step("23:20", seen(tiny, first_call=1))
    date = tiny_feed.DATE.replace(day=15)
    following = tiny_feed.load(tmp_path, runs, date=date, calendar=tiny_feed.EVERY_DAY).network
    tiny.railway.change_day(following, parse_clock("24:00"))
    assert tiny.step("0:01").delay_s == 0
    assert tiny.times("t", key=key) == "-00:10 00:20"
