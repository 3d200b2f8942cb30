from tests.railway import OVERTAKE, Tiny, late
from tests.snapshots import sighted, stop, update
from tests.tiny_feed import named_trips
from wissel.clock import parse_clock
from wissel.operation.inputs import Sighted
from wissel.traffic.sightings import Moment, Sighting


def left(tiny, trip, call, time, **more):
    seen = Sighting(tiny.key(trip), (Moment(call, True, parse_clock(time)),), **more)
    return Sighted(None, (seen,))


def test_a_late_report_takes_back_what_was_only_assumed(tmp_path):
    """`slow` never left. `fast`, of which nobody said anything, ran as planned."""
    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("10:11")
    tiny.step("10:12", late("slow", "A", 20))
    assert tiny.times("slow") == "10:20 10:30"
    assert tiny.times("fast").startswith("10:06 10:14")


def test_a_late_report_reaches_the_stocks_next_trip(tmp_path):
    """`back` can't have left without its stock."""
    runs = {"out": "A 10:00, B 10:10", "back": "B 10:20, A 10:30"}
    tiny = Tiny(tmp_path, runs, trips=named_trips(out="1,unit", back="2,unit"))
    tiny.step("10:22")
    tiny.step("10:23", late("out", "A", 15))
    assert (tiny.times("out"), tiny.times("back")) == ("10:15 10:25", "10:30 10:40")


def test_before_control_trains_go_as_they_come_or_as_the_paper_has_it(tmp_path):
    """A table's delays hold up nobody who could go; the paper's keep the timetable's order."""
    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("10:08", late("slow", "A", 20))
    assert tiny.times("fast").startswith("10:06")
    tiny = Tiny(tmp_path, OVERTAKE, settings={"uncontrolled": "timetable"})
    tiny.step("10:08", late("slow", "A", 20))
    assert tiny.times("fast").startswith("10:08")


def test_observed_times_stand_against_the_model(tmp_path):
    """`slow` left a minute behind `fast`, and before the time that a report gave."""
    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("10:08", left(tiny, "slow", 0, "10:07"), left(tiny, "fast", 0, "10:06"))
    tiny.step("10:09", late("slow", "A", 30))
    assert (tiny.times("slow"), tiny.times("fast")[:11]) == ("10:07 10:17", "10:06 10:14")


def test_opposing_trains_seen_on_one_single_track_still_get_a_plan(tmp_path):
    """They can't both be inside, yet they are. They meet at a halt."""
    runs = {
        "east": "A 10:00, B 10:05, C 10:10, D 10:15",
        "west": "D 10:20, C 10:25, B 10:30, A 10:35",
    }
    tiny = Tiny(tmp_path, runs, sections="A,B,1, B,C,1, C,D,1,")
    tiny.step("10:22", left(tiny, "east", 0, "10:21"), left(tiny, "west", 0, "10:20"))
    assert tiny.times("east") == "10:21 10:26 10:31 10:36 10:36 10:41"


def test_a_skipped_stop_needs_no_dwell_and_a_cancelled_train_no_track(tmp_path):
    """Both come with the operator's feed."""
    tiny = Tiny(tmp_path, OVERTAKE)
    gone = Sighted(None, (Sighting(tiny.key("slow"), cancelled=True),))
    tiny.step("10:09", left(tiny, "fast", 0, "10:08", skipped=(1,)), gone)
    assert (tiny.times("fast")[:17], tiny.times("slow")) == ("10:08 10:16 10:16", "")


def test_a_train_that_started_after_the_snapshot_is_not_missing_from_it(tmp_path):
    """Otherwise a simulation from one snapshot would mark all its later advice."""
    tiny = Tiny(tmp_path, {"slow": "B 10:00, C 10:10", "fast": "A 9:50, B 10:06, C 10:14"})
    tiny.step("9:45", sighted(tiny, "9:45", update("slow", stop("B", None, 7))))
    [advice] = tiny.step("10:01").advice
    assert (advice.first, advice.unreported) == ("fast", ())
