"""Proofs with CP-SAT, for the clusters of conflicts that the search can't prove quickly."""

import math
import time

from wissel.arrays import Ints
from wissel.problem import Plan, Problem
from wissel.solvers.cpsat_model import Model
from wissel.solvers.proving import refine_by_search
from wissel.solvers.relaxation import Relaxation
from wissel.solvers.search import search_briefly

_SEARCH_WORK = 100_000_000
# The limits without a deadline.
_DETERMINISTIC_TIME = 3.0
_REFINEMENTS = 50


def solve_cpsat(problem: Problem, floor: Ints, start: Plan, deadline: float | None) -> Plan:
    """The search's plan, proven or improved until the time or the work is used up."""
    plan = search_briefly(problem, floor, start, deadline)
    if plan.optimal:
        return plan
    relaxation = Relaxation(problem, floor, plan, deadline)
    work_left = _DETERMINISTIC_TIME if deadline is None else math.inf

    def prove(piece: Problem, start: Plan) -> Plan:
        nonlocal work_left
        seconds = math.inf if deadline is None else deadline - time.monotonic()
        plan, work = Model(piece, piece.earliest, start).improve(seconds, work_left)
        work_left -= work
        return plan

    refinements = 0
    while deadline is not None or refinements < _REFINEMENTS:
        refinements += 1
        is_refined = refine_by_search(relaxation, deadline, _SEARCH_WORK)
        if not is_refined and not relaxation.refine(prove, effort=_SEARCH_WORK + 1):
            break
    return relaxation.plan()
