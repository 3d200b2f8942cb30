from contextlib import nullcontext

import numpy as np
import pytest
from msgspec.structs import replace

from tests.problems import make_problem, order
from wissel.check import check_plan, cost_of
from wissel.errors import InvalidPlanError
from wissel.problem import Plan

PROBLEM = make_problem(
    [0, 0, 0],
    arcs=[(0, 1, 60)],
    choices=[order(1, 2, 30), ([(2, 0, 5)], [], 7)],
    latest=[50, 999, 999],
    scheduled=[10, 0, 0],
    weight=[5, 2, 1],
)
PLAN = Plan(times=np.array([0, 60, 90]), changed=np.array([False, True]), cost=217)


def test_cost_is_weighted_delay_plus_penalties():
    """Being early earns nothing: 0 + 2 * 60 + 90 + 7."""
    assert cost_of(PROBLEM, PLAN.times, PLAN.changed) == 217
    check_plan(PROBLEM, PLAN)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"times": np.array([0, 60])}, "2 times for 3 events"),
        ({"changed": np.array([True])}, "1 sides for 2 choices"),
        ({"times": np.array([0.5, 61, 91])}, "whole seconds"),
        ({"times": np.array([-1, 60, 90])}, "event 0 at -1 is before its earliest"),
        ({"times": np.array([51, 120, 150])}, "event 0 at 51 is after its latest"),
        ({"times": np.array([0, 59, 90])}, "arc 0: event 1 is less than 60 s after event 0"),
        ({"times": np.array([0, 60, 89])}, "choice 0, planned side"),
        ({"changed": np.array([True, True])}, "choice 0, changed side"),
        ({"changed": np.array([False, False])}, "choice 1, planned side"),
        ({"cost": 210}, "states cost 210"),
        ({"cost": float("nan")}, "states cost nan"),
        ({"bound": 218}, "bound 218 is above"),
    ],
)
def test_each_broken_rule_is_named(fault, message):
    """One fault at a time in a valid plan."""
    with pytest.raises(InvalidPlanError, match=message):
        check_plan(PROBLEM, replace(PLAN, **fault))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 60, 10, 90, 90], None),
        ([0, 60, 10, 90, 89], "P1 holds 3 trains at 89, but has room for 2"),
        ([0, 60, 10, 9, 500], "stay 1 leaves before it enters"),
    ],
)
def test_a_track_is_free_again_after_the_margin(times, message):
    """Two trains stand on two tracks, and a third passes. The first frees its track at 60 + 30."""
    stays = [(1, 0, 1, 30), (1, 2, 3, 30), (1, 4, 4, 30), (0, 0, 1, 30)]
    problem = make_problem([0] * 5, tracks=[1, 2], stays=stays, weight=[0] * 5)
    plan = Plan(times=np.array(times), changed=np.zeros(0, bool), cost=0)
    with pytest.raises(InvalidPlanError, match=message) if message else nullcontext():
        check_plan(problem, plan)


def test_room_is_checked_over_any_span_of_time():
    far = 2**60
    problem = make_problem([0] * 3, tracks=[1, 1], stays=[(1, k, k, 30) for k in range(3)])
    problem = replace(problem, latest=np.full(3, 2 * far))
    plan = Plan(times=np.array([0, far, far + 29]), changed=np.zeros(0, bool), cost=0)
    with pytest.raises(InvalidPlanError, match=f"P1 holds 2 trains at {far + 29},"):
        check_plan(problem, plan)
