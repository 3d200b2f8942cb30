"""Wissel: railway rescheduling by distributed model predictive control.

These names are the whole public Python API; docs/python-api.md describes them. Everything in
the subpackages may change between releases.
"""

from wissel.api import check_plan, read_plan, read_problem, solve
from wissel.errors import InputError, InvalidPlanError
from wissel.problem import Plan, Problem

__all__ = [
    "InputError",
    "InvalidPlanError",
    "Plan",
    "Problem",
    "check_plan",
    "read_plan",
    "read_problem",
    "solve",
]
