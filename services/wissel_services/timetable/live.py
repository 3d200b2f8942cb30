"""The live timetable service: a step a minute, and at once when there is news."""

import asyncio
import datetime as dt
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Final, Literal

import structlog

from wissel.advice.expiry import expired
from wissel.api.situation import Situation
from wissel.bus import objects
from wissel.bus.messages import Edition, Inputs
from wissel.bus.roster import Roster
from wissel.bus.signals import Ask, Refusal
from wissel.errors import InputError, ServiceError
from wissel.formats.codec import encode
from wissel.formats.feed import NoServiceError
from wissel.network.types import Network, day_origin
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Disturbed, Undone
from wissel.operation.journal import Clock, DayChanged
from wissel.operation.railway import Railway
from wissel.operation.settings import STEP_S
from wissel_services.service import Service
from wissel_services.timetable.beginning import is_real_time, resume_or_start
from wissel_services.timetable.intake import Intake
from wissel_services.timetable.realtime import Realtime, poll
from wissel_services.timetable.run import Journal
from wissel_services.timetable.step_runner import STEPS, StepRunner, areas_at_work

_GATHER_S: Final = 10.0
"""How long a new run waits for the other services before its first step."""
_RETRY_S: Final = 1.5
"""After a plan that lacks an area, the next step comes this soon if its services are at work."""
_READ_AGAIN_S: Final = 5 * 60
"""In railway time. The network in use has the next day's trains until 06:00."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Operation:
    """How a live run is kept."""

    speed: float
    deadline_s: float
    replicas: int
    realtime: Realtime | None


def _index_names(railway: Railway) -> None:
    """The first look-up is slow on a large network: on the event loop it could cost the lease."""
    for train in railway.legs.network.trains[:1]:
        with suppress(InputError):
            railway.ledger.directory.trains(train.number, 0)


class Live:
    """One term of office: from reading the journal until the lease or a write is lost."""

    def __init__(
        self, service: Service, situation: Situation, operation: Operation, roster: Roster
    ) -> None:
        self._service, self._bus, self._roster = service, service.bus, roster
        self._situation, self._operation = situation, operation
        self._journal = Journal(service.bus)
        self._runner = StepRunner(service.bus, self._journal, operation.deadline_s)
        self._real_time = is_real_time(situation, operation.speed)
        self._days_without_service = 0
        self._read_again_at = -math.inf

    async def work(self) -> None:
        speed = self._operation.speed
        self._run = await resume_or_start(self._bus, self._journal, self._situation, speed)
        await asyncio.to_thread(_index_names, self._run.railway)
        self._clock = self._set_clock()
        self._intake = Intake(self._bus, self._journal, self._run, self._runner, self._now)
        bus, subjects = self._bus, self._bus.subjects
        async with (
            bus.listening(subjects.disturb, self._intake.on_disturbance),
            bus.listening(subjects.trip_updates, self._intake.on_snapshot),
            bus.listening(subjects.decide, self._intake.on_decision),
            bus.serving(subjects.ask_bulletin, Ask, self._latest),
            bus.serving(subjects.ask_inputs, Ask, self._inputs),
            asyncio.TaskGroup() as group,
        ):
            self._service.post("active")
            group.create_task(self._steps())
            if self._operation.realtime:
                group.create_task(poll(self._operation.realtime, self._intake))
            raise await asyncio.shield(self._journal.failed)

    def _now(self) -> int:
        railway = self._run.railway
        now = int(self._clock.at(time.time())) - railway.legs.network.origin
        return max(now, railway.state.traffic.now) if railway.state.traffic else now

    def _set_clock(self) -> Clock:
        """Real time runs on through a restart. A simulated clock goes on from the last step."""
        railway, clock = self._run.railway, self._run.started.clock
        if self._real_time:
            return clock
        reached = self._run.step_inputs or railway.state.traffic
        start = railway.legs.network.origin + reached.now if reached else clock.time
        return Clock(start, time.time(), clock.speed)

    async def _take_scenario(self, step_time: int) -> None:
        """Store the inputs from the command line that are due for a step at this time."""
        railway, start = self._run.railway, self._run.started.clock.time
        async with self._journal.lock:
            now = railway.legs.network.origin + step_time
            # What was due at the last step is stored. What came due since may be stored twice.
            last = railway.state.history[-1].time if railway.state.history else -math.inf
            for entry in self._situation.inputs:
                due = start
                if isinstance(entry, Disturbed) and entry.disturbance.known_at:
                    due = max(start, entry.origin + entry.near)
                if last < due <= now:
                    await self._intake.store(entry)

    async def _expire_decisions(self) -> None:
        """Take back the decisions that are over. A replay finds that in the journal as an undo."""
        railway, task = self._run.railway, self._runner.task
        traffic = railway.state.traffic
        if task is None or traffic is None or len(task.model.cancelled) != railway.legs.count:
            return
        async with self._journal.lock:
            standing = railway.ledger.book.decisions.values()
            latest = self._runner.latest
            causes = {package.cause for package in latest.bulletin.packages} if latest else ()
            for key in expired(railway.legs, traffic, task.model.cancelled, standing, causes):
                await self._intake.store(Undone(key))

    async def _steps(self) -> None:
        run = self._run
        if run.railway.state.step == 0:
            if absent := await self._roster.absent(self._jobs(), _GATHER_S):
                log.warning("starting without some services", absent=absent)
            self._clock = self._set_clock()
        if run.step_inputs:
            await self._step(run.step_inputs.now)
        while True:
            await self._change_day()
            now = self._now()
            await self._take_scenario(now)
            await self._expire_decisions()
            inputs, ledger = run.railway.state.inputs, run.railway.ledger
            bulletin = await self._step(now)
            if run.railway.ledger is not ledger:
                await asyncio.to_thread(_index_names, run.railway)
            await self._journal.checkpoint_if_due(run)
            if run.railway.state.inputs == (bulletin.inputs if bulletin else inputs):
                await self._pause(now, bulletin.areas_missing if bulletin else ())

    async def _step(self, now: int) -> Bulletin | None:
        """A step that fails must not end the service: its cause could then never be withdrawn."""
        try:
            edition = await self._runner.step(self._run, now, self._clock)
        except ServiceError:
            raise
        except Exception:
            log.exception("step failed", step=self._run.railway.state.step)
            STEPS.labels("failed").inc()
            self._run.step_inputs = None
            self._service.post(None)
            return None
        self._service.post("active")
        return edition.bulletin

    async def _pause(self, now: int, areas_missing: Sequence[str]) -> None:
        """Until the next minute, or news, or the return of the services that the plan lacked."""
        next_minute = (now // STEP_S + 1) * STEP_S + self._run.railway.legs.network.origin
        pause = (next_minute - self._clock.at(time.time())) / self._clock.speed
        self._intake.news.clear()
        waits = [asyncio.ensure_future(self._intake.news.wait())]
        if areas_missing:
            waits.append(asyncio.ensure_future(self._returned(areas_missing)))
        try:
            await asyncio.wait(waits, timeout=max(pause, 0), return_when=asyncio.FIRST_COMPLETED)
        finally:
            for wait in waits:
                wait.cancel()

    async def _returned(self, areas: Sequence[str]) -> Literal[True]:
        await asyncio.sleep(_RETRY_S)
        await self._roster.absent(self._jobs(areas), math.inf)
        return True

    def _jobs(self, areas: Sequence[str] = ()) -> list[tuple[str, str | None]]:
        railway = self._run.railway
        areas = areas or areas_at_work(railway.legs.network, railway.settings.method)
        return [("coordinator", None), *(("controller", area) for area in areas)]

    async def _change_day(self) -> None:
        """At midnight, go on with the next day's network. A day without service needs none."""
        run = self._run
        while time.monotonic() >= self._read_again_at:
            network = run.railway.legs.network
            date = network.date + dt.timedelta(days=self._days_without_service + 1)
            midnight = day_origin(date, network.timezone) - network.origin
            if self._now() < midnight:
                return
            if (following := await self._network_on(date)) is None:
                continue
            name = await objects.put_network(self._bus, await asyncio.to_thread(encode, following))
            async with self._journal.lock:
                traffic = run.railway.state.traffic
                now = max(midnight, traffic.now) if traffic else self._now()
                await self._journal.write(run, DayChanged(name, now))
                self._runner.task = None
                await asyncio.to_thread(_index_names, run.railway)
            if not run.whole:
                raise ServiceError("the bus lost the next day's network")
            self._days_without_service = 0
            log.info("day changed", date=str(date))
            await self._journal.checkpoint_if_due(run, force=True)

    async def _network_on(self, date: dt.date) -> Network | None:
        try:
            return await asyncio.to_thread(self._situation.network_on, date)
        except NoServiceError as error:
            log.warning("a day without service", date=str(date), reason=str(error))
            self._days_without_service += 1
        except (InputError, OSError) as error:
            log.error("can't read the next day's timetable", date=str(date), reason=str(error))
            self._read_again_at = time.monotonic() + _READ_AGAIN_S / self._clock.speed
        return None

    async def _latest(self, ask: Ask, subject: str) -> Edition | Refusal:
        return self._runner.latest or Refusal("there is no plan yet")

    async def _inputs(self, ask: Ask, subject: str) -> Inputs:
        ledger = self._run.railway.ledger
        return Inputs(tuple(ledger.standing()), tuple(ledger.book.decisions.values()))
