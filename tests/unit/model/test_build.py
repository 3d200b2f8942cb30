from tests.railway import OVERTAKE, Tiny, late
from tests.tiny_feed import named_trips
from wissel.network.rules import Rules

TRANSFERS = "from_stop_id,to_stop_id,transfer_type,from_trip_id,to_trip_id\nB,B,1,feeder,branch"
FORK = {"A": (0, 0), "B": (10, 0), "C": (20, 0), "D": (10, 10)}


def test_no_train_is_early(tmp_path):
    """Slack in the timetable is never used to run ahead of it."""
    tiny = Tiny(tmp_path, {"one": "A 10:00, B 10:10-10:15, C 10:25"}, settings={"rules": Rules()})
    assert tiny.step("09:55").delay_s == 0
    assert tiny.times("one") == "10:00 10:10 10:15 10:25"


def test_running_and_dwell_times_absorb_delay(tmp_path):
    """600 s shrink to 558, and a stop of three minutes to one."""
    tiny = Tiny(tmp_path, {"one": "A 10:00, B 10:10-10:13, C 10:23"}, settings={"rules": Rules()})
    assert tiny.step("09:55", late("one", "A", 5)).delay_s == 300 + 258 + 138 + 96
    assert tiny.times("one") == "10:05 10:14:18 10:15:18 10:24:36"


def test_headway_holds_at_both_ends_and_the_order_changes(tmp_path):
    """Behind `slow`, `fast` loses 2 minutes at A and 4 from B on. Going first costs `slow` 4."""
    tiny = Tiny(tmp_path, OVERTAKE)
    bulletin = tiny.step("09:55", late("slow", "A", 5))
    assert tiny.times("fast", advised=False) == "10:08 10:18 10:19 10:24 10:24 10:29"
    assert tiny.times("fast") == "10:06 10:14 10:15 10:20 10:20 10:25"
    assert tiny.times("slow") == "10:09 10:19"
    assert (bulletin.unadvised_delay_s, bulletin.delay_s) == (32 * 60, 18 * 60)


def test_a_sections_own_headway_counts(tmp_path):
    """The sections table's 60 s replace the default."""
    tiny = Tiny(tmp_path, OVERTAKE, sections="A,B,2,60", strategy="none")
    tiny.step("09:55", late("slow", "A", 5))
    assert tiny.times("fast").startswith("10:06 10:16")


def test_a_planned_gap_below_the_default_is_the_minimum(tmp_path):
    """Trains planned a minute apart are on time, and stay a minute apart when late."""
    runs = {"one": "A 10:00, B 10:10", "two": "A 10:01, B 10:11"}
    tiny = Tiny(tmp_path, runs, sections="A,B,2,")
    assert tiny.step("09:50").delay_s == 0
    tiny.step("09:51", late("one", "A", 1))
    assert tiny.times("two") == "10:02 10:12"


def test_opposing_trains_on_single_track_are_separated(tmp_path):
    """A minute after `east` has arrived, `west` may leave; when `east` is very late, it waits."""
    runs = {"east": "A 10:00, B 10:10", "west": "B 10:12, A 10:22"}
    tiny = Tiny(tmp_path, runs, sections="A,B,1,")
    tiny.step("09:50", late("east", "A", 3))
    assert tiny.times("west") == "10:14 10:24"
    (advice,) = tiny.step("09:51", late("east", "A", 20)).advice
    assert (tiny.times("west"), tiny.times("east")) == ("10:12 10:22", "10:23 10:33")
    assert "IC west goes before IC east, which is oncoming and waits at Station A" in advice.text


def test_opposing_trains_on_double_track_ignore_each_other(tmp_path):
    """Each direction has its own track."""
    tiny = Tiny(tmp_path, {"east": "A 10:00, B 10:10", "west": "B 10:12, A 10:22"})
    assert tiny.step("09:50", late("east", "A", 8)).delay_s == 16 * 60


def test_trains_share_one_choice_past_a_halt(tmp_path):
    """Nobody can pass at B, so one order holds from A to C."""
    runs = {"one": "A 10:00, B 10:05, C 10:10", "two": "A 10:05, B 10:10, C 10:15"}
    tiny = Tiny(tmp_path, runs)
    bulletin = tiny.step("09:55", late("one", "B", 30))
    assert bulletin.plan.changed.tolist() == [True]
    assert bulletin.advice[0].route == ("A", "B", "C")


