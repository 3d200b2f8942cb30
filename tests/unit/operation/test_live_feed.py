"""From snapshots to plans: what binds, what a later snapshot takes back, and added trains."""

import pytest
from google.transit import gtfs_realtime_pb2 as realtime

import wissel
from tests import tiny_feed
from tests.railway import OVERTAKE, Tiny, late
from tests.snapshots import SKIP, sighted, snapshot, stop, update
from wissel.clock import parse_clock
from wissel.formats.codec import decode, encode
from wissel.formats.trip_updates import read_trip_updates
from wissel.operation.inputs import Sighted
from wissel.operation.railway import Railway, State
from wissel.traffic.sightings import Sighting
from wissel_services.timetable import intake

RUNS = {"slow": "A 9:40, B 10:00, C 10:20", "fast": "B 10:14, C 10:24"}
ENDS_EARLY = update("slow", stop("A", None, 13), stop("C", **SKIP))
CANCELLED = update("slow", kind="CANCELED")
EXTRA = update("x", stop("B", None, "10:13"), stop("C", "10:23"), kind="ADDED")


def step(tiny, clock, *updates, **header):
    return tiny.step(clock, sighted(tiny, clock, *updates, **header))


@pytest.mark.parametrize(
    "one",
    [ENDS_EARLY, update("slow", stop("A", None, "9:53"), stop("B", "10:13"), kind="REPLACEMENT")],
)
def test_a_train_that_ends_early_delays_nobody_beyond(tmp_path, one):
    tiny = Tiny(tmp_path, RUNS)
    assert step(tiny, "9:55", one).unadvised_delay_s == 13 * 60
    assert (tiny.times("slow"), tiny.times("fast")) == ("09:53 10:13", "10:14 10:24")


def test_a_train_under_way_arrives_no_sooner_than_forecast(tmp_path):
    """It left on time. The forecast goes when the operator drops the train; its past stays."""
    tiny = Tiny(tmp_path, RUNS)
    step(tiny, "9:45", update("slow", stop("A", None, 1), stop("B", 30)))
    assert tiny.times("slow") == "09:41 10:30 10:30 10:50"
    step(tiny, "9:46")
    assert tiny.times("slow").startswith("09:41 10:01")


@pytest.mark.parametrize(
    ("one", "said", "dropped", "expected"),
    [
        (CANCELLED, "9:30", "9:31", "09:40 10:00 10:00 10:20"),
        (CANCELLED, "9:30", "10:05", "09:40 10:00 10:00 10:20"),
        (CANCELLED, "9:30", "10:21", ""),
        (ENDS_EARLY, "9:55", "9:56", "09:53 10:14:30 10:17 10:37"),
        (ENDS_EARLY, "9:55", "10:12", "09:53 10:13"),
        (update("slow", stop("A", **SKIP)), "9:30", "9:31", "09:40 10:00 10:00 10:20"),
        (update("slow", stop("A", **SKIP)), "9:30", "10:05", "10:00 10:20"),
    ],
)
def test_a_dropped_cancellation_goes_unless_it_is_carried_out(
    tmp_path, one, said, dropped, expected
):
    """Operators also drop a train because it has finished. That must not set it going again."""
    tiny = Tiny(tmp_path, RUNS)
    step(tiny, said, one)
    step(tiny, dropped)
    assert tiny.times("slow") == expected


def test_a_dispatchers_cancellation_outlasts_the_operators(tmp_path):
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("9:30", {"kind": "cancelled", "train": "slow"}, sighted(tiny, "9:30", CANCELLED))
    step(tiny, "9:50")
    assert tiny.times("slow") == ""


def test_a_differential_snapshot_drops_only_what_it_deletes(tmp_path):
    tiny = Tiny(tmp_path, RUNS)
    step(tiny, "9:30", CANCELLED)
    step(tiny, "9:31", update("fast", delay=0), incrementality="DIFFERENTIAL")
    assert tiny.times("slow") == ""
    deletion = realtime.FeedMessage(entity=[{"id": "slow", "is_deleted": True}])
    data = snapshot("9:32", incrementality="DIFFERENTIAL") + deletion.SerializePartialToString()
    tiny.step("9:32", read_trip_updates(data, tiny.network).as_input())
    assert tiny.times("slow").startswith("09:40")


def test_the_snapshots_of_older_recordings_drop_nothing(tmp_path):
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("9:30", Sighted(1, (Sighting(tiny.key("slow"), cancelled=True),)))
    assert tiny.step("9:31", Sighted(2, ())).trains_running is None
    assert tiny.times("slow") == ""


