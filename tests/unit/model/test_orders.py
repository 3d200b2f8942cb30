"""The orders in force are stored, and each choice says what it is about."""

from tests.railway import OVERTAKE, Tiny, blocked, late
from wissel.clock import parse_clock
from wissel.formats.codec import decode, encode
from wissel.model.orders import in_force
from wissel.operation.railway import Railway, State
from wissel.traffic.choices import Kind, OrdersInForce


def start_of_next_step(tiny, edit):
    """The changed choices that a railway, restarted from its edited state, starts from."""
    state = decode(encode(tiny.railway.state), State)
    edit(state.traffic)
    railway = Railway(tiny.network, tiny.settings, state)
    railway.apply(tiny.entry("09:56", **late("slow", "A", 5)))
    return railway.prepare(railway.open(parse_clock("09:56")))


def test_a_choice_says_its_kind_and_its_trains(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("09:55", blocked("10:30", "11:00", "CD"))
    about, legs = tiny.dispatch.task.model.subjects, tiny.railway.legs
    trips = [tiny.network.trains[train].trip_id for train in legs.train[about.event // 2]]
    assert list(zip(about.kind, trips, strict=True)) == [
        (Kind.ORDER, "slow"),
        (Kind.BLOCKAGE, "fast"),
    ]
    assert (about.time[1], about.seconds[1]) == (parse_clock("10:30"), 1800)


def test_a_decision_is_kept_whatever_the_stored_times_say(tmp_path):
    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("09:55", late("slow", "A", 5))
    traffic, model = tiny.railway.state.traffic, tiny.dispatch.task.model
    traffic.times[:] = tiny.railway.legs.scheduled
    assert in_force(model, traffic).tolist() == [True]


def test_a_state_that_was_stored_without_orders_keeps_those_of_its_times(tmp_path):
    def forget(traffic):
        traffic.orders = OrdersInForce()

    tiny = Tiny(tmp_path, OVERTAKE)
    tiny.step("09:55", late("slow", "A", 5))
    assert start_of_next_step(tiny, forget).start.changed.tolist() == [True]
