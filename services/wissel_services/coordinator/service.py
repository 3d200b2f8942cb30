"""The coordinator: it takes a step from the timetable service, and publishes its one plan."""

import asyncio
import time
import uuid

import structlog
from prometheus_client import Histogram

from wissel import solvers
from wissel.bus.messages import Assignment, Attempt, Planned, Report
from wissel.bus.plans import publish_once
from wissel.errors import ServiceError
from wissel_services.coordinator.turns import TurnGiver
from wissel_services.service import Placement, Service

_SECONDS = Histogram("wissel_rounds_seconds", "From a step's problem to its plan.")
_ROUNDS = Histogram("wissel_rounds", "Rounds in a step.", buckets=(1, 2, 3, 4, 6, 10, 20))

log = structlog.get_logger()


class Coordinator:
    """Runs the rounds of one step at a time. A newer step cancels the one before."""

    def __init__(self, service: Service) -> None:
        self._service, self._bus = service, service.bus
        self._fence = 0
        self._current: tuple[Attempt, TurnGiver, asyncio.Task[Planned]] | None = None

    async def work(self, fence: int) -> None:
        bus, self._fence = self._bus, fence
        try:
            async with (
                bus.serving(bus.subjects.orders(), Report, self._on_report),
                bus.serving(bus.subjects.assign, Assignment, self._on_step, concurrent=True),
            ):
                self._service.post("active")
                await asyncio.Future()
        finally:
            self._abandon()

    async def _on_report(self, report: Report, subject: str) -> None:
        if self._current:
            self._current[1].receive(report, subject.rpartition(".")[2])

    async def _on_step(self, assignment: Assignment, subject: str) -> Planned:
        """Plan a step, and reply with its plan.

        The timetable service repeats its request until it has a reply. A repeat waits for the work
        that is under way, and starts again only if that failed.
        """
        if self._current:
            attempt, _, task = self._current
            if attempt.run == assignment.run and attempt.step > assignment.step:
                raise ServiceError(f"step {assignment.step} is over")
            same = (attempt.run, attempt.step) == (assignment.run, assignment.step)
            if same and not (task.done() and task.exception()):
                return await asyncio.shield(task)
        self._abandon()
        attempt = Attempt(assignment.run, assignment.step, self._fence, uuid.uuid4().hex[:8])
        step = TurnGiver(self._bus, assignment, attempt)
        self._current = attempt, step, asyncio.create_task(self._plan(step))
        return await asyncio.shield(self._current[2])

    async def _plan(self, step: TurnGiver) -> Planned:
        began = time.perf_counter()
        planned = await publish_once(self._bus, await step.run())
        _SECONDS.observe(time.perf_counter() - began)
        _ROUNDS.observe(planned.outcome.rounds)
        log.debug("plan published", step=planned.step, rounds=planned.outcome.rounds)
        return planned

    def _abandon(self) -> None:
        if self._current:
            self._current[2].cancel()
        self._current = None


def serve(placement: Placement) -> None:
    service = Service("coordinator", placement)

    async def work() -> None:
        await asyncio.to_thread(solvers.warm_up)
        await service.lead(Coordinator(service).work)

    service.run(work)
