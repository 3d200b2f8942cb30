"""Keeping only those differences between two plans that pay."""

from wissel.arrays import Flags, Ints
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import overfull_places
from wissel.solvers.repair import keep_orders
from wissel.solvers.reversal import revert
from wissel.solvers.times import earliest_times


def keep_gains(problem: Problem, plan: Plan, start: Flags, handovers: Ints | None = None) -> Plan:
    """The plan, less every group of differences that doesn't lower its cost.

    The differences are those from the sides `start` and these handovers (default: the
    timetable's). This stands in for the paper's 0.0001 on each binary (its section 4).
    """
    return keep_gains_over(problem, plan, start, _times_of(problem, plan, start, handovers))


def keep_gains_over(problem: Problem, plan: Plan, start: Flags, start_times: Ints) -> Plan:
    """As `keep_gains`, where the times that follow from the start are at hand."""
    reverted = revert(problem, plan, start, start_times, allowance=1e-12 * plan.cost)
    return reverted if reverted.cost <= plan.cost * (1 + 1e-10) else plan


def adopt_gains(problem: Problem, plan: Plan, offer: Flags, handovers: Ints | None = None) -> Plan:
    """The plan, with every group of differences that lowers its cost.

    The differences are those to the sides `offer` and these handovers (default: the timetable's).
    """
    times = _times_of(problem, plan, offer, handovers)
    allowance = -1e-7 - 1e-10 * plan.cost - problem.tolerance
    return revert(problem, plan, offer, times, allowance)


def _times_of(problem: Problem, plan: Plan, changed: Flags, handovers: Ints | None) -> Ints:
    """Times that show in which order these decisions want the stays; at worst, the plan's own."""
    if not len(problem.stays):
        return plan.times
    times = None if handovers is None else earliest_times(problem, changed, handovers)
    if times is not None and not len(overfull_places(problem, times)):
        return times
    try:
        return keep_orders(problem, changed, handovers).times
    except InfeasibleError:
        return plan.times
