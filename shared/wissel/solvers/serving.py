"""First come, first served: the rule that a railway follows when nobody plans ahead."""

import contextlib
from typing import Final

import numpy as np

from wissel.check import cost_of
from wissel.errors import NoRoomError
from wissel.problem import Plan, Problem
from wissel.solvers.repair import any_plan, keep_orders
from wissel.solvers.selection import without_room
from wissel.solvers.times import floor_times, plan_within
from wissel.solvers.workspace import Workspace

CONNECTION_WAIT_S: Final = 180
_PATIENCES: Final = (8, 0)
"""Two ways to end a deadlock for lack of room. Neither is always the better."""
_MOST_STRAIN: Final = 60
_WORK_PER_EVENT: Final = 3000


def first_come(problem: Problem, otherwise: Plan | None = None) -> Plan:
    """The plan in which the train that reaches a conflict first goes first, unless that deadlocks.

    A connection waits up to three minutes. Where the rule gets stuck for lack of room, its orders
    without room are mended. If that fails too, the result is `otherwise`, or else any plan.
    """
    patiences = _PATIENCES if len(problem.stays) else (0,)
    if plans := [plan for patience in patiences if (plan := _serve(problem, patience))]:
        return min(plans, key=lambda plan: plan.cost)
    if len(problem.stays) and (plan := _serve(without_room(problem))):
        with contextlib.suppress(NoRoomError):
            return keep_orders(problem, plan.changed)
    return otherwise or any_plan(problem)


def _serve(problem: Problem, patience: int = 0) -> Plan | None:
    from wissel.solvers.kernel.first_come import serve_in_turn

    floor, planned = floor_times(problem), np.zeros(problem.choice_count, np.bool_)
    undecided = Plan(times=floor, changed=planned, cost=cost_of(problem, floor, planned))
    workspace = Workspace.of(problem, floor, undecided, planned, decide_all=False)
    work = _WORK_PER_EVENT * (problem.event_count + 100)
    if serve_in_turn(
        workspace.graph, workspace.tree, CONNECTION_WAIT_S, patience, _MOST_STRAIN, work
    ):
        return plan_within(problem, workspace.times())
    return None