def test_a_snapshot_in_pieces_replaces_the_last_only_when_it_is_whole(tmp_path, monkeypatch):
    """A piece of one that was never finished is dropped with the rest."""
    monkeypatch.setattr(intake, "_SIGHTINGS_PER_ENTRY", 1)
    tiny = Tiny(tmp_path, RUNS | {"third": "A 10:20, B 10:40"})

    def cancelling(*trips):
        updates = (update(trip, kind="CANCELED") for trip in trips)
        return intake.pieces(sighted(tiny, "9:30", *updates))

    assert tiny.step("9:30", *cancelling("slow", "fast", "third")).trains == 0
    assert tiny.step("9:30", cancelling("third", "slow")[0]).trains == 0
    assert tiny.step("9:30", *cancelling("slow", "fast")).trains == 1
    assert tiny.times("third")


def test_running_trains_that_the_snapshot_lacks_are_counted_and_their_advice_marked(tmp_path):
    """`fast` should be on its way to B. `slow` is late there."""
    tiny = Tiny(tmp_path, {"slow": "B 10:00, C 10:10", "fast": "A 9:50, B 10:06, C 10:14"})
    slow = update("slow", stop("B", None, 7))
    [warning] = read_trip_updates(snapshot("10:01", slow), tiny.network).warnings
    assert warning == "1 of 2 running trains is not in the snapshot and is taken to be on time"
    plan = step(tiny, "10:01", slow)
    [advice] = plan.summary()["advice"]
    assert (plan.trains_running, plan.trains_unreported, advice["unreported"]) == (2, 1, ("fast",))
    assert advice["text"].endswith("The live feed lacks IC fast.")
    [advice] = step(tiny, "10:02", slow, update("fast", delay=0)).summary()["advice"]
    assert "unreported" not in advice and "lacks" not in advice["text"]


def test_an_added_train_keeps_its_headway_and_leaves_when_it_is_dropped(tmp_path):
    """The operator has it a minute before `fast`. It can be disturbed like any other."""
    tiny = Tiny(tmp_path, RUNS)
    tiny.step("10:04")
    step(tiny, "10:05", EXTRA)
    assert (tiny.times("x"), tiny.times("fast")) == ("10:13 10:23", "10:16 10:26")
    [advice] = tiny.step("10:06", late("x", "B", 5)).advice
    assert (advice.first, advice.second, tiny.times("x")) == ("fast", "x", "10:18 10:28")
    step(tiny, "10:07")
    assert tiny.times("x") == ""


def test_an_added_train_does_not_overtake_at_a_halt(tmp_path):
    """By its own times it would pass `slow` near B, where there is no second track."""
    tiny = Tiny(tmp_path, {"slow": "A 10:00, B 10:10, C 10:20"}, strategy="none")
    step(tiny, "9:50", update("x", stop("A", None, "10:04"), stop("C", "10:12"), kind="ADDED"))
    assert (tiny.times("slow")[-5:], tiny.times("x")[-5:]) == ("10:20", "10:23")


def test_an_added_train_that_goes_further_is_one_train_still(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    stops = stop("A", None, "10:30"), stop("B", "10:40"), stop("C", "10:50")
    step(tiny, "10:31", update("x", *stops[:2], kind="ADDED"))
    plan = step(tiny, "10:32", update("x", *stops, kind="ADDED"))
    assert (plan.trains, plan.delay_s) == (1, 0)
    assert tiny.times(None, key=plan.added[-1].key) == "10:30 10:40 10:40 10:50"


def test_an_added_train_survives_a_checkpoint_and_the_change_of_day(tmp_path):
    """The next day has another station, so every station and section has a new number."""
    runs = {"t": "B 23:00, C 23:10, D 23:20"}
    tiny = Tiny(tmp_path, runs)
    extra = update("x", stop("B", None, "23:50"), stop("D", "24:30"), kind="ADDED")
    key = step(tiny, "23:45", extra).added[0].key
    tiny.step("23:46", late("x", "B", 4))

    state = decode(encode(tiny.railway.state), State)
    tiny.railway = tiny.dispatch.railway = Railway(tiny.network, tiny.settings, state)
    tiny.step("23:55")
    assert tiny.times("x") == "23:54 24:14 24:14 24:34"

    date, runs = tiny_feed.DATE.replace(day=15), runs | {"u": "A 8:00, B 8:10"}
    following = tiny_feed.load(tmp_path, runs, date=date, calendar=tiny_feed.EVERY_DAY).network
    tiny.railway.change_day(following, parse_clock("24:00"))
    plan = tiny.step("0:01", sighted(tiny, "24:01", update("x", stop("D", "24:40"), kind="ADDED")))
    assert tiny.times(None, key=key) == "-00:06 00:14 00:14 00:40"
    assert [train.key for train in plan.added] == [key]


def test_an_added_train_is_in_the_timetable_of_a_plan_and_a_simulation(tmp_path):
    network = wissel.read_feed(tiny_feed.write_feed(tmp_path / "feed", RUNS), date=tiny_feed.DATE)
    file = tmp_path / "updates.pb"
    file.write_bytes(snapshot("10:05", EXTRA, update("slow", delay=0)))
    for run in (wissel.plan, wissel.simulate):
        rows = run(network, at="10:05", delays=file).timetable
        assert [row["station"] for row in rows if row["train"] == "x"] == ["B", "C"]
