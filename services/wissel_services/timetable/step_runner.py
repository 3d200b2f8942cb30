"""One step, from the timetable service's side: state the problem, get its plan, announce it."""

import asyncio
import json
import time
from collections.abc import Mapping, Sequence
from typing import Any, Final

import structlog
from msgspec import structs
from prometheus_client import Counter, Gauge, Histogram

from wissel.bus.connection import Bus, NobodyListensError
from wissel.bus.frames import FRAME_BYTES
from wissel.bus.messages import AreaPart, Assignment, Edition, Planned
from wissel.bus.plans import publish_once
from wissel.dmpc.method import Method
from wissel.dmpc.parts import outlines_of, split
from wissel.errors import InputError, InvalidPlanError, ServiceError
from wissel.formats.codec import MalformedError
from wissel.network.types import Network
from wissel.operation.bulletin import AREA_LISTS, Bulletin
from wissel.operation.journal import Clock, Closed, Opened
from wissel.operation.railway import StepInputs
from wissel.operation.step_problem import StepProblem, without_controllers
from wissel_services.timetable.run import Journal, Run

_REPEAT_S: Final = 2.5
"""The request is repeated this often, in case the coordinator that had it is gone."""
_GRACE_SHARE: Final = 0.2
"""Of the deadline, kept back for a plan without the coordinator."""
_LISTS: Final = (*AREA_LISTS, "packages")

_STEP_SECONDS = Histogram("wissel_step_seconds", "From the start of a step to its advice.")
STEPS = Counter("wissel_steps", "Steps finished.", ["result"])
_DELAY = Gauge("wissel_delay_seconds", "Summed over the events in the horizon, with advice.")
_OVERFULL = Gauge("wissel_overfull_places", "Places where the plan has more trains than tracks.")
_SAVED = Gauge("wissel_delay_saved_seconds", "What the advice saves in the horizon.")

log = structlog.get_logger()


def areas_at_work(network: Network, method: Method) -> tuple[str, ...]:
    """Those whose controllers can be given a turn."""
    return network.areas[: {"nothing": 0, "country": 1}.get(method.traits.scope)]


