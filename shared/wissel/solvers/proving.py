"""The default solver: the search, and with time to spare, proofs for it cluster by cluster."""

import time

from wissel.arrays import Ints
from wissel.problem import Plan, Problem
from wissel.solvers.relaxation import Relaxation
from wissel.solvers.search import Search, search_briefly

_FIRST_TURN_S = 0.05
_ROAMING_WITH_ROOM = 3
"""With places a proof is rare, so improving gets this many times as long."""
_FIRST_PROOF = 2_000_000
_LONGEST_PROOF = 1_000_000_000
"""Many seconds' worth of work. Until it ends, Ctrl-C has to wait."""


def solve_search(problem: Problem, floor: Ints, start: Plan, deadline: float | None) -> Plan:
    """A plan no dearer than `start`, with a bound. Without a deadline, the work is fixed."""
    plan = search_briefly(problem, floor, start, deadline)
    if deadline is None or plan.optimal:
        return plan
    relaxation = Relaxation(problem, floor, plan, deadline)
    search = Search(problem, floor, plan, start.changed, deadline)
    seconds, work = _FIRST_TURN_S, _FIRST_PROOF
    roaming = _ROAMING_WITH_ROOM if len(problem.stays) else 1
    # Nobody knows which will pay, so proving and improving take ever longer turns.
    while not relaxation.is_over():
        began = time.monotonic()
        until = min(began + seconds, deadline) if len(problem.stays) else deadline
        while not relaxation.is_over() and time.monotonic() < began + seconds:
            if not refine_by_search(relaxation, until, work):
                work = min(4 * work, _LONGEST_PROOF)
                if work == _LONGEST_PROOF:
                    break
        if not relaxation.is_over():
            if relaxation.plan().cost < search.cost():
                search = Search(problem, floor, relaxation.plan(), start.changed, deadline)
            search.roam(roaming * max(seconds, time.monotonic() - began))
            relaxation.offer(search.plan())
        seconds *= 2
    return relaxation.plan()


def refine_by_search(relaxation: Relaxation, deadline: float | None, work: int) -> bool:
    """Refine the relaxation once, by the search. False if that teaches it nothing new.

    Each cluster that needs a proof gets this much work for it.
    """

    def refine(proof_work: int) -> bool:
        return relaxation.refine(
            lambda piece, start: search_briefly(piece, piece.earliest, start, deadline, proof_work),
            effort=proof_work,
        )

    # A cluster that can beat the plan lacks a constraint, and finding that takes no proof.
    return refine(0) or refine(work)
