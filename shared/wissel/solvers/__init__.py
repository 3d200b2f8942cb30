"""Solvers that know only Problem: the search, CP-SAT and the paper's MILP."""

from wissel.solvers.gains import adopt_gains, keep_gains
from wissel.solvers.handovers import handovers_at
from wissel.solvers.kernel.cache import is_compiled
from wissel.solvers.repair import any_plan, keep_orders, price
from wissel.solvers.reversal import Reversals
from wissel.solvers.routed import RoutedPlan, RoutedProblem
from wissel.solvers.serving import first_come
from wissel.solvers.solving import load_solver, solve, warm_up
from wissel.solvers.times import earliest_times, floor_times, without_idle_changes

__all__ = [
    "Reversals",
    "RoutedPlan",
    "RoutedProblem",
    "adopt_gains",
    "any_plan",
    "earliest_times",
    "first_come",
    "floor_times",
    "handovers_at",
    "is_compiled",
    "keep_gains",
    "keep_orders",
    "load_solver",
    "price",
    "solve",
    "warm_up",
    "without_idle_changes",
]
