"""Running steps in one process. The services offer the same interface over the bus."""

import time
from collections.abc import Sequence
from typing import Protocol

from msgspec import structs

from wissel.dmpc.step import plan_step
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.railway import Railway
from wissel.operation.settings import Settings
from wissel.operation.step_problem import StepProblem


class Dispatch(Protocol):
    """Something that plans a railway step by step."""

    def step(self, now: int, inputs: Sequence[Input] = ()) -> Bulletin: ...


class LocalDispatch:
    """The timetable, the coordinator and every controller in this process."""

    def __init__(self, network: Network | Legs, settings: Settings) -> None:
        self.railway = Railway(network, settings)
        self.task: StepProblem | None = None
        """The last step's."""

    def step(self, now: int, inputs: Sequence[Input] = ()) -> Bulletin:
        railway = self.railway
        for entry in inputs:
            railway.apply(entry)
        began = time.perf_counter()
        step_inputs = railway.open(now)
        task = self.task = railway.prepare(step_inputs)
        outcome = plan_step(task.problem, railway.settings.method, task.start)
        bulletin = railway.bulletin(step_inputs, task, outcome, railway.adopt(task, outcome))
        return structs.replace(bulletin, seconds=time.perf_counter() - began)
