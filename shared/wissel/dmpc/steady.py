"""Keeping plans steady: a change must be worth a dispatcher's attention."""

from typing import Final

from wissel.problem import Plan, Problem
from wissel.solvers import without_idle_changes
from wissel.solvers.reversal import revert

USUAL_LEAST_GAIN_S: Final = 60
"""For plans that people are to follow."""
TAKING_BACK: Final = 3
"""To take back a change that is in force must gain so many times as much as to make one."""


def steadied(problem: Problem, plan: Plan, start: Plan, least_gain_s: int) -> Plan:
    """The plan, less each group of differences from `start` that gains too little.

    `least_gain_s` is in seconds of delay at one event of average weight. The result costs no
    more than `start`.
    """
    if not least_gain_s or plan is start:
        return plan
    weights = problem.weight[problem.weight > 0]
    second = float(weights.mean()) if len(weights) else 1.0
    plan = revert(problem, plan, start.changed, start.times, (least_gain_s - 1) * second)
    if (start.changed & ~plan.changed).any():
        allowance = (TAKING_BACK * least_gain_s - 1) * second
        plan = revert(problem, plan, start.changed | plan.changed, start.times, allowance)
    return without_idle_changes(problem, plan if plan.cost <= start.cost else start)
