import numpy as np
import pytest

from tests.problems import make_problem, order, random_line
from wissel.dmpc.method import Method
from wissel.dmpc.step import plan_step
from wissel.solvers import keep_orders

STEADY = Method(least_gain_s=60)


def changed(gain_of_changing, in_force, method=STEADY):
    """Two trains that are due together. Whichever goes second loses 1000 s times its weight."""
    weight = [1 - gain_of_changing / 2000, 1 + gain_of_changing / 2000]
    problem = make_problem([0, 0], choices=[order(0, 1, 1000)], weight=weight, train=[0, 1])
    start = keep_orders(problem, np.array([in_force]))
    return bool(plan_step(problem, method, start).plan.changed[0])


@pytest.mark.parametrize(
    ("gain", "in_force", "expected"),
    [(50, False, False), (60, False, True), (-170, True, True), (-180, True, False)],
)
def test_a_change_must_gain_a_minute_and_taking_it_back_three(gain, in_force, expected):
    """Without the setting, any gain counts."""
    assert changed(gain, in_force) == expected
    assert changed(gain, in_force, Method()) == (gain > 0)


def test_a_steady_plan_is_never_worse_than_the_orders_in_force():
    for seed in range(10):
        problem = random_line(seed, trains=6, sections=4, areas=2)
        start = keep_orders(problem, np.random.default_rng(seed).random(problem.choice_count) < 0.3)
        assert plan_step(problem, Method(least_gain_s=3600), start).plan.cost <= start.cost
