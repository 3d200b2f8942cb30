import pytest

from tests.problems import (
    least_cost,
    make_problem,
    order,
    overtaking,
    random_problem,
    random_room,
    random_single_track,
)
from wissel.check import check_plan
from wissel.solvers import first_come


def test_the_train_that_is_there_first_goes_first_though_that_costs_more():
    assert first_come(overtaking()).cost == 660


def test_knock_on_delay_decides_who_is_first():
    """Train 1 waits 180 s for train 0, so train 2, due after it, is first on the next track."""
    problem = make_problem(
        [0, 10, 300, 360],
        arcs=[(1, 2, 290)],
        choices=[order(0, 1), order(2, 3)],
        train=[0, 1, 1, 2],
    )
    assert first_come(problem).times.tolist() == [0, 180, 540, 360]


@pytest.mark.parametrize(("arrival", "leaves"), [(60, 180), (61, 0)])
def test_a_connection_waits_up_to_three_minutes(arrival, leaves):
    problem = make_problem([arrival, 0], choices=[([(0, 1, 120)], [], 1800)])
    assert first_come(problem).times[1] == leaves


@pytest.mark.parametrize("make", [random_problem, random_room])
def test_there_is_a_valid_plan_wherever_one_exists(make):
    for seed in range(100):
        if (optimum := least_cost(problem := make(seed))) is not None:
            plan = first_come(problem)
            check_plan(problem, plan)
            assert plan.cost >= optimum - 1e-6, seed


def test_a_train_is_not_let_into_single_track_that_ends_in_a_full_station():
    """Train 0 has the terminus's only track until 600 s. Train 1 is at the line first, at 300 s.

    The deadlock could also be ended by keeping train 0 out, although that came long before.
    """
    problem = make_problem(
        [0, 600, 0, 300, 0, 0],
        arcs=[(0, 1, 300), (1, 2, 600), (3, 4, 600), (4, 5, 300)],
        choices=[([(2, 3, 60)], [(4, 1, 60)])],
        tracks=[1],
        stays=[(0, 0, 1, 30), (0, 4, 5, 30)],
        train=[0, 0, 0, 1, 1, 1],
        weight=[1, 1, 1, 0, 1, 0],
    )
    assert first_come(problem).times.tolist() == [0, 600, 1200, 1260, 1860, 2160]


def test_trains_on_single_track_never_deadlock():
    for seed in range(20):
        check_plan(problem := random_single_track(seed), first_come(problem))
