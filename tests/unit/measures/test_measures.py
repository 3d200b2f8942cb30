"""Turning trains short at a blockage, and rolling stock after a cancellation."""

import pytest

from tests import tiny_feed
from tests.railway import Tiny, blocked
from tests.turning_line import RUNS, SHUT, TURNING, run
from wissel.api.situation import Scenario
from wissel.clock import parse_clock
from wissel.formats.codec import decode, encode
from wissel.measures.verdicts import decision_on, lines_named
from wissel.network.rules import Rules
from wissel.operation.inputs import Decided, Undone
from wissel.operation.railway import Railway, State

WAITING_S = 2 * 4 * 1800
"""Two trains that are half an hour late at four events, of which a step at 08:45 sees two."""


def railway(folder, mode, stations=TURNING, runs=RUNS, **feed):
    return Tiny(folder, runs, stations=stations, settings={"measures": mode}, **feed)


def turns(bulletin):
    return {(m.train, m.station, m.takes_over) for m in bulletin.measures if m.kind == "turn"}


def swaps(*numbers):
    return {
        t
        for n in numbers
        for t in ((f"e{n}", "Station B", f"w{n}"), (f"w{n}", "Station C", f"e{n}"))
    }


def cancelled(tiny):
    legs = tiny.railway.legs
    return {legs.network.trains[t].trip_id for t in legs.train[tiny.dispatch.task.model.cancelled]}


def verdicts(tiny, id_, verdict="accept"):
    lines = lines_named(tiny.railway.state.measures, id_)
    return [Decided(decision_on(line, verdict)) for line in lines]


