"""CP-SAT alone. Through `solve`, the search settles small problems before it is asked."""

import math

import pytest

from tests.problems import least_cost, random_line, random_problem, random_single_track
from wissel.check import check_plan
from wissel.errors import InfeasibleError
from wissel.solvers import earliest_times, floor_times, keep_orders, solve
from wissel.solvers.cpsat import CpSatModel


def test_model_has_the_optimum_of_brute_force():
    """It also tells which problems have no plan."""
    for seed in range(200):
        problem = random_problem(seed)
        floor, optimum = earliest_times(problem, None), least_cost(problem)
        if optimum is not None:
            plan, _ = CpSatModel(problem, floor, CpSatModel(problem, floor).any_plan()).improve(
                math.inf, 9
            )
            check_plan(problem, plan)
            assert (plan.cost, plan.optimal) == (pytest.approx(optimum), True), seed
        elif floor is not None:
            with pytest.raises(InfeasibleError, match="no plan exists"):
                CpSatModel(problem, floor).any_plan()


@pytest.mark.parametrize(
    "problem",
    [random_line(seed, trains=8, sections=3) for seed in range(6)]
    + [random_single_track(seed, trains=5, loops=2) for seed in range(4)],
)
def test_search_and_cpsat_agree_beyond_brute_force(problem):
    """Two independent methods: the search's bound and cost enclose CP-SAT's optimum."""
    proven, _ = CpSatModel(problem, floor_times(problem), keep_orders(problem)).improve(math.inf, 9)
    found = solve(problem)
    assert proven.optimal
    assert found.bound <= proven.cost == found.cost


def test_work_that_runs_out_proves_nothing():
    """The start comes back, with a bound that holds."""
    problem = random_line(0)
    plan, _ = CpSatModel(problem, floor_times(problem), keep_orders(problem)).improve(math.inf, 0)
    assert not plan.optimal
    assert plan.bound <= solve(problem).cost < plan.cost
