import datetime as dt

from tests import tiny_feed
from tests.railway import OVERTAKE, Tiny, blocked, late
from wissel.formats.codec import decode, encode
from wissel.formats.delays import parse_disturbance
from wissel.operation.railway import Railway, State

NIGHT = {"night": "A 23:50, B 24:05, C 24:20", "early": "A 00:30, B 00:40"}


def tell(tiny, columns):
    """Whether the disturbance changed anything."""
    entry, changed = tiny.railway.ledger.admit(parse_disturbance(columns), 9 * 3600)
    if changed:
        tiny.railway.apply(entry)
    return changed


def test_the_same_disturbance_twice_changes_nothing(tmp_path):
    """With an id or without. Other words without an id are another disturbance."""
    tiny = Tiny(tmp_path, OVERTAKE)
    sent = [late("slow", "A", 5), late("slow", "A", "5,0"), late("slow", "A", 6)]
    sent += [late("fast", "A", 1, id="x")] * 2
    assert [tell(tiny, columns) for columns in sent] == [True, False, True, True, False]
    assert len(tiny.railway.ledger.standing()) == 3


def test_a_disturbance_is_revised_and_withdrawn_by_its_id(tmp_path):
    """The plan follows downwards too."""
    tiny = Tiny(tmp_path, OVERTAKE)
    assert tiny.step("09:50", late("slow", "A", 5, id="x")).advice
    assert tiny.step("09:51", late("slow", "A", 1, id="x")).delay_s == 120
    assert tiny.step("09:52", {"kind": "withdrawn", "id": "x"}).delay_s == 0
    assert not tell(tiny, {"kind": "withdrawn", "id": "x"})


def test_revision_numbers_put_late_copies_in_their_place(tmp_path):
    """Even a withdrawal that overtook what it withdraws."""
    tiny = Tiny(tmp_path, OVERTAKE)
    assert tell(tiny, late("slow", "A", 9, id="x", revision=2))
    assert not tell(tiny, late("slow", "A", 5, id="x", revision=1))
    assert tell(tiny, {"kind": "withdrawn", "id": "y", "revision": 2})
    assert not tell(tiny, late("fast", "A", 5, id="y", revision=1))
    assert [d.delay_min for d in tiny.railway.ledger.standing()] == [9]


def test_a_stored_state_goes_on_as_the_original(tmp_path):
    """Orders in force and disturbances survive a checkpoint."""
    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("09:55", late("slow", "A", 5))
    state = decode(encode(tiny.railway.state), State)
    tiny.railway = tiny.dispatch.railway = Railway(tiny.network, tiny.settings, state)
    tiny.step("10:07")
    assert tiny.times("slow") == "10:09 10:19"


def test_delays_and_blockages_cross_midnight(tmp_path):
    """Yesterday's late train is still late, and today's run of it is not."""
    tiny = Tiny(tmp_path, NIGHT, calendar=tiny_feed.EVERY_DAY, calendar_dates=None)
    tiny.step("23:40", late("night", "A", 6), blocked("00:25", "00:45"))
    tonight, tomorrow = tiny.key("night"), tiny_feed.DATE + dt.timedelta(days=1)
    following = tiny_feed.load_feed(tmp_path / "feed", date=tomorrow).network
    tiny.railway.change_day(following, 24 * 3600)
    tiny.step("00:01")
    assert tiny.times("night", key=tonight) == "-00:04 00:11 00:11 00:26"
    assert tiny.times("early") == "00:45 00:55"
    assert tiny.step("23:40").delay_s == 0


def test_a_late_copy_of_what_was_withdrawn_before_midnight_changes_nothing(tmp_path):
    """The withdrawal is forgotten a day later."""
    tiny = Tiny(tmp_path, NIGHT, calendar=tiny_feed.EVERY_DAY, calendar_dates=None)
    shut = blocked("00:25", "00:45", id="x", revision=1)
    withdrawn = {"kind": "withdrawn", "id": "x", "revision": 2}
    tiny.step("23:58", shut)
    tiny.step("23:59", withdrawn)
    for days, is_news in ((1, False), (2, True)):
        date = tiny_feed.DATE + dt.timedelta(days=days)
        tiny.railway.change_day(tiny_feed.load_feed(tmp_path / "feed", date=date).network, 86400)
        assert [tell(tiny, columns) for columns in (shut, withdrawn)] == [is_news] * 2


def test_a_restored_ledger_has_its_disturbances_in_the_same_order(tmp_path):
    """Also after one was withdrawn and given again: the order numbers a problem's choices."""
    tiny = Tiny(tmp_path, OVERTAKE)
    one, other = blocked("11:00", "11:10", id="one"), blocked("11:20", "11:30", id="other")
    for columns in (one, other, {"kind": "withdrawn", "id": "one"}, one):
        tell(tiny, columns)
    restored = Railway(tiny.network, tiny.settings, decode(encode(tiny.railway.state), State))
    assert list(restored.ledger.effects) == list(tiny.railway.ledger.effects) == ["other", "one"]
