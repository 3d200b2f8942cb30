"""CP-SAT alone. Through `solve`, the search settles small problems before it is asked."""

import pytest

from tests.problems import least_cost, random_line, random_problem
from wissel.check import check_plan
from wissel.errors import InfeasibleError
from wissel.solvers import earliest_times, floor_times, keep_orders, solve
from wissel.solvers.cpsat import any_plan, prove


def test_proof_from_any_plan_reaches_the_optimum_of_brute_force():
    """It also tells which problems have no plan."""
    for seed in range(300):
        problem = random_problem(seed)
        floor, optimum = earliest_times(problem, None), least_cost(problem)
        if optimum is not None:
            plan = prove(problem, floor, any_plan(problem, floor), None)
            check_plan(problem, plan)
            assert (plan.cost, plan.optimal) == (pytest.approx(optimum), True), seed
        elif floor is not None:
            with pytest.raises(InfeasibleError, match="no plan exists"):
                any_plan(problem, floor)


@pytest.mark.parametrize("seed", range(8))
def test_search_and_cpsat_agree_beyond_brute_force(seed):
    """Two independent methods: the search's bound and cost enclose CP-SAT's optimum."""
    problem = random_line(seed, trains=9, sections=3)
    proven = prove(problem, floor_times(problem), keep_orders(problem), None)
    found = solve(problem)
    assert proven.optimal
    assert found.bound <= proven.cost == found.cost
