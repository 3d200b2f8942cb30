"""Proofs with CP-SAT, for the clusters of conflicts that the search can't prove quickly."""

import math
import time

from wissel.arrays import Ints
from wissel.problem import Plan, Problem
from wissel.solvers.cpsat_model import CpSatModel
from wissel.solvers.proving import refine_by_search, solve_search
from wissel.solvers.relaxation import Relaxation

_SEARCH_SHARE = 0.1
"""The part of a time limit in which the search finds a plan that is worth proving."""
_SEARCH_WORK = 100_000_000
# The limits without a deadline.
_DETERMINISTIC_TIME = 3.0
_REFINEMENTS = 50


def solve_cpsat(problem: Problem, floor: Ints, start: Plan, deadline: float | None) -> Plan:
    """The search's plan, proven or improved until the time or the work is used up."""
    now = time.monotonic()
    head_start = None if deadline is None else now + _SEARCH_SHARE * (deadline - now)
    plan = solve_search(problem, floor, start, head_start)
    if plan.optimal:
        return plan
    relaxation = Relaxation(problem, floor, plan, deadline)
    work_left = _DETERMINISTIC_TIME if deadline is None else math.inf

    def prove(piece: Problem, start: Plan) -> Plan:
        nonlocal work_left
        seconds = math.inf if deadline is None else deadline - time.monotonic()
        plan, work = CpSatModel(piece, piece.earliest, start).improve(seconds, work_left)
        work_left -= work
        return plan

    refinements = 0
    while deadline is not None or refinements < _REFINEMENTS:
        refinements += 1
        is_refined = refine_by_search(relaxation, deadline, _SEARCH_WORK)
        if not is_refined and not relaxation.refine(prove, effort=_SEARCH_WORK + 1):
            break
    return relaxation.plan()
