"""What the console is given to draw, on a step worked by hand."""

from itertools import accumulate

from tests.railway import OVERTAKE, Tiny, late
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
    assert [line["what"] for line in shown["advice"]] == ["IC fast goes before IC slow"]


def test_punctuality_counts_arrivals_less_than_three_minutes_late(tmp_path):
    """Without advice, `fast` is stuck behind `slow`, and is 4 minutes late at all three stops."""
    punctuality = view(tmp_path, late("slow", "A", 5))["punctuality"]
    assert punctuality == {"within_s": 180, "arrivals": 4, "advised": 3, "unadvised": 0}


def test_the_cancelled_part_of_a_train_is_a_run_of_its_own(tmp_path):
    """It has no forecast."""
    runs = view(tmp_path, {"kind": "cancelled", "train": "fast", "station": "B"})["runs"]
    fast = [(len(run["stations"]), "delays" in run) for run in runs if run["number"] == "fast"]
    assert fast == [(2, True), (4, False)]
