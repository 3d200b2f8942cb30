import pytest

from tests.railway import Tiny, blocked, late
from tests.tiny_feed import named_trips
from wissel.errors import InputError
from wissel.network.rules import Rules

RUNS = {"east": "A 10:00, B 10:10-10:11, C 10:21", "west": "C 09:51, B 10:01-10:02, A 10:12"}


def test_a_late_arrival_at_the_last_station(tmp_path):
    """A train that ends at the station arrives that late."""
    tiny = Tiny(tmp_path, RUNS)
    assert tiny.step("09:45", late("east", "C", 7)).delay_s == 7 * 60


@pytest.mark.parametrize(
    ("kind", "station", "times"),
    [("running", "A", "10:00 10:14 10:15 10:24:18"), ("dwell", "B", "10:00 10:10 10:15 10:24:18")],
)
def test_longer_times_count_from_the_planned_ones(tmp_path, kind, station, times):
    """Four minutes longer means four minutes late, whatever slack there was."""
    tiny = Tiny(tmp_path, RUNS, settings={"rules": Rules()})
    tiny.step("09:45", late("east", station, 4, kind=kind))
    assert tiny.times("east") == times


def test_a_speed_restriction_slows_trains_that_enter_in_its_period(tmp_path):
    """Ten kilometres at 30 km/h take twenty minutes. `west` enters after it has ended."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("09:45", blocked("09:30", "10:30", "BC", kind="speed", speed_kmh=30))
    assert tiny.times("east").startswith("10:00 10:10 10:11 10:31")
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("09:45", blocked("09:52", "10:30", "BC", kind="speed", delay_min=3))
    assert (tiny.times("east")[-5:], tiny.times("west")[-5:]) == ("10:24", "10:12")


def test_a_train_waits_for_a_speed_restriction_that_is_about_to_end(tmp_path):
    """One minute at A is better than ten on the way."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("09:45", blocked("09:30", "10:01", kind="speed", delay_min=10))
    assert tiny.times("east") == "10:01 10:11 10:12 10:22"


def test_a_train_clears_a_blockage_or_waits_for_its_end(tmp_path):
    """`east` is through by 10:10, `west` is not; a minute's delay makes `east` wait too."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("09:45", blocked("10:10", "10:40"))
    assert tiny.times("east") == "10:00 10:10 10:11 10:21"
    assert tiny.times("west") == "09:51 10:01 10:40 10:50"
    tiny.step("09:46", late("east", "A", 1))
    assert tiny.times("east") == "10:40 10:50 10:51 11:01"


def test_a_train_on_the_section_runs_on(tmp_path):
    """It entered before anybody knew."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("10:01")
    tiny.step("10:01", blocked("10:01", "10:30"))
    assert (tiny.times("east")[:11], tiny.times("west")[-11:]) == ("10:00 10:10", "10:30 10:40")


def test_a_blockage_that_began_before_the_first_step_held_trains(tmp_path):
    """The past is worked out under the disturbances that are known."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("10:20", blocked("09:58", "10:30"))
    assert tiny.times("east") == "10:30 10:40 10:41 10:51"


@pytest.mark.parametrize(("between", "track"), [("AB", 1), ("AB", 2), ("BA", 1)])
def test_one_blocked_track_leaves_single_track(tmp_path, between, track):
    """Both directions share the other track, a minute apart, also once they are under way."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("09:45", blocked("09:50", "11:00", between, track=track))
    assert tiny.times("west") == "09:51 10:01 10:11 10:21"
    tiny.step("10:05")
    assert tiny.times("west") == "09:51 10:01 10:11 10:21"


def test_both_tracks_blocked_one_by_one_close_the_section(tmp_path):
    """No train is sent over a track that another disturbance blocks."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("09:45", blocked("09:50", "10:30", track=1), blocked("09:55", "10:40", track=2))
    assert int(tiny.times("east")[3:5]) >= 30
    assert int(tiny.times("west")[-8:-6]) >= 30


def test_a_cancelled_train_frees_the_track(tmp_path):
    """From a station on, or altogether."""
    runs = {"one": "A 10:00, B 10:10, C 10:20", "two": "A 10:04, B 10:14, C 10:24"}
    tiny = Tiny(tmp_path, runs, strategy="none")
    tiny.step("09:45", late("one", "B", 30), {"kind": "cancelled", "train": "one", "station": "B"})
    assert (tiny.times("one"), tiny.bulletin.delay_s) == ("10:00 10:10", 0)
    assert tiny.step("09:46", {"kind": "cancelled", "train": "one"}).trains == 1


def test_a_period_may_run_over_midnight(tmp_path):
    """Wall-clock times around midnight mean the coming night."""
    tiny = Tiny(tmp_path, {"night": "A 24:10, B 24:20"})
    for start, end in (("23:50", "00:30"), ("00:05", "00:30"), ("24:05", "24:30")):
        tiny.step("23:40", blocked(start, end, id="works"))
        assert tiny.times("night") == "24:30 24:40"


@pytest.mark.parametrize(
    ("columns", "field", "words"),
    [
        (late("eats", "A", 1), "train", "east"),
        (late("east", "Station Z", 1), "station", "Station"),
        (late("east", "E", 1), "station", "doesn't pass Station E"),
        (late("east", "C", 1, kind="running"), "station", "ends at"),
        (late("east", "A", -1), "delay_min", "from 0 to 1440"),
        (late("east", "A", float("nan")), "delay_min", "from 0 to 1440"),
        (late("east", "A", 10**400), "delay_min", "longer than"),
        (late("east", "A", True), "delay_min", "a number"),
        (late("east", "A", 1, kind="slow"), "kind", "unknown kind"),
        (late("east", "A", 1, track=1), "track", "has no track"),
        (late("east", "A", 1, id="a\x00b"), "id", "can't be printed"),
        ({"train": "east", "station": "A"}, "delay_min", "needs delay_min"),
        (blocked("10:30", "10:00"), "end", "not after the start"),
        (blocked("soon", "10:00"), "start", "not a time"),
        (blocked("10:00", "10:30", "AA"), "to", "needs two stations"),
        (blocked("10:00", "10:30", track=3), "track", "no track 3"),
        (blocked("10:00", "10:30", kind="speed"), "speed_kmh", "either"),
        ({"kind": "withdrawn", "id": "never"}, "id", "no disturbance"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(tmp_path, columns, field, words):
    """Nothing unusable reaches the model."""
    tiny = Tiny(tmp_path, RUNS | {"other": "D 10:00, E 10:10"})
    with pytest.raises(InputError, match=words) as refusal:
        tiny.entry("09:45", **columns)
    assert refusal.value.field == field


def test_a_trip_id_means_one_trip_and_a_number_the_whole_train(tmp_path):
    """Train 7 runs as two trips."""
    runs = {"head": "A 10:00, B 10:10", "tail": "B 10:12, C 10:22"}
    tiny = Tiny(tmp_path, runs, trips=named_trips(head="7,", tail="7,"))
    assert tiny.step("09:50", {"kind": "cancelled", "train": "tail", "id": "x"}).trains == 1
    assert tiny.step("09:51", {"kind": "cancelled", "train": "7", "id": "x"}).trains == 0
    tiny.step("09:52", late("head", "B", 5, id="x"))
    assert (tiny.times("head"), tiny.times("tail")) == ("10:00 10:15", "10:16 10:26")
    tiny.step("09:53", late("7", "B", 5, id="x"))
    assert (tiny.times("head"), tiny.times("tail")) == ("10:00 10:10", "10:17 10:27")
