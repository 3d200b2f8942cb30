import wissel
from tests.problems import make_problem, order


def test_a_problem_that_was_altered_in_place_is_solved_as_it_now_is():
    problem = make_problem([100, 0], choices=[order(0, 1, 30)], scheduled=[0, 0])
    assert wissel.solve(problem).cost == 100
    problem.earliest[0] = 0
    assert wissel.solve(problem).cost == 30