def test_trains_turn_on_both_sides_and_take_over_each_others_runs(tmp_path):
    tiny = railway(tmp_path, "apply")
    bulletin = tiny.step("08:45", SHUT)
    assert turns(bulletin) == swaps(1, 2)
    assert (bulletin.delay_s, tiny.times("e1")) == (WAITING_S // 2, "08:30 08:50 09:00 09:20")
    assert bulletin.measures[0].text == (
        "Turn IC e1 at Station B (arrival 08:50), to leave as IC w1 of 09:00. It is cancelled from "
        "there to Station C. It runs on from Station C with the unit of w1."
    )


def test_a_run_waits_six_minutes_for_its_unit(tmp_path):
    tiny = railway(tmp_path, "apply")
    tiny.step("08:45", SHUT)
    tiny.step("08:46", {"kind": "late", "train": "w2", "station": "D", "delay_min": 10})
    assert tiny.times("e2") == "09:00 09:20 09:36 09:56"


def test_proposed_measures_are_in_no_plan_until_they_are_accepted(tmp_path):
    tiny = railway(tmp_path, "propose")
    proposed = tiny.step("08:45", SHUT)
    (package,) = proposed.packages
    assert {measure.status for measure in proposed.measures} == {"proposed"}
    assert (cancelled(tiny), package.late_trains, package.lines_cut) == (
        set(),
        0,
        ("IC Station A - Station D",),
    )
    assert package.saves_passenger_min > 0
    assert proposed.delay_s == railway(tmp_path, "off").step("08:45", SHUT).delay_s

    accepted = tiny.step("08:46", *verdicts(tiny, package.id))
    assert (turns(accepted), accepted.delay_s) == (swaps(1, 2), WAITING_S)
    assert {measure.status for measure in accepted.measures} == {"accepted"}
    assert [m.id for m in accepted.measures] == [m.id for m in proposed.measures]


def test_rejected_measures_are_not_proposed_again(tmp_path):
    tiny = railway(tmp_path, "propose")
    measure = tiny.step("08:45", SHUT).measures[0]
    assert tiny.step("08:55", *verdicts(tiny, measure.id, "reject")).measures == ()


def test_undoing_takes_back_only_what_has_not_happened(tmp_path):
    tiny = railway(tmp_path, "propose")
    (decided,) = verdicts(tiny, tiny.step("08:45", SHUT).packages[0].id)
    tiny.step("08:46", decided)
    tiny.step("09:05", Undone(decided.decision.id))
    assert cancelled(tiny) == {"e1", "w1"}


@pytest.mark.parametrize(("end", "numbers"), [("09:10", "1"), ("11:15", "1234")])
def test_measures_follow_a_revised_end(tmp_path, end, numbers):
    tiny = railway(tmp_path, "propose")
    tiny.step("08:46", *verdicts(tiny, tiny.step("08:45", SHUT).packages[0].id))
    assert turns(tiny.step("09:05", SHUT | {"end": end})) == swaps(*numbers)


def test_a_withdrawn_blockage_leaves_the_turns_that_were_made(tmp_path):
    tiny = railway(tmp_path, "apply")
    tiny.step("08:45", SHUT)
    bulletin = tiny.step("09:05", {"kind": "withdrawn", "id": "x"})
    assert (cancelled(tiny), bulletin.delay_s) == ({"e1", "w1"}, 0)


def test_a_blockage_without_an_end_always_has_an_hour_to_go(tmp_path):
    tiny = railway(tmp_path, "apply")
    first = tiny.step("08:45", {"kind": "blocked", "from": "B", "to": "C", "start": "08:45"})
    assert "No end is known" in first.packages[0].text
    assert (first.restrictions[0].end, turns(first)) == (parse_clock("09:45"), swaps(1))
    later = tiny.step("09:20")
    assert (later.restrictions[0].end, turns(later)) == (parse_clock("10:20"), swaps(1, 2, 3))


def test_a_closed_loop_lifts_a_blockage_that_never_gets_an_end_and_says_so(tmp_path):
    feed, said = tiny_feed.load(tmp_path, RUNS), []
    row = {"kind": "blocked", "from": "B", "to": "C", "start": "08:45"}
    inputs = Scenario(at=parse_clock("08:45"), delays=[row]).on(feed, said.append, lead_s=60).inputs
    assert inputs[-1].near == parse_clock("09:45")
    assert "lifted at 09:45" in said[0]


def test_trains_turn_only_where_they_can(tmp_path):
    measures = railway(tmp_path, "apply", "B,4,no C,4,yes").step("08:25", SHUT).measures
    assert {measure.station for measure in measures} == {"Station A", "Station C"}


def test_a_short_blockage_is_waited_out(tmp_path):
    bulletin = railway(tmp_path, "apply").step("08:45", blocked("08:45", "08:55", "BC"))
    assert bulletin.measures == ()
    assert "letting the trains wait" in bulletin.packages[0].text


def test_a_restarted_railway_goes_on_with_the_same_measures(tmp_path):
    tiny = railway(tmp_path, "apply")
    tiny.step("08:45", SHUT)
    stored = decode(encode(tiny.railway.state), State)
    expected = tiny.step("09:05", SHUT | {"end": "11:15"})
    tiny.railway = tiny.dispatch.railway = Railway(tiny.network, tiny.settings, stored)
    assert tiny.step("09:05", SHUT | {"end": "11:15"}).measures == expected.measures


def test_measures_hold_across_the_change_of_day(tmp_path):
    night = {
        trip: run("ABCD" if trip[0] == "e" else "DCBA", 23 * 3600 + 1800 * int(trip[1]))
        for trip in RUNS
    }
    days = {"calendar": tiny_feed.EVERY_DAY, "calendar_dates": None}
    tiny = railway(tmp_path, "apply", runs=night, **days)
    tiny.step("23:45", blocked("23:45", "25:20", "BC"))
    date = tiny_feed.DATE.replace(day=tiny_feed.DATE.day + 1)
    tomorrow = tiny_feed.load(tmp_path, night, date=date, stations=TURNING, **days).network
    tiny.railway.change_day(tomorrow, parse_clock("24:05"))
    bulletin = tiny.step("00:05")
    assert (turns(bulletin), bulletin.delay_s) == (swaps(1, 2), WAITING_S)


@pytest.mark.parametrize(("mode", "verdict"), [("propose", "accept"), ("apply", "reject")])
def test_a_verdict_lasts_as_long_as_its_blockage_across_the_change_of_day(tmp_path, mode, verdict):
    """The first trains that it was about ran too early to be in the next day's network."""
    starts = {1: "15:00", 2: "24:30"}
    runs = {
        f"{way}{n}": run(stations, parse_clock(start))
        for n, start in starts.items()
        for way, stations in (("e", "ABCD"), ("w", "DCBA"))
    }
    days = {"calendar": tiny_feed.EVERY_DAY, "calendar_dates": None}
    tiny = railway(tmp_path, mode, runs=runs, **days)
    (package,) = tiny.step("14:50", blocked("15:00", "27:00", "BC", id="x")).packages
    tiny.step("14:51", *verdicts(tiny, package.id, verdict))
    for hour in (17, 20, 23):
        tiny.step(f"{hour}:30")
    date = tiny_feed.DATE.replace(day=tiny_feed.DATE.day + 1)
    tomorrow = tiny_feed.load(tmp_path, runs, date=date, stations=TURNING, **days).network
    tiny.railway.change_day(tomorrow, parse_clock("24:00"))
    tiny.step("00:25")
    assert cancelled(tiny) == ({"e2", "w2"} if verdict == "accept" else set())


def test_one_track_that_cannot_take_every_train_gets_fewer(tmp_path):
    """Twelve trains an hour can't share a track on which they follow ten minutes apart."""
    runs = {
        f"{way}{n}": run(stations, 8 * 3600 + 600 * n)
        for n in range(18)
        for way, stations in (("e", "ABCD"), ("w", "DCBA"))
    }
    settings = {"measures": "apply", "rules": Rules(running_share=1.0, headway_s=600)}
    tiny = Tiny(tmp_path, runs, stations=TURNING, settings=settings)
    (package,) = tiny.step("08:15", blocked("08:15", "10:30", "BC", track=1)).packages
    assert 0 < len(cancelled(tiny)) < 26
    assert package.late_trains < package.late_trains_waiting


SHUTTLE = {
    "out": "A 10:00, B 10:10, C 10:20",
    "back": "C 10:30, B 10:40, A 10:50",
    "again": "A 11:00, B 11:10, C 11:20",
}


def shuttle(folder, mode):
    trips = tiny_feed.named_trips(**dict.fromkeys(SHUTTLE, ",unit"))
    return railway(folder, mode, "B,2,yes", SHUTTLE, trips=trips)


def test_a_cancelled_trains_next_trip_has_no_unit(tmp_path):
    tiny = shuttle(tmp_path, "propose")
    bulletin = tiny.step("09:45", {"kind": "cancelled", "train": "out"})
    (measure,), (package,) = bulletin.measures, bulletin.packages
    assert (measure.kind, measure.train_key, measure.status) == (
        "cancel",
        tiny.key("back"),
        "proposed",
    )
    assert "has no unit at Station C" in package.text
    tiny.step("09:46", *verdicts(tiny, measure.id))
    assert cancelled(tiny) == {"out", "back"}


def test_a_unit_that_stops_half_way_takes_up_its_next_trip_from_there(tmp_path):
    tiny = shuttle(tmp_path, "apply")
    ends_at_b = {"kind": "cancelled", "train": "out", "station": "B"}
    tiny.step("09:45", ends_at_b, {"kind": "late", "train": "out", "station": "A", "delay_min": 30})
    assert tiny.times("back") == "10:46 10:56"


def test_measures_for_a_cancellation_go_when_it_is_withdrawn(tmp_path):
    tiny = shuttle(tmp_path, "apply")
    tiny.step("09:45", {"kind": "cancelled", "train": "out", "id": "x"})
    assert (tiny.step("09:50", {"kind": "withdrawn", "id": "x"}).measures, cancelled(tiny)) == (
        (),
        set(),
    )
