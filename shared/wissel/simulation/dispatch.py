"""Running steps in one process. The services offer the same interface over the bus."""

import copy
import time
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from msgspec import structs

from wissel.check import check_plan, cost_of
from wissel.clock import format_clock
from wissel.dmpc.rounds import Outcome
from wissel.dmpc.step import plan_step
from wissel.errors import InvalidPlanError
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.railway import Railway
from wissel.operation.settings import Settings
from wissel.operation.step_problem import StepProblem
from wissel.problem import Plan, Problem


class Dispatch(Protocol):
    """Something that plans a railway step by step."""

    def step(self, now: int, inputs: Sequence[Input] = ()) -> Bulletin: ...


class LocalDispatch:
    """The timetable, the coordinator and every controller in this process.

    A `planner`, if there is one, makes each step's plan instead of the controllers. It is given
    no choice of tracks, and no prices for undoing instructions.
    """

    def __init__(
        self,
        network: Network | Legs,
        settings: Settings,
        planner: Callable[[Problem], Plan] | None = None,
    ) -> None:
        if planner:
            settings = structs.replace(settings, chooses_tracks=False, keeps_instructions=False)
        self.railway = Railway(network, settings)
        self.task: StepProblem | None = None
        """The last step's, on the tracks of its plan."""
        self.overruled = 0
        """How many of the planner's plans were worse than the orders in force, and not used."""
        self._planner = planner

    def step(self, now: int, inputs: Sequence[Input] = ()) -> Bulletin:
        railway = self.railway
        for entry in inputs:
            railway.apply(entry)
        began = time.perf_counter()
        step_inputs = railway.open(now)
        task = railway.prepare(step_inputs)
        outcome = self._plan(task)
        bulletin = railway.bulletin(step_inputs, task, outcome, railway.adopt(task, outcome))
        self.task = railway.adopted
        return structs.replace(bulletin, seconds=time.perf_counter() - began)

    def _plan(self, task: StepProblem) -> Outcome:
        if self._planner is None:
            return plan_step(task.problem, self.railway.settings.method, task.start, news=task.news)
        # The planner gets a copy, so that it can't alter what its plan is checked against.
        plan = _checked(self._planner(copy.deepcopy(task.problem)), task)
        if plan.cost > task.start.cost:
            self.overruled += 1
            plan = task.start
        return Outcome(plan=plan, rounds=1, converged=True, round_costs=(plan.cost,), missed=())


def _checked(answer: object, task: StepProblem) -> Plan:
    """A copy of a planner's answer, or InvalidPlanError unless it is a valid plan for the step."""
    try:
        if not isinstance(answer, Plan):
            raise InvalidPlanError(f"it is a {type(answer).__name__}, not a wissel.Plan")
        times, changed = np.array(answer.times), np.array(answer.changed)
        if times.dtype.kind == "i" or not times.size:
            times = times.astype(np.int64)
        if not changed.size:
            changed = changed.astype(np.bool_)
        plan = structs.replace(answer, times=times, changed=changed)
        check_plan(task.problem, plan)
    except InvalidPlanError as error:
        raise InvalidPlanError(f"the planner's plan at {format_clock(task.now)}: {error}") from None
    # The check allows for rounding in the stated cost, which must not decide a comparison.
    return structs.replace(plan, cost=cost_of(task.problem, times, changed))
