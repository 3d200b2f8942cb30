import pytest

from tests.railway import OVERTAKE, Tiny, blocked, late
from tests.tiny_feed import named_trips, write_rows
from wissel.advice.decisions import hold, on_instruction
from wissel.dmpc.method import Method
from wissel.errors import InputError
from wissel.formats.codec import decode, encode
from wissel.operation import hindsight, preview
from wissel.operation.inputs import Decided, Sighted, Undone
from wissel.operation.journal import Accepted
from wissel.operation.railway import Railway, State
from wissel.traffic.sightings import Moment, Sighting

BOTH_WAYS = {"east": "A 10:00, B 10:10", "west": "B 10:05, A 10:15"}
CHANGE = {"feeder": "A 10:00, B 10:10", "branch": "B 10:15, C 10:25"}
TRANSFER = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nB,B,feeder,branch,1"


def said(bulletin):
    return [instruction.text for instruction in bulletin.instructions]


def verdict(bulletin, word, index=0):
    return Decided(on_instruction(bulletin.instructions[index], word))


def not_done(tiny, name):
    railway = tiny.railway
    return hindsight.ignored(railway.legs, railway.state.traffic, railway.state.briefing, name)


def test_a_hold_says_until_when_for_whom_and_what_each_train_gains(tmp_path):
    """`slow` is ready at 10:05. `fast` would reach B at 10:18 behind it, and not at 10:14."""
    tiny = Tiny(tmp_path, OVERTAKE)
    (line,) = tiny.step("09:55", late("slow", "A", 5)).instructions
    assert line.text == (
        "Hold IC slow at Station A until 10:09, for fast. "
        "slow loses 4 min; fast gains 4 min. Decide by 10:05."
    )
    assert [(t.key, t.station_id, t.time_s, t.gains_min) for t in line.trains] == [
        (tiny.key("slow"), "A", 36540, -4),
        (tiny.key("fast"), "A", 36360, 4),
    ]
    assert (line.train, line.by_time) == ("slow", "2024-05-14T10:05:00+02:00")


@pytest.mark.parametrize(
    ("now", "minutes", "keeps", "first"),
    [
        ("09:55", 2.5, True, "fast"),
        ("09:55", 3.5, True, "slow"),
        ("09:40", 2.5, True, "slow"),
        ("09:55", 2.5, False, "slow"),
    ],
)
def test_a_firm_instruction_is_undone_only_for_three_minutes_of_its_train(
    tmp_path, now, minutes, keeps, first
):
    """That is 360 s over the two events of `slow`. Undoing it now saves 330 s or 750 s."""
    method = Method(strategy="global", least_gain_s=60)
    settings = {"method": method, "keeps_instructions": keeps, "lead_s": 60}
    tiny = Tiny(tmp_path, OVERTAKE, settings=settings)
    assert [line.train for line in tiny.step(now, late("slow", "A", 5)).instructions] == ["slow"]
    bulletin = tiny.step(now, late("fast", "A", minutes))
    assert min(OVERTAKE, key=tiny.times) == first
    assert bulletin.plan.cost == bulletin.delay_s


