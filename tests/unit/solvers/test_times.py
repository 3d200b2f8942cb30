import numpy as np
import pytest

from tests.problems import make_problem, overtaking, plain_times, random_problem, random_sides
from wissel.errors import InfeasibleError
from wissel.solvers import earliest_times, floor_times


def test_times_follow_the_sides():
    """No sides, the planned side and the changed side of one order."""
    problem = overtaking()
    assert earliest_times(problem, None).tolist() == [300, 360]
    assert earliest_times(problem, np.array([False])).tolist() == [300, 480]
    assert earliest_times(problem, np.array([True])).tolist() == [540, 360]


def test_cycle_of_zero_length_ties_events_together():
    """Coupled trains wait for each other, which is no deadlock."""
    problem = make_problem([0, 100], arcs=[(0, 1, 30), (1, 0, -30)])
    assert earliest_times(problem, None).tolist() == [70, 100]


def test_times_agree_with_plain_bellman_ford():
    """Also on whether there are any."""
    outcomes = set()
    for seed in range(1000):
        problem = random_problem(seed)
        sides = random_sides(problem, seed)
        times = earliest_times(problem, sides)
        assert (None if times is None else times.tolist()) == plain_times(problem, sides), seed
        outcomes.add(times is None)
    assert outcomes == {True, False}


def test_cycle_is_named_without_the_events_that_only_follow_it():
    """Event 0 leads into the cycle, and event 3 out of it."""
    problem = make_problem([0] * 4, arcs=[(0, 1, 5), (1, 2, 1), (2, 1, 0), (2, 3, 5)])
    with pytest.raises(InfeasibleError, match=r"events (1 -> 2 -> 1|2 -> 1 -> 2)$"):
        floor_times(problem)


def test_wrong_number_of_sides_never_reaches_compiled_code():
    """It would read past the end of an array."""
    with pytest.raises(ValueError, match="5 sides for 1 choices"):
        earliest_times(overtaking(), np.zeros(5, bool))
