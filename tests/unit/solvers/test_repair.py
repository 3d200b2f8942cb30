import numpy as np
import pytest

from tests.problems import (
    least_cost,
    make_problem,
    order,
    overtaking,
    plain_times,
    random_line,
    random_problem,
    random_sides,
)
from wissel.check import check_plan
from wissel.errors import InfeasibleError
from wissel.problem import NO_LATEST
from wissel.solvers import keep_orders


def test_feasible_orders_are_kept_however_dear():
    """Nothing is optimised."""
    plan = keep_orders(overtaking())
    assert (plan.changed.tolist(), plan.cost) == ([False], 660)


def test_deadlock_costs_one_flip():
    """Three trains that each wait for the next."""
    problem = make_problem([0, 0, 0], choices=[order(0, 1), order(1, 2), order(2, 0)])
    assert keep_orders(problem).changed.sum() == 1


def test_trains_wait_for_a_blockage_in_their_order():
    """Train 1 could clear it by overtaking train 0, but the blockage's choices flip first."""
    blocked = [([(train, 2, 60)], [(3, train, 0)]) for train in (0, 1)]
    problem = make_problem(
        [400, 100, 500, 2000],
        choices=[order(0, 1), *blocked],
        latest=[NO_LATEST, NO_LATEST, 500, 2000],
    )
    plan = keep_orders(problem)
    assert plan.changed.tolist() == [False, False, True]
    assert plan.times.tolist() == [400, 2000, 500, 2000]


def test_any_orders_are_mended_if_a_plan_exists():
    """Feasible ones stay exactly as they are, and only a problem without a plan is refused."""
    kinds = set()
    for seed in range(600):
        problem = random_problem(seed)
        wanted = random_sides(problem, seed)
        if plain_times(problem, wanted) is not None:
            assert (keep_orders(problem, wanted).changed == wanted).all(), seed
            kinds.add("kept")
        elif least_cost(problem) is None:
            with pytest.raises(InfeasibleError):
                keep_orders(problem, wanted)
            kinds.add("refused")
        else:
            check_plan(problem, keep_orders(problem, wanted))
            kinds.add("mended")
    assert len(kinds) == 3


def test_hundreds_of_deadlocks_are_mended():
    """Random orders on a whole line; more of them stay than by going back to the timetable."""
    problem = random_line(1, trains=16)
    wanted = random_sides(problem, 1)
    plan = keep_orders(problem, wanted)
    check_plan(problem, plan)
    assert np.mean(plan.changed == wanted) > np.mean(~wanted)
