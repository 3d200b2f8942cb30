"""Running steps in one process. The services offer the same interface over the bus."""

import time
from collections.abc import Sequence
from typing import Protocol

from msgspec import structs

from wissel.control.bulletin import Bulletin
from wissel.control.inputs import Input
from wissel.control.railway import Railway
from wissel.control.settings import Settings
from wissel.control.step import plan_step
from wissel.control.task import Task
from wissel.model.legs import Legs
from wissel.network.types import Network


class Dispatch(Protocol):
    """Something that plans a railway step by step."""

    def step(self, now: int, inputs: Sequence[Input] = ()) -> Bulletin: ...


class LocalDispatch:
    """The timetable, the coordinator and every controller in this process."""

    def __init__(self, network: Network | Legs, settings: Settings) -> None:
        self.railway = Railway(network, settings)
        self.task: Task | None = None
        """The last step's."""

    def step(self, now: int, inputs: Sequence[Input] = ()) -> Bulletin:
        railway = self.railway
        for entry in inputs:
            railway.apply(entry)
        began = time.perf_counter()
        opening = railway.open(now)
        task = self.task = railway.prepare(opening)
        outcome = plan_step(task.problem, railway.settings.method, task.start)
        bulletin = railway.bulletin(opening, task, outcome, railway.adopt(task, outcome))
        return structs.replace(bulletin, seconds=time.perf_counter() - began)
