import numpy as np

from wissel import solvers
from wissel.formats.feed import load_feed
from wissel.operation.railway import Railway
from wissel.operation.settings import Settings
from wissel.simulation.scenario import random_delays


def test_a_price_equals_that_of_a_whole_pass_and_leaves_nothing_behind():
    """For every change of a national plan that can be reversed alone, asked twice."""
    railway = Railway(load_feed(None).network, Settings(uncontrolled="timetable"))
    for entry in random_delays(railway.legs, 8 * 3600, 3):
        railway.apply(entry)
    problem = railway.prepare(railway.open(8 * 3600)).problem
    plan = solvers.solve(problem)
    reversals, compared = solvers.Reversals(problem, plan), 0
    for choice in np.tile(np.flatnonzero(plan.changed), 2):
        extra = reversals.extra_cost(np.array([choice]))
        alone = solvers.price(problem, plan.changed & (np.arange(problem.choice_count) != choice))
        if alone:
            assert extra == alone.cost - plan.cost
            compared += 1
    assert compared > 20
