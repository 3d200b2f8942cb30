import numpy as np
import pytest

from tests.problems import least_cost, make_problem, order, overtaking, random_line, random_problem
from wissel.check import check_plan
from wissel.dmpc.method import CONTROLLING, SOLVERS, STRATEGIES, Method
from wissel.dmpc.step import plan_step
from wissel.solvers import keep_orders


def cost(problem, strategy):
    return plan_step(problem, Method(strategy=strategy)).plan.cost


@pytest.mark.parametrize("strategy", ["none", *CONTROLLING])
def test_plan_is_valid_and_honest_on_any_problem(strategy):
    """Odd areas, choices across borders and tight windows included."""
    for seed in range(250):
        problem = random_problem(seed)
        if (optimum := least_cost(problem)) is not None:
            plan = plan_step(problem, Method(strategy=strategy)).plan
            check_plan(problem, plan)
            assert plan.bound - 1e-6 <= optimum <= plan.cost + 1e-6, seed
            assert plan.cost <= keep_orders(problem).cost, seed
            assert not plan.optimal or plan.cost == pytest.approx(optimum), seed


@pytest.mark.parametrize("strategy", CONTROLLING)
def test_single_area_is_solved_globally(strategy):
    """With a proof, in one round."""
    outcome = plan_step(overtaking(), Method(strategy=strategy))
    assert (outcome.plan.cost, outcome.plan.optimal) == (540, True)
    assert (outcome.rounds, outcome.converged, outcome.round_costs) == (1, True, (540,))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_step_without_events(strategy):
    """A step at night."""
    assert plan_step(make_problem([]), Method(strategy=strategy)).converged


@pytest.mark.parametrize("solver", SOLVERS)
def test_any_solver_serves_an_area(solver):
    """Each finds the areas' optima here, so the plans cost the same."""
    problem = random_line(3, trains=6, sections=4, areas=2)
    outcome = plan_step(problem, Method(solver=solver))
    assert outcome.plan.cost == cost(problem, "global") < cost(problem, "none")


def test_weights_let_the_train_with_further_to_go_leave_first():
    """Train 0 ends here and weighs 3; train 1 has four events more in the next area."""
    problem = make_problem(
        [0] * 6,
        arcs=[(event, event + 1, 0) for event in range(1, 5)],
        choices=[order(0, 1, 100)],
        weight=[3, 1, 1, 1, 1, 1],
        train=[0, 1, 1, 1, 1, 1],
        area=[0, 0, 1, 1, 1, 1],
    )
    assert [cost(problem, strategy) for strategy in STRATEGIES] == [
        500,
        500,
        300,
        300,
        500,
        500,
        300,
        300,
    ]


def test_lookahead_sees_that_a_delay_is_made_up():
    """As before, but train 1 has time to spare at the border, which `dmpc4` can't know."""
    problem = make_problem(
        [0, 0, 500, 500, 500, 500],
        arcs=[(event, event + 1, 0) for event in range(1, 5)],
        choices=[order(1, 0, 100)],
        weight=[3, 1, 1, 1, 1, 1],
        train=[0, 1, 1, 1, 1, 1],
        section=range(6),
        area=[0, 0, 1, 1, 1, 1],
    )
    assert (cost(problem, "dmpc4"), cost(problem, "lookahead")) == (300, 100)


def test_rounds_that_never_converge_end_at_the_cap_with_the_best():
    """Three areas in a ring. Each delays its outgoing train only if the incoming one is on time."""
    problem = make_problem(
        [0] * 6,
        arcs=[(1, 2, 0), (3, 4, 0), (5, 0, 0)],
        choices=[order(1, 0, 100), order(3, 2, 100), order(5, 4, 100)],
        weight=[2, 1] * 3,
        area=[0, 0, 1, 1, 2, 2],
    )
    outcome = plan_step(problem, Method(strategy="dmpc2", max_rounds=7))
    assert (outcome.rounds, outcome.converged) == (7, False)
    assert outcome.plan.cost == min(outcome.round_costs) < cost(problem, "none")


def test_locked_orders_that_deadlock_are_never_published():
    """Each area makes its outgoing train wait for the incoming one, which waits in the other."""
    problem = make_problem(
        [0] * 4,
        arcs=[(0, 1, 10), (2, 3, 10)],
        choices=[([(0, 3, 1000)], [(3, 0, 10)]), ([(2, 1, 1000)], [(1, 2, 10)])],
        weight=[0, 1, 0, 1],
        train=[0, 0, 1, 1],
        area=[0, 1, 1, 0],
    )
    outcome = plan_step(problem, Method(strategy="dmpc2"))
    assert (outcome.round_costs, outcome.converged) == ((None,) * 10, False)
    assert (outcome.plan.cost, outcome.plan.changed.any()) == (2000, False)


@pytest.mark.parametrize("strategy", ["dmpc1", "dmpc4", "lookahead"])
def test_missed_turn_leaves_that_areas_orders_alone(strategy):
    """The others still improve the plan."""
    problem = random_line(2)
    area = problem.area[problem.side_arcs[problem.side_start[:-1:2], 1]]
    assert plan_step(problem, Method(strategy=strategy)).plan.changed[area == 1].any()
    outcome = plan_step(problem, Method(strategy=strategy), missed=[(1, 1)])
    assert (outcome.missed, outcome.converged) == (((1, 1),), False)
    assert not outcome.plan.changed[area == 1].any()
    assert outcome.plan.cost < cost(problem, "none")


@pytest.mark.parametrize("tied", [False, True])
def test_advice_does_not_flip_while_another_area_gains(tied):
    """Area 0's order costs the same either way."""
    problem = make_problem(
        [0] * 4, choices=[order(0, 1), order(2, 3)], weight=[1, 1, 1, 2], area=[0, 0, 1, 1]
    )
    start = keep_orders(problem, np.array([tied, False]))
    assert plan_step(problem, Method(), start).plan.changed.tolist() == [tied, True]
