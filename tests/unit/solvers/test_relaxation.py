import pytest

from tests.problems import least_cost, random_line, random_problem, random_room
from wissel.check import check_plan
from wissel.solvers import floor_times, keep_orders, solve
from wissel.solvers.proving import refine_by_search
from wissel.solvers.relaxation import Relaxation


@pytest.mark.parametrize(("make", "count"), [(random_problem, 500), (random_room, 100)])
def test_refining_ends_at_the_optimum_and_the_bound_never_passes_it(make, count):
    """From the planned orders, against brute force."""
    for seed in range(count):
        problem = make(seed)
        if (optimum := least_cost(problem)) is not None:
            relaxation = Relaxation(problem, floor_times(problem), keep_orders(problem), None)
            while refine_by_search(relaxation, None, 10**6):
                assert relaxation.plan().bound <= optimum + 1e-6, seed
            plan = relaxation.plan()
            check_plan(problem, plan)
            assert (plan.cost, plan.optimal) == (pytest.approx(optimum), True), seed


@pytest.mark.parametrize(("solver", "time_limit"), [("search", 100), ("cpsat", None)])
def test_clusters_prove_what_the_default_effort_does_not(solver, time_limit):
    """A long line with many late trains. The proof ends the search long before its limit."""
    problem = random_line(1, trains=60, sections=2)
    quick = solve(problem)
    plan = solve(problem, solver=solver, time_limit=time_limit)
    assert (quick.optimal, plan.optimal) == (False, True)
    assert quick.bound < plan.cost <= quick.cost
