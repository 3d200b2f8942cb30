import numpy as np
from msgspec.structs import replace

from tests.problems import make_problem, order, railway
from wissel import solvers
from wissel.formats.feed import load_feed
from wissel.operation.railway import Railway
from wissel.operation.settings import Settings
from wissel.simulation.scenario import random_delays
from wissel.solvers.selection import without_room


def test_a_price_equals_that_of_a_whole_pass_and_leaves_nothing_behind():
    """For every change of a national plan that can be reversed alone, asked twice.

    With places, the two may settle a full place differently, so there only most are equal.
    """
    national = Railway(load_feed(None).network, Settings(uncontrolled="timetable"))
    for entry in random_delays(national.legs, 8 * 3600, 3):
        national.apply(entry)
    roomy = national.prepare(national.open(8 * 3600)).problem
    for problem, share in ((without_room(roomy), 1), (roomy, 0.5)):
        plan = solvers.solve(problem)
        reversals, changes = solvers.Reversals(problem, plan), np.flatnonzero(plan.changed)
        extras = [reversals.extra_cost(np.array([choice])) for choice in np.tile(changes, 2)]
        assert extras[: len(changes)] == extras[len(changes) :]
        equal = []
        for choice, extra in list(zip(changes, extras, strict=False))[:40]:
            others = plan.changed & (np.arange(problem.choice_count) != choice)
            if alone := solvers.price(problem, others, plan.handovers):
                equal.append(extra == alone.cost - plan.cost)
        assert len(equal) > 10
        assert np.mean(equal) >= share


def test_reversing_an_order_reverses_the_handover_that_goes_with_it():
    """The express passed first through a halt that takes 200 s to clear: 260 against 3 * 140."""
    problem = make_problem(
        [300, 360],
        choices=[order(0, 1)],
        weight=[1, 3],
        tracks=[1],
        stays=[(0, 0, 0, 200), (0, 1, 1, 200)],
    )
    plan = solvers.solve(problem)
    assert (plan.cost, plan.handovers.tolist()) == (260, [[1, 0]])
    assert solvers.Reversals(problem, plan).extra_cost(np.array([0])) == 420 - 260


def test_gains_that_are_only_handovers_are_adopted_one_by_one():
    """At each of two places a long and a short stay compete. The offer has one of them right."""
    runs = [(0, [(place, seconds)]) for place in (0, 1) for seconds in (500, 50)]
    problem, none = railway([1, 1], runs), np.zeros(0, bool)
    plan = solvers.price(problem, none, np.array([[0, 1], [3, 2]]))
    offer = solvers.price(problem, none, np.array([[1, 0], [2, 3]]))
    adopted = solvers.adopt_gains(problem, plan, none, offer.times)
    assert (plan.cost, adopted.cost) == (510 + 60, 60 + 60)
    assert adopted.handovers.tolist() == [[1, 0], [3, 2]]


def test_handover_that_gains_nothing_is_given_back():
    """Two equal trains: either may go first, so the one that was to go first does."""
    problem, none = railway([1], [(0, [(0, 50)])] * 2), np.zeros(0, bool)
    swapped = replace(solvers.price(problem, none, np.array([[1, 0]])), handovers=np.empty((0, 2)))
    start = solvers.price(problem, none, np.array([[0, 1]]))
    kept = solvers.keep_gains(problem, swapped, none, start.times)
    assert (kept.cost, kept.handovers.tolist()) == (swapped.cost, [[0, 1]])
