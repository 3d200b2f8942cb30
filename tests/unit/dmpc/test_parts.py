import numpy as np
import pytest

from tests.problems import make_problem, order, random_line
from wissel.dmpc.method import Method
from wissel.dmpc.parts import split
from wissel.solvers import keep_orders


def parts_of(problem, strategy):
    return split(problem, Method(strategy=strategy), keep_orders(problem))


@pytest.mark.parametrize(
    ("strategy", "weights"), [("dmpc2", [1, 2]), ("dmpc3", [1, 4]), ("dmpc4", [1, 9])]
)
def test_event_that_constrains_another_area_is_weighted_as_in_the_paper(strategy, weights):
    """One train, whose last two events, of weights 3 and 4, are in the next area."""
    arcs = [(0, 1, 60), (1, 2, 0), (2, 3, 60)]
    problem = make_problem([0] * 4, arcs, weight=[1, 2, 3, 4], train=[0] * 4, area=[0, 0, 1, 1])
    first, second = parts_of(problem, strategy).values()
    assert first.problem.weight.tolist() == weights
    assert first.exports[1].tolist() == [1]
    assert second.problem.earliest[second.imports[0]].tolist() == [60]


@pytest.mark.parametrize(
    ("strategy", "strip"), [("dmpc4", 0), ("lookahead", Method().traits.strip_sections)]
)
def test_area_sees_its_sections_and_the_strip_alone(strategy, strip):
    """The first area of a line has sections 0 to 9."""
    part = parts_of(random_line(0, trains=4, sections=20, areas=2), strategy)[0]
    assert part.problem.section_names == tuple(f"S{n}" for n in range(10 + strip))


@pytest.mark.parametrize("strategy", ["global", "dmpc1", "dmpc2", "lookahead"])
def test_every_choice_has_one_owner(strategy):
    """The paper's equation 6."""
    problem = random_line(0)
    owned = [part.choices[part.is_own] for part in parts_of(problem, strategy).values()]
    assert sorted(np.concatenate(owned)) == list(range(problem.choice_count))


def test_keys_are_the_areas_that_have_events():
    """Except for `global` and `none`."""
    two, one = make_problem([0, 0], area=[-4, 9]), make_problem([0, 0], area=[5, 5])
    assert list(parts_of(two, "dmpc4")) == [-4, 9]
    assert list(parts_of(one, "dmpc4")) == [5]
    assert list(parts_of(one, "global")) == [0]
    assert parts_of(two, "none") == {}


def test_choice_across_a_border_brings_its_sections_together():
    """Neither area could decide it alone."""
    problem = make_problem([0, 0, 0], choices=[order(0, 1)], section=[0, 1, 2], area=[0, 1, 2])
    parts = parts_of(problem, "dmpc2")
    assert [part.problem.event_count for part in parts.values()] == [2, 1]
