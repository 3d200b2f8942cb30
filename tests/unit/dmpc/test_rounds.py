import numpy as np
import pytest
from msgspec.structs import replace

from tests.problems import random_line
from wissel.dmpc.method import Method
from wissel.dmpc.parts import split
from wissel.dmpc.rounds import Rounds
from wissel.dmpc.step import plan_step
from wissel.dmpc.turn import take_turn
from wissel.errors import InputError
from wissel.solvers import keep_orders

PROBLEM = random_line(2)
METHOD = Method(strategy="dmpc4")


def drive(method=METHOD, arrange=list, tamper=lambda orders: orders):
    """Run a step as the services do: each turn gets just the boundaries that it names."""
    start = keep_orders(PROBLEM)
    parts, rounds = split(PROBLEM, method, start), Rounds(PROBLEM, method, start)
    sent, waves = {}, []
    while turns := rounds.next_turns():
        waves.append([(turn.round, turn.area) for turn in turns])
        for turn in arrange(turns):
            named = {area: sent[area, round_][turn.area] for area, round_ in turn.needs.items()}
            orders, sent[turn.area, turn.round] = take_turn(parts[turn.area], turn, named)
            rounds.report(turn, tamper(orders))
    return rounds.outcome(), waves


def summary(outcome):
    return outcome.plan.times.tolist(), outcome.plan.changed.tolist(), replace(outcome, plan=None)


def same(one, other):
    return repr(summary(one)) == repr(summary(other))


def test_areas_apart_share_a_wave_and_unchanged_ones_rest():
    """On a one-way line, area 0 depends on nobody, so it has one turn."""
    outcome, waves = drive()
    assert waves[:2] == [[(1, 0), (1, 2)], [(1, 1), (1, 3)]]
    assert [turn for wave in waves for turn in wave if turn[1] == 0] == [(1, 0)]
    assert outcome.converged


@pytest.mark.parametrize("strategy", ["dmpc1", "dmpc4", "lookahead"])
def test_order_of_reports_does_not_matter(strategy):
    """Nor do reports that come twice."""
    method = Method(strategy=strategy)
    outcome, _ = drive(method, arrange=lambda turns: turns[::-1] + turns)
    assert same(outcome, plan_step(PROBLEM, method))


@pytest.mark.parametrize(
    "fault",
    [
        {"changed": np.array([0])},
        {"changed": np.array([-1])},
        {"changed": np.array([10**9])},
        {"changed": np.zeros((0, 2), np.int64)},
        {"changed": np.array([], np.float64)},
        {"round": 7},
        {"area": 0},
        {"digests": {99: "x"}},
        {"seconds": float("nan")},
        {"bound": float("inf")},
    ],
)
def test_unsound_orders_count_as_a_missed_turn(fault):
    """Choice 0 is area 0's."""
    outcome, _ = drive(
        tamper=lambda orders: replace(orders, **fault) if orders.area == 1 else orders
    )
    assert outcome.missed == ((1, 1),)
    assert same(outcome, plan_step(PROBLEM, METHOD, missed=[(1, 1)]))


def test_false_bound_is_not_believed():
    """A bound above the plan's cost proves only that the controller is wrong."""
    outcome, _ = drive(Method(strategy="global"), tamper=lambda orders: replace(orders, bound=1e12))
    assert not outcome.plan.optimal


def test_step_can_be_ended_at_any_moment():
    """The open turns count as missed, and the orders in force stand."""
    start = keep_orders(PROBLEM)
    rounds = Rounds(PROBLEM, METHOD, start)
    rounds.next_turns()
    outcome = rounds.outcome()
    assert (outcome.plan.cost, outcome.missed) == (start.cost, ((1, 0), (1, 2)))


def test_used_up_time_limit_ends_the_rounds():
    """The first wave claims to have taken all of it."""
    outcome, waves = drive(
        replace(METHOD, time_limit=5.0), tamper=lambda o: replace(o, seconds=3.0)
    )
    assert (len(waves), outcome.converged) == (1, False)


def test_turn_refuses_boundaries_that_do_not_fit():
    """Missing, of another round, of another length, or absurd."""
    start = keep_orders(PROBLEM)
    parts = split(PROBLEM, METHOD, start)
    first = Rounds(PROBLEM, METHOD, start).next_turns()[0]
    good = take_turn(parts[0], first, {})[1][1]
    turn = replace(first, area=1, needs={0: 1})
    assert take_turn(parts[1], turn, {0: good})[0].area == 1
    faults = [{"round": 2}, {"times": good.times[1:]}, {"times": good.times + 2**62}]
    for boundaries in [{}, *({0: replace(good, **fault)} for fault in faults)]:
        with pytest.raises(InputError, match="area 0's boundary times"):
            take_turn(parts[1], turn, boundaries)