def test_what_a_decision_brought_about_is_free_to_undo_with_it(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    first = tiny.step("09:55", late("slow", "A", 7))
    assert tiny.railway.state.briefing.moves() == list(first.instructions[0].moves)
    rejected = tiny.step("09:56", verdict(first, "reject"))
    assert [line.train for line in rejected.instructions] == ["fast"]
    assert tiny.railway.state.briefing.moves() == []


def test_an_instruction_is_provisional_until_a_quarter_of_an_hour_before_its_deadline(tmp_path):
    """It is due at 10:05. Once firm it stays so, though both trains then turn out later."""
    tiny = Tiny(tmp_path, OVERTAKE)
    steps = [
        tiny.step("09:49", late("slow", "A", 5, id="slow")),
        tiny.step("09:50"),
        tiny.step("09:51", late("slow", "A", 15, id="slow"), late("fast", "A", 10)),
    ]
    lines = [line.published() for step in steps for line in step.instructions]
    seen = [(line["by"], line["provisional"]) for line in lines]
    assert seen == [("10:05", True), ("10:05", False), ("10:15", False)]


def test_all_trains_that_pass_a_late_one_are_in_one_instruction(tmp_path):
    """Its id holds when the first of them has gone, and that move is in the history."""
    runs = {"one": "A 10:00, B 10:10", "two": "A 10:05, B 10:15", "three": "A 10:10, B 10:20"}
    tiny = Tiny(tmp_path, runs)
    (line,) = tiny.step("09:55", late("one", "A", 20)).instructions
    assert line.what == (
        "Let two and three leave Station A towards Station B before IC one, which is 20 min late."
    )
    later = tiny.step("10:06")
    assert [(each.id, each.by) for each in later.instructions] == [(line.id, "10:10")]
    assert [move.first_key for move in later.expired[0].moves] == [tiny.key("two")]


def test_many_trains_get_a_departure_order_that_is_due_when_the_line_opens(tmp_path):
    """Nothing can leave before 11:00. The last train has most stops ahead, so it goes first."""
    runs = {name: f"A 10:{at}0, B 10:{at + 1}0" for at, name in enumerate(("p", "q", "r"))}
    runs["far"] = "A 10:30, B 10:40, C 10:50, D 11:00"
    bulletin = Tiny(tmp_path, runs).step("09:55", blocked("09:55", "11:00"))
    (line,) = bulletin.instructions
    assert line.text == (
        "From Station A towards Station B, send trains in this order: far at 11:00, p at 11:03, "
        "q at 11:06, r at 11:09. Decide by 11:00."
    )
    assert {advice.by for advice in bulletin.advice} == {"11:00"}


def test_an_order_is_given_once_and_its_advice_keeps_its_id(tmp_path):
    """At the junction B the trains only stay in the order in which they come."""
    runs = {"one": "A 10:00, B 10:10, C 10:20", "two": "A 10:05, B 10:15, C 10:25"}
    tiny = Tiny(tmp_path, runs | {"local": "B 12:00, C 12:10"}, options={"room": "unlimited"})
    (before,) = tiny.step("09:55", late("one", "A", 9)).advice
    after = tiny.step("10:12")
    assert [(line.id, line.station) for line in after.advice] == [(before.id, "Station B")]
    assert not after.instructions


def test_coupled_portions_are_told_once(tmp_path):
    runs = {"front": "A 10:00, B 10:10, C 10:20", "rear": "A 10:00, B 10:10"}
    tiny = Tiny(tmp_path, runs | {"next": "A 10:05, B 10:15, C 10:25"})
    bulletin = tiny.step("09:55", late("front", "A", 20))
    assert [(line.second, line.route) for line in bulletin.advice] == [("front", ("A", "B", "C"))]
    assert len(bulletin.instructions) == 1


def test_no_advice_saves_more_than_the_plan(tmp_path):
    """Without it, `two` would wait at B behind `short`, and so would all its later calls."""
    line = ", ".join(f"{name} 10:{5 * index:02}" for index, name in enumerate("ABCDEF"))
    runs = {"one": line, "two": line.replace("0,", "3,").replace("5,", "8,")[:-1] + "8"}
    tiny = Tiny(tmp_path, runs | {"short": "B 10:35, C 10:40"})
    bulletin = tiny.step("10:20", late("one", "A", 34), late("two", "A", 34))
    saved_min = (bulletin.unadvised_delay_s - bulletin.delay_s) / 60
    assert max(line.saves_min for line in bulletin.advice) == saved_min > 0


def test_the_wrong_track_is_said_and_can_be_refused(tmp_path):
    """`west` keeps its turn by the timetable, but nothing there tells it to wait for `east`."""
    tiny = Tiny(tmp_path, BOTH_WAYS)
    bulletin = tiny.step("09:45", blocked("09:50", "11:00", track=1))
    assert [line.what for line in bulletin.instructions] == [
        "Hold IC west at Station B until 10:11, for the oncoming east.",
        "Run IC east on the wrong track from Station A to Station B, past the blockage.",
    ]
    assert said(tiny.step("09:46", verdict(bulletin, "reject", 1))) == []
    assert (tiny.times("east"), tiny.times("west")) == ("11:00 11:10", "10:05 10:15")


def test_a_departure_order_names_each_oncoming_train_once(tmp_path):
    """Three trains take the wrong track in a row, when `west` has cleared it."""
    runs = {name: f"A 10:0{3 * at + 1}, B 10:1{3 * at + 1}" for at, name in enumerate("pqr")}
    tiny = Tiny(tmp_path, runs | {"west": "B 10:00, A 10:10"}, strategy="none")
    (line,) = tiny.step("09:45", blocked("09:50", "11:00", track=1)).instructions
    assert line.what == (
        "From Station A towards Station B, send trains in this order: p at 10:11 (after the "
        "oncoming west), q at 10:14, r at 10:17. "
        "Run them all on the wrong track from Station A to Station B, past the blockage."
    )


def test_waiting_out_a_speed_restriction_is_said_and_can_be_refused(tmp_path):
    tiny = Tiny(tmp_path, {"east": BOTH_WAYS["east"]})
    bulletin = tiny.step("09:45", blocked("09:30", "10:01", kind="speed", delay_min=10))
    assert said(bulletin) == [
        "Hold IC east at Station A until 10:01, for the restriction towards Station B to end. "
        "east gains 9 min. Decide by 10:00."
    ]
    tiny.step("09:46", verdict(bulletin, "reject"))
    assert tiny.times("east") == "10:00 10:20"


@pytest.mark.parametrize(
    ("minutes", "what", "otherwise"),
    [
        (8, "Hold IC branch at Station B until 10:20, for the connection from feeder.", "10:15"),
        (
            30,
            "Let IC branch leave Station B at 10:15 without the connection from feeder.",
            "10:42",
        ),
    ],
)
def test_a_connection_is_said_whether_held_or_broken(tmp_path, minutes, what, otherwise):
    tiny = Tiny(tmp_path, CHANGE, transfers=TRANSFER)
    bulletin = tiny.step("09:55", late("feeder", "A", minutes))
    assert [(line.what, line.by) for line in bulletin.instructions] == [(what, "10:15")]
    tiny.step("09:56", verdict(bulletin, "reject"))
    assert tiny.times("branch").startswith(otherwise)


def test_a_hold_for_room_is_said_and_can_be_refused(tmp_path):
    """`one` stands at B's only track that way until 11:00. Refused, `two` waits on the line."""
    runs = {"one": "A 10:00, B 10:10-10:11, C 10:20", "two": "A 10:15, B 10:25-10:26, C 10:35"}
    stations = write_rows(tmp_path / "stations.csv", "station,tracks", "B,2")
    tiny = Tiny(tmp_path, runs, options={"room": "limited", "stations": stations})
    bulletin = tiny.step("09:55", blocked("10:05", "11:00", "BC"))
    assert said(bulletin) == [
        "Hold IC two at Station A until 10:50, for room at Station B. Decide by 10:15."
    ]
    assert said(tiny.step("09:56", verdict(bulletin, "reject"))) == []
    assert tiny.times("two").startswith("10:15 11:00")


def test_a_hold_that_is_under_way_is_no_longer_due(tmp_path):
    """It can still be ended until `fast` leaves."""
    tiny = Tiny(tmp_path, OVERTAKE | {"fast": OVERTAKE["fast"] + ", E 10:30, F 10:35"})
    (line,) = tiny.step("09:55", late("slow", "A", 4)).instructions
    (later,) = tiny.step("10:05").instructions
    assert (line.by, later.by, later.id) == ("10:04", "10:06", line.id)
    assert later.what.startswith("Keep holding IC slow")


def test_an_instruction_is_accepted_rejected_and_undone(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    first = tiny.step("09:55", late("slow", "A", 5, id="x"))
    (line,) = first.instructions
    assert tiny.step("09:56", verdict(first, "reject")).delay_s == 32 * 60
    assert tiny.step("09:57", Undone(line.id)).instructions == (line,)
    accepted = tiny.step("09:58", verdict(first, "accept"), {"kind": "withdrawn", "id": "x"})
    assert tiny.times("slow") == "10:09 10:19"
    assert [each.accepted for each in accepted.instructions] == [True]


def test_an_instruction_that_did_not_happen_is_taken_back(tmp_path):
    """`slow` left when it was ready after all, and `fast` has followed it."""
    tiny = Tiny(tmp_path, OVERTAKE)
    (line,) = tiny.step("09:55", late("slow", "A", 5)).instructions
    with pytest.raises(InputError, match="no instruction with that id has expired"):
        not_done(tiny, line.id)
    assert [each.id for each in tiny.step("10:12").expired] == [line.id]
    bulletin = tiny.step("10:13", not_done(tiny, line.id))
    assert (tiny.times("slow"), tiny.times("fast")[:11]) == ("10:05 10:15", "10:08 10:18")
    assert [each.ignored for each in bulletin.expired] == [True]
    assert not_done(tiny, line.id) is None
    assert not tiny.step("10:40").expired


def test_a_train_that_was_not_let_go_is_still_there_and_is_advised_again(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    (line,) = tiny.step("09:55", late("slow", "A", 40)).instructions
    tiny.step("10:12")
    (again,) = tiny.step("10:13", not_done(tiny, line.id)).instructions
    assert (again.by, tiny.times("fast")[:5]) == ("10:13", "10:13")


def test_what_the_operator_has_reported_cannot_be_taken_back(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    (line,) = tiny.step("09:55", late("slow", "A", 5)).instructions
    tiny.step("10:12", Sighted(None, (Sighting(tiny.key("slow"), (Moment(0, True, 36540),)),)))
    with pytest.raises(InputError, match="has reported when IC slow left"):
        not_done(tiny, line.id)


def test_a_hold_has_a_price_before_it_is_decided(tmp_path):
    """The train leaves at 10:22 and not at 10:15: seven minutes at each of its two events."""
    tiny = Tiny(tmp_path, CHANGE, trips=named_trips(feeder="1,", branch="2,"))
    tiny.step("09:55", late("feeder", "A", 10))
    railway = tiny.railway
    held = hold(railway.legs, railway.ledger.directory, railway.state.traffic, ("2", "1", "B"))
    price = preview.price(railway.legs, tiny.dispatch.task, held, [])
    assert price == {"delay_min": 14, "train_delay_min": 7}


def test_the_history_and_what_did_not_happen_survive_a_restart(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    (line,) = tiny.step("09:55", late("slow", "A", 5)).instructions
    tiny.step("10:12")
    tiny.railway.apply(decode(encode(Accepted(not_done(tiny, line.id))), Accepted).input)
    state = decode(encode(tiny.railway.state), State)
    tiny.railway = tiny.dispatch.railway = Railway(tiny.network, tiny.settings, state)
    assert [each.ignored for each in tiny.step("10:13").expired] == [True]
    assert tiny.times("slow") == "10:05 10:15"
