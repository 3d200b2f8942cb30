"""What the console is given to draw, on a step worked by hand."""

from itertools import accumulate

from tests.railway import OVERTAKE, Tiny, blocked, late
from wissel.clock import parse_clock
from wissel_services.gateway.views import plan_view


def view(folder, *news):
    tiny = Tiny(folder, OVERTAKE)
    return plan_view(tiny.railway.legs, tiny.step("9:55", *news))


def test_a_run_has_the_timetable_the_plan_and_the_forecast_without_advice(tmp_path):
    """`slow` could leave at 10:05, but follows `fast` by the headway, at 10:09."""
    shown = view(tmp_path, late("slow", "A", 5))
    slow = next(run for run in shown["runs"] if run["number"] == "slow")
    assert list(accumulate(slow["gaps"])) == [parse_clock("10:00"), parse_clock("10:10")]
    assert (slow["delays"], slow["unadvised"]) == ([540, 540], [300, 300])
    assert [each["train"] for each in shown["instructions"]] == ["slow"]


def test_punctuality_counts_arrivals_less_than_three_minutes_late(tmp_path):
    """Without advice, `fast` is stuck behind `slow`, and is 4 minutes late at all three stops."""
    punctuality = view(tmp_path, late("slow", "A", 5))["punctuality"]
    assert punctuality == {"within_s": 180, "arrivals": 4, "advised": 3, "unadvised": 0}


def test_the_cancelled_part_of_a_train_is_a_run_of_its_own(tmp_path):
    """It has no forecast."""
    runs = view(tmp_path, {"kind": "cancelled", "train": "fast", "station": "B"})["runs"]
    fast = [(len(run["stations"]), "delays" in run) for run in runs if run["number"] == "fast"]
    assert fast == [(2, True), (4, False)]


def stays(shown):
    """Each stay as its station's index, and the trains that come and go."""
    events = [(run["number"], at) for run in shown["runs"] for at in run["stations"]]
    enters = accumulate(shown["stays"]["enter"])
    pairs = ((e, e + step) for e, step in zip(enters, shown["stays"]["leave"], strict=True))
    return {(events[e][1], events[e][0], events[leave][0]) for e, leave in pairs if leave >= 0}


def test_a_unit_that_turns_short_stays_until_it_leaves_as_the_other_train(tmp_path):
    """With B to C blocked, `east` turns at B into `west`. A proposal has no stay yet."""
    runs = {
        "east": "A 10:00, B 10:10-10:11, C 10:20-10:21, D 10:30",
        "west": "D 10:00, C 10:10-10:11, B 10:20-10:21, A 10:30",
    }
    for mode, has_stay in (("propose", False), ("apply", True)):
        stations = "B,3,yes,yes C,3,yes,yes"
        tiny = Tiny(tmp_path / mode, runs, stations=stations, settings={"measures": mode})
        shown = plan_view(tiny.railway.legs, tiny.step("9:55", blocked("10:00", "12:00", "BC")))
        east = next(measure for measure in shown["measures"] if measure["train"] == "east")
        assert (east["stations"], east["takes_over"]) == ([1, 2], "west")
        assert east["times"] == [parse_clock("10:11"), parse_clock("10:20")]
        assert east["turn"] == [parse_clock("10:10"), parse_clock("10:21")]
        assert ((1, "east", "west") in stays(shown)) == has_stay