class StepRunner:
    """Every step ends with a valid plan by its deadline, whoever is missing."""

    def __init__(self, bus: Bus, journal: Journal, deadline_s: float) -> None:
        self._bus, self._journal, self._deadline_s = bus, journal, deadline_s
        self.latest: Edition | None = None
        self.task: StepProblem | None = None
        """The newest plan's problem, against which decisions are tried."""

    async def step(
        self, run: Run, now: int, clock: Clock, missed: Sequence[tuple[int, int]] = ()
    ) -> Edition:
        """Make a step at `now`; or finish the one that a predecessor left open."""
        began, railway = time.monotonic(), run.railway
        async with self._journal.lock:
            if run.step_inputs is None:
                await self._journal.write(run, Opened(railway.state.step + 1, now))
        step_inputs = run.step_inputs
        assert step_inputs is not None
        task = await asyncio.to_thread(railway.prepare, step_inputs)
        planned = await self._plan(run, step_inputs, task, missed, began)
        bulletin = await asyncio.to_thread(_conclude, run, step_inputs, task, planned)
        self.task = railway.adopted
        bulletin = structs.replace(bulletin, seconds=time.monotonic() - began)
        async with self._journal.lock:
            await self._journal.write(run, _closed(bulletin, task, planned))
        self.latest = Edition(
            run=run.id, network=run.network, bulletin=bulletin, clock=clock, published=time.time()
        )
        await self._announce(self.latest)
        return self.latest

    async def _plan(
        self,
        run: Run,
        step_inputs: StepInputs,
        task: StepProblem,
        missed: Sequence[tuple[int, int]],
        began: float,
    ) -> Planned:
        method, step = run.railway.settings.method, step_inputs.step
        planned = await self._ask(run, step, task, missed, began + self._deadline_s)
        if planned and await self._is_valid(planned, task):
            return planned
        outcome = await asyncio.to_thread(without_controllers, task, method)
        fallback = Planned(run=run.id, step=step, outcome=outcome)
        try:
            planned = await publish_once(self._bus, fallback)
        except MalformedError as error:
            await self._bus.set_aside(self._bus.subjects.plan(run.id, step), b"", error)
            return fallback
        return planned if await self._is_valid(planned, task) else fallback

    async def _ask(
        self,
        run: Run,
        step: int,
        task: StepProblem,
        missed: Sequence[tuple[int, int]],
        deadline: float,
    ) -> Planned | None:
        bus, method, areas = self._bus, run.railway.settings.method, run.railway.legs.network.areas
        parts = await asyncio.to_thread(split, task.problem, method, task.start, task.news)
        grace, silences = self._deadline_s * _GRACE_SHARE, 0
        while (left := deadline - time.monotonic()) > grace and silences < 8:
            assignment = Assignment(
                run=run.id,
                step=step,
                problem=task.problem,
                method=method,
                start=task.start,
                areas=areas,
                deadline_s=left - grace,
                missed=tuple(missed),
                outlines=outlines_of(parts),
            )
            patience = min(max(_REPEAT_S, self._deadline_s / 8), left - grace / 2)
            try:
                for area, part in parts.items():
                    message = AreaPart(run=run.id, step=step, part=part, areas=areas)
                    await bus.publish(bus.subjects.part(areas[area]), message)
                return await bus.request(bus.subjects.assign, assignment, Planned, patience)
            except (InputError, ServiceError) as error:
                log.debug("no plan yet", step=step, reason=str(error))
                silences += isinstance(error, NobodyListensError)
                await asyncio.sleep(0.25)
        log.warning("no plan from the coordinator; the orders in force stand", step=step)
        return None

    async def _is_valid(self, planned: Planned, task: StepProblem) -> bool:
        """Nothing is trusted that came over the bus."""
        try:
            task.accept(planned.outcome)
        except InvalidPlanError as error:
            await self._bus.set_aside(
                self._bus.subjects.plan(planned.run, planned.step), b"", error
            )
            return False
        return True

    async def _announce(self, edition: Edition) -> None:
        bulletin, subjects = edition.bulletin, self._bus.subjects
        _STEP_SECONDS.observe(bulletin.seconds)
        STEPS.labels("partial" if bulletin.areas_missing else "full").inc()
        _DELAY.set(bulletin.delay_s)
        _OVERFULL.set(len(bulletin.overfull))
        _SAVED.set(bulletin.unadvised_delay_s - bulletin.delay_s)
        summary = bulletin.summary() | {"run": edition.run, "advice_total": len(bulletin.advice)}
        summary["instructions_total"] = len(bulletin.instructions)
        log.info("step", **{key: value for key, value in summary.items() if key not in _LISTS})
        await self._bus.publish(subjects.bulletin, edition)
        await self._bus.send(subjects.advice, in_one_frame(summary))


def in_one_frame(summary: Mapping[str, Any]) -> bytes:
    """Outsiders get one frame, so on a very large network each list keeps only its first items."""
    lists = {name: summary[name] for name in _LISTS}
    while len(data := json.dumps({**summary, **lists}).encode()) > FRAME_BYTES and any(
        lists.values()
    ):
        longest = max(lists, key=lambda name: len(lists[name]))
        lists[longest] = lists[longest][: len(lists[longest]) * 3 // 4]
    return data


def _conclude(run: Run, step_inputs: StepInputs, task: StepProblem, planned: Planned) -> Bulletin:
    plan = run.railway.adopt(task, planned.outcome)
    return run.railway.bulletin(step_inputs, task, planned.outcome, plan)


def _closed(bulletin: Bulletin, task: StepProblem, planned: Planned) -> Closed:
    times, count = bulletin.plan.times, len(task.model.events)
    return Closed(
        step=bulletin.step,
        outcome=planned.outcome,
        events=task.model.events,
        turns=planned.turns,
        date=bulletin.date.isoformat(),
        now=bulletin.now,
        trains=bulletin.trains,
        delay_s=bulletin.delay_s,
        unadvised_delay_s=bulletin.unadvised_delay_s,
        advice=len(bulletin.advice),
        areas_missing=bulletin.areas_missing,
        seconds=bulletin.seconds,
        held=None if (times[:count] == planned.outcome.plan.times[:count]).all() else times,
    )
