"""Wissel: railway rescheduling by distributed model predictive control.

These names are the whole public Python API; docs/python-api.md describes them. Everything in
the subpackages may change between releases.
"""

from wissel.api.feeds import plan, read_feed, simulate
from wissel.api.problems import keep_orders, read_plan, read_problem, solve
from wissel.api.results import PlanResult, SimulationResult
from wissel.check import check_plan
from wissel.errors import InputError, InputWarning, InvalidPlanError
from wissel.formats.feed_source import LoadedFeed
from wissel.problem import Plan, Problem

__all__ = [
    "InputError",
    "InputWarning",
    "InvalidPlanError",
    "LoadedFeed",
    "Plan",
    "PlanResult",
    "Problem",
    "SimulationResult",
    "check_plan",
    "keep_orders",
    "plan",
    "read_feed",
    "read_plan",
    "read_problem",
    "simulate",
    "solve",
]
