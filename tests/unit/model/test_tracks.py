"""Which track trains take past a blockage of one track."""

import itertools

import pytest

from tests import tiny_feed
from tests.railway import Tiny, blocked, late

MEETING = {"east": "A 10:00, B 10:10", "west": "B 10:02, A 10:12"}
FOLLOWING = {"one": "A 10:00, B 10:10", "two": "A 10:03, B 10:13"}
rooms = pytest.mark.parametrize("room", ["unlimited", "limited"])


def railway(folder, runs, room="limited", stations="A,6, B,6,", **more):
    folder.mkdir(exist_ok=True)
    table = tiny_feed.write_rows(folder / "stations.csv", "station,tracks,crossover", stations)
    options = {"room": room, "stations": table, "turnarounds": "off"}
    return Tiny(folder, runs, options=options, **more)


def tracks(tiny, trip):
    """Its track on each leg under the plan in force, counted from 1 as from A to B."""
    legs = tiny.railway.legs
    events = legs.train_events(legs.by_key[tiny.key(trip)])[::2]
    return [int(track) + 1 for track in tiny.railway.state.traffic.track[events]]


@rooms
def test_trains_take_the_track_that_opens_first_in_any_order_of_the_rows(tmp_path, room):
    rows = [blocked("09:55", "14:00", track=2), blocked("09:50", "10:30", track=1)]
    for number, order in enumerate(itertools.permutations(rows)):
        tiny = railway(tmp_path / str(number), MEETING, room)
        tiny.step("09:45", *order)
        assert (tiny.times("east"), tiny.times("west")) == ("10:30 10:40", "10:41 10:51")


@rooms
def test_a_train_is_not_sent_to_a_track_that_shuts_before_it_is_through(tmp_path, room):
    """Track 3 is of its own direction, so it would otherwise be the first choice."""
    rows = [blocked("09:50", "12:00", track=1), blocked("10:05", "13:00", track=3)]
    rows.append(blocked("09:00", "10:20", track=2))
    for number, order in enumerate(itertools.permutations(rows)):
        runs = {"east": MEETING["east"]}
        tiny = railway(tmp_path / str(number), runs, room, sections="A,B,4,")
        tiny.step("09:45", *order)
        assert (tiny.times("east"), tracks(tiny, "east")) == ("10:00 10:10", [4])


@rooms
def test_on_four_tracks_a_train_keeps_to_its_own_direction(tmp_path, room):
    tiny = railway(tmp_path, MEETING, room, sections="A,B,4,")
    assert tiny.step("09:45", blocked("09:50", "12:00", track=1)).delay_s == 0
    assert tracks(tiny, "east") == [3]


@rooms
@pytest.mark.parametrize("strategy", ["global", "none"])
def test_a_train_that_is_pushed_into_the_blockage_takes_the_other_track(tmp_path, room, strategy):
    """And it keeps that track from step to step, though alone it would be through in time."""
    tiny = railway(tmp_path, FOLLOWING, room, strategy=strategy)
    news = [late("one", "A", 2), blocked("10:13", "14:00", track=1)]
    for now in ("09:45", "09:46", "10:01", "10:04"):
        tiny.step(now, *news)
        news = []
        assert (tiny.times("one"), tiny.times("two")) == ("10:02 10:12", "10:03 10:13")
        assert tracks(tiny, "one") + tracks(tiny, "two") == [1, 2]


def test_no_train_is_diverted_if_another_order_gets_all_through_in_time(tmp_path):
    runs = {"one": "A 09:50, B 10:00", "two": "A 10:00, B 10:10", "west": MEETING["west"]}
    tiny = railway(tmp_path, runs)
    tiny.step("09:45", late("one", "A", 14), blocked("10:15", "14:00", track=1))
    assert [tiny.times(trip) for trip in runs] == ["10:04 10:14", "10:00 10:10", "10:02 10:12"]


def test_a_train_gets_its_own_track_back_when_the_reason_is_gone(tmp_path):
    tiny = railway(tmp_path, MEETING)
    tiny.step("09:45", late("east", "A", 30, id="x"), blocked("10:25", "14:00", track=1))
    assert tracks(tiny, "east") == [2]
    assert tiny.step("09:46", {"kind": "withdrawn", "id": "x"}).delay_s == 0
    assert tracks(tiny, "east") == [1]


@pytest.mark.parametrize(
    ("end", "east", "track"), [("10:05", "10:05 10:15", 1), ("10:30", "10:09 10:19", 2)]
)
def test_a_train_waits_for_its_own_track_if_that_is_free_sooner(tmp_path, end, east, track):
    tiny = railway(tmp_path, MEETING | {"west": "B 09:58, A 10:08"})
    tiny.step("09:45", blocked("09:50", end, track=1))
    assert (tiny.times("east"), tracks(tiny, "east")) == (east, [track])


@pytest.mark.parametrize(
    ("stations", "taken"),
    [("B,2,yes C,2,yes", [1, 2, 1]), ("B,2,no C,2,yes", [2, 2, 1]), ("B,2,no C,2,no", [2, 2, 2])],
)
def test_a_train_changes_track_only_at_a_crossover(tmp_path, stations, taken):
    runs = {"east": "A 10:00, B 10:10, C 10:20, D 10:30"}
    tiny = railway(tmp_path, runs, stations=stations)
    tiny.step("09:45", blocked("09:50", "12:00", "BC", track=1, id="x"))
    assert tracks(tiny, "east") == taken
    tiny.step("10:11", {"kind": "withdrawn", "id": "x"})
    assert tracks(tiny, "east") == taken


def test_a_train_past_the_last_crossover_waits_for_its_own_track(tmp_path):
    tiny = railway(tmp_path, {"east": "A 10:00, B 10:10, C 10:20"}, stations="B,2,no")
    tiny.step("10:04")
    tiny.step("10:05", blocked("10:05", "10:40", "BC", track=1))
    assert tiny.times("east").endswith("10:40 10:50")
