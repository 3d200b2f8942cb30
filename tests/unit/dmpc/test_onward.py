import numpy as np

from tests.problems import make_problem
from wissel.dmpc.onward import Journeys


def test_later_events_cost_only_once_their_margins_are_used():
    """Two runs with 10 s to spare each; the last event is another train's."""
    arcs = [(0, 1, 90), (1, 2, 0), (2, 3, 90), (3, 4, 0)]
    problem = make_problem([0, 100, 100, 200, 200], arcs, train=[0, 0, 0, 0, 1])
    prices = Journeys(problem).prices(np.array([0]), problem.earliest)
    assert prices.free_until.tolist() == [10, 20]
    assert prices.weight.tolist() == [2, 1]
