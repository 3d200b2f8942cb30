import json

import pytest

from tests.problems import overtaking
from wissel.errors import InputError
from wissel.formats.plan_file import read_plan, write_plan
from wissel.solvers import solve


@pytest.fixture
def path(tmp_path):
    write_plan(solve(overtaking()), tmp_path / "step.plan.json", 0.001)
    return tmp_path / "step.plan.json"


def test_plan_is_written_as_documented_and_reads_back(path):
    """Scripts outside the project depend on these names."""
    assert json.loads(path.read_text()) == {
        "format": "wissel-plan",
        "version": 1,
        "times": [540, 360],
        "changed": [0],
        "cost": 540,
        "bound": 540,
        "optimal": True,
        "seconds": 0.001,
    }
    plan = read_plan(path, overtaking())
    assert (plan.times.tolist(), plan.changed.tolist(), plan.optimal) == ([540, 360], [True], True)


@pytest.mark.parametrize(
    ("fault", "cause"), [({"changed": [1]}, "no choice 1"), ({"changed": []}, "planned side")]
)
def test_plan_that_does_not_fit_its_problem_is_refused(path, fault, cause):
    """It is checked like any other plan."""
    path.write_text(json.dumps(json.loads(path.read_text()) | fault))
    with pytest.raises(InputError, match=cause):
        read_plan(path, overtaking())


def test_place_that_cannot_be_written_is_named(path):
    """A file stands where the folder should be."""
    with pytest.raises(InputError, match="can't be written"):
        write_plan(solve(overtaking()), path / "plan.json", 0)