def test_a_train_under_way_keeps_its_place_to_the_next_junction(tmp_path):
    """`one` stands at the halt B, long after its last section. `two` can't get past or in."""
    runs = {"one": "A 10:00, B 10:05, C 10:10", "two": "A 10:20, B 10:25, C 10:30"}
    tiny = Tiny(tmp_path, runs)
    assert not tiny.step("10:15", late("one", "B", 30)).advice
    assert tiny.times("two") == "10:30:30 10:35:30 10:38 10:43"
    tiny = Tiny(tmp_path, runs, options={"room": "unlimited"})
    assert not tiny.step("10:15", late("one", "B", 30)).advice
    assert tiny.times("two") == "10:20 10:25 10:38 10:43"


def test_nobody_enters_single_track_against_a_train_inside(tmp_path):
    """`east` is held at the halt B, where trains can't meet, so `west` waits at C."""
    runs = {"east": "A 10:00, B 10:05, C 10:10", "west": "C 10:20, B 10:25, A 10:30"}
    tiny = Tiny(tmp_path, runs, sections="A,B,1, B,C,1,")
    tiny.step("10:15", late("east", "B", 30))
    assert tiny.times("west") == "10:41 10:46 10:46 10:51"


def test_a_connection_holds_until_breaking_is_cheaper(tmp_path):
    """A break costs 30 minutes: as much as holding the two events of `branch` for 15."""
    runs = {"feeder": "A 10:00, B 10:10, C 10:20", "branch": "B 10:14, D 10:24"}
    tiny = Tiny(tmp_path, runs, places=FORK, transfers=TRANSFERS)
    assert not tiny.step("09:50", late("feeder", "A", 16)).advice
    assert tiny.times("branch") == "10:28 10:38"
    (advice,) = tiny.step("09:51", late("feeder", "A", 18)).advice
    assert tiny.times("branch") == "10:14 10:24"
    assert "IC branch doesn't wait for IC feeder" in advice.text
    assert advice.saves_min == 2


def test_a_connection_holds_after_the_feeder_has_arrived(tmp_path):
    """Passengers still need their two minutes."""
    runs = {"feeder": "A 10:00, B 10:10, C 10:20", "branch": "B 10:14, D 10:24"}
    tiny = Tiny(tmp_path, runs, places=FORK, transfers=TRANSFERS)
    tiny.step("09:50", late("feeder", "A", 5))
    tiny.step("10:16")
    assert tiny.times("branch") == "10:17 10:27"


def test_a_turnaround_passes_delay_on(tmp_path):
    """The stock needs five minutes, unless its inbound trip is cancelled."""
    runs = {"out": "A 10:00, B 10:10", "back": "B 10:20, A 10:30"}
    tiny = Tiny(tmp_path, runs, trips=named_trips(out="1,unit", back="2,unit"))
    tiny.step("09:50", late("out", "A", 8))
    assert tiny.times("back") == "10:23 10:33"
    assert tiny.step("09:51", {"kind": "cancelled", "train": "out"}).delay_s == 0


def test_coupled_portions_run_as_one(tmp_path):
    """They have no headway between them, and share their delay."""
    runs = {"front": "A 10:00, B 10:10, C 10:20", "rear": "A 10:00, B 10:10-10:12, D 10:22"}
    tiny = Tiny(tmp_path, runs, places=FORK, trips=named_trips(front="7,", rear="7,"))
    tiny.step("09:50", late("front", "A", 4))
    assert tiny.times("rear") == "10:04 10:14 10:15 10:25"


def test_the_horizon_goes_by_the_timetable(tmp_path):
    """Delay that pushes a train past the horizon's end still counts."""
    runs = {"one": "A 10:00, B 10:10", "later": "A 12:00, B 12:10"}
    bulletin = Tiny(tmp_path, runs).step("09:55", late("one", "A", 100))
    assert (bulletin.trains, bulletin.delay_s) == (1, 200 * 60)


def test_the_overhang_shows_trains_that_a_late_one_meets(tmp_path):
    """`later` is planned after the horizon's end, just where `one` now runs."""
    runs = {"one": "A 10:00, B 10:10", "later": "A 10:30, B 10:40"}
    tiny = Tiny(tmp_path, runs, settings={"horizon_s": 1800, "overhang_s": 1800})
    assert tiny.step("09:50").trains == 1
    assert tiny.step("09:51", late("one", "A", 29)).delay_s == (2 * 29 + 2 * 2) * 60


def test_an_empty_horizon_is_no_delay(tmp_path):
    """At night nothing runs."""
    bulletin = Tiny(tmp_path, OVERTAKE, strategy="lookahead").step("03:00")
    assert (bulletin.trains, bulletin.delay_s, bulletin.advice) == (0, 0, ())
