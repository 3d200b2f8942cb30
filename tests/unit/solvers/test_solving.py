"""The contract that all three solvers keep."""

import functools

import numpy as np
import pytest

from tests.problems import (
    least_cost,
    make_problem,
    order,
    overtaking,
    plain_times,
    railway,
    random_line,
    random_problem,
    random_room,
    random_sides,
)
from wissel import solvers
from wissel.check import check_plan
from wissel.dmpc.method import SOLVERS
from wissel.errors import InfeasibleError, InputError
from wissel.problem import NO_LATEST
from wissel.solvers import cpsat
from wissel.solvers.selection import without_room


@pytest.fixture(params=SOLVERS)
def solve(request, monkeypatch):
    """The search settles small problems at once, so `cpsat` has to do without it here."""
    monkeypatch.setattr(cpsat, "solve_search", lambda problem, floor, start, deadline: start)
    monkeypatch.setattr(cpsat, "refine_by_search", lambda relaxation, deadline, work: False)
    return functools.partial(solvers.solve, solver=request.param)


def test_express_passes_a_late_train(solve):
    """The example of the problem file's description."""
    plan = solve(overtaking())
    assert (plan.times.tolist(), plan.changed.tolist()) == ([540, 360], [True])
    assert (plan.cost, plan.bound, plan.optimal) == (540, 540, True)


@pytest.mark.parametrize(("penalty", "is_broken"), [(99, True), (100, False), (101, False)])
def test_connection_breaks_only_when_that_is_cheaper(solve, penalty, is_broken):
    """Waiting costs 100."""
    plan = solve(make_problem([40, 0], choices=[([(0, 1, 60)], [], penalty)]))
    assert (plan.changed[0], plan.cost) == (is_broken, min(penalty, 100))


def test_latest_time_overrules_cost(solve):
    """The heavy train waits, since the other can't."""
    problem = make_problem([0, 0], choices=[order(0, 1)], weight=[9, 1], latest=[NO_LATEST, 179])
    assert solve(problem).times.tolist() == [180, 0]


def test_empty_problem_has_an_empty_plan(solve):
    """A step at night."""
    plan = solve(make_problem([]))
    assert (len(plan.times), plan.cost, plan.optimal) == (0, 0, True)


@pytest.mark.parametrize("tied", [False, True])
def test_tie_stays_as_it_was_while_another_cluster_gains(solve, tied):
    """Events 0 and 1 cost the same in either order; events 2 and 3 gain by changing."""
    problem = make_problem([0, 0, 0, 0], choices=[order(0, 1), order(2, 3)], weight=[1, 1, 1, 2])
    assert solve(problem, start=np.array([tied, False])).changed.tolist() == [tied, True]


def test_choice_whose_planned_side_holds_is_not_changed(solve):
    """A connection that was dropped earlier is made after all."""
    problem = make_problem([0, 100], choices=[([(0, 1, 60)], [])])
    assert solve(problem, start=np.array([True])).changed.tolist() == [False]


def test_optimum_is_that_of_brute_force(solve):
    """From any start, with windows, penalties, negative arcs, zero cycles and odd weights."""
    solved = 0
    for seed in range(400):
        problem = random_problem(seed)
        start, optimum = random_sides(problem, seed), least_cost(problem)
        if optimum is None:
            with pytest.raises(InfeasibleError):
                solve(problem, start=start)
            continue
        plan = solve(problem, start=start)
        check_plan(problem, plan)
        assert plan.cost == pytest.approx(optimum), seed
        assert plan.optimal, seed
        assert plan.times.tolist() == plain_times(problem, plan.changed), seed
        solved += 1
    assert solved > 200


def test_train_waits_outside_a_full_loop(solve):
    """Two trains head east for a loop of two tracks, and a third comes west towards it.

    If both stood in the loop, the third couldn't enter, nor they leave. So one is held back, which
    costs less than holding the third train.
    """
    east, west = [(0, 100), (1, 0), (2, 300)], [(2, 300), (1, 0), (0, 100)]
    problem = railway([1, 2, 1], [(0, east), (110, east), (0, west)])
    problem.weight[3] = 2
    plan = solve(problem)
    check_plan(problem, plan)
    # The first takes the section at 310. The second sets off when the oncoming train has gone by.
    assert plan.times.reshape(3, 4)[:, [0, 2, 3]].tolist() == [
        [0, 310, 610],
        [410, 620, 920],
        [0, 300, 400],
    ]
    assert (plan.cost, plan.optimal) == (2 * 210 + 410, True)


def test_queue_backs_up_through_the_places_behind(solve):
    """Three trains are under way when the line ahead shuts until 1000. Each place holds one."""
    calls = [(0, 60), (1, 60), (2, 60)]
    problem = railway([1, 1, 1], [(0, calls[2:]), (0, calls[1:]), (0, calls)])
    problem.earliest[1], problem.latest[[0, 2, 5]] = 1000, 0
    assert solve(problem).times.tolist() == [0, 1000, 0, 1010, 1070, 0, 1020, 1080, 1140]


@pytest.mark.parametrize(("tracks", "ends"), [(2, [700, 310]), (1, [700, 810])])
def test_overtaking_needs_a_second_track(solve, tracks, ends):
    """A stopping train stands at a halt until 600, and an express comes up behind it."""
    runs = [(0, [(1, 600), (2, 100)]), (110, [(0, 100), (1, 0), (2, 100)])]
    problem = railway([1, tracks, 1], runs, weight=[0, 0, 1, 0, 0, 0, 9])
    problem.latest[0] = 0
    assert solve(problem).times[[2, 6]].tolist() == ends


def test_optimum_with_places_is_that_of_brute_force(solve):
    """From any sides and any wishes. The handovers alone give the plan's times."""
    solved = 0
    for seed in range(120):
        problem, optimum = room_and_optimum(seed)
        wishes = np.random.default_rng(seed).integers(len(problem.stays), size=(4, 2))
        start = {"start": random_sides(problem, seed), "handovers": wishes}
        if optimum is None:
            with pytest.raises(InfeasibleError):
                solve(problem, **start)
            continue
        plan = solve(problem, **start)
        check_plan(problem, plan)
        assert (plan.cost, plan.optimal) == (pytest.approx(optimum), True), seed
        assert plan.times.tolist() == plain_times(problem, plan.changed, plan.handovers), seed
        solved += plan.cost > solvers.keep_orders(without_room(problem), plan.changed).cost
    assert solved > 20


@functools.cache
def room_and_optimum(seed):
    problem = random_room(seed)
    return problem, least_cost(problem)


def test_result_repeats_and_is_stable(solve):
    """The same input gives the same plan, and starting from it changes nothing."""
    problem = random_line(3, trains=6, sections=4)
    plan = solve(problem)
    assert plan.cost < solvers.keep_orders(problem).cost
    assert (solve(problem).changed == plan.changed).all()
    assert (solve(problem, start=plan.changed).changed == plan.changed).all()


def test_no_time_still_gives_a_valid_plan_and_no_false_proof(solve):
    """The limit has passed before the solver begins."""
    problem = random_line(5, trains=20)
    plan = solve(problem, time_limit=1e-9)
    check_plan(problem, plan)
    assert plan.bound <= solvers.solve(problem).cost < plan.cost
    assert plan.cost <= solvers.keep_orders(problem).cost
    assert not plan.optimal


def test_unknown_solver_is_refused():
    """Even where there is nothing to solve."""
    with pytest.raises(InputError, match="search, cpsat, milp"):
        solvers.solve(make_problem([0]), solver="gurobi")
