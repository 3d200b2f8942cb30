"""Keeping only those differences between two plans that pay."""

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.reversal import revert


def keep_gains(problem: Problem, plan: Plan, start: Flags, start_times: Ints) -> Plan:
    """The plan, less every group of differences that doesn't lower its cost.

    The differences are those from the sides `start`, and from the order in which the stays come at
    these times. This stands in for the paper's 0.0001 on each binary (its section 4).
    """
    reverted = revert(problem, plan, start, start_times, allowance=1e-12 * plan.cost)
    return reverted if reverted.cost <= plan.cost * (1 + 1e-10) else plan


def adopt_gains(problem: Problem, plan: Plan, offer: Flags, offer_times: Ints) -> Plan:
    """The plan, with every group of differences that lowers its cost.

    The differences are those to the sides `offer`, and to the order of the stays at these times.
    """
    allowance = -1e-7 - 1e-10 * plan.cost - problem.tolerance
    return revert(problem, plan, offer, offer_times, allowance)
