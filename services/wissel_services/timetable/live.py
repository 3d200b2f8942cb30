"""The live timetable service: a step a minute, and at once when there is news."""

import asyncio
import datetime as dt
import math
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Final

import structlog

from wissel.bus import objects, streams
from wissel.bus.messages import Edition, Inputs
from wissel.bus.roster import Roster
from wissel.bus.signals import Ask, Refusal
from wissel.control.inputs import Disturbed
from wissel.control.journal import Accepted, Clock, DayChanged, Started
from wissel.control.settings import STEP_S
from wissel.errors import InputError
from wissel.formats.codec import encode
from wissel.network.types import day_origin
from wissel_services.service import Service
from wissel_services.situation import Situation
from wissel_services.timetable.intake import Intake
from wissel_services.timetable.realtime import Realtime, poll
from wissel_services.timetable.run import Journal, Run
from wissel_services.timetable.stepper import Stepper

_GATHER_S: Final = 10.0
"""How long a new run waits for the other services before its first step."""
_RETRY_S: Final = 1.5
"""After a plan that lacks an area, the next step comes this soon."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Operation:
    """How a live run is kept."""

    speed: float
    deadline_s: float
    replicas: int
    realtime: Realtime | None


class Live:
    """One term of office: from reading the journal until the lease or a write is lost."""

    def __init__(
        self, service: Service, situation: Situation, operation: Operation, roster: Roster
    ) -> None:
        self._service, self._bus, self._roster = service, service.bus, roster
        self._situation, self._operation = situation, operation
        self._journal = Journal(service.bus)
        self._stepper = Stepper(service.bus, self._journal, operation.deadline_s)
        self._real_time = not situation.at_given and operation.speed == 1
        self._days_without_service = 0

    async def work(self) -> None:
        self._service.post(None)
        await streams.create_streams(self._bus, self._operation.replicas)
        await self._journal.recover()
        self._run = await self._resume_or_start()
        self._clock = self._set_clock()
        self._intake = Intake(self._bus, self._journal, self._run, self._stepper, self._now)
        bus, subjects = self._bus, self._bus.subjects
        async with (
            bus.listening(subjects.disturb, self._intake.on_disturbance),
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
        reached = self._run.opening or railway.state.traffic
        start = railway.legs.network.origin + reached.now if reached else clock.time
        return Clock(start, time.time(), clock.speed)

    async def _resume_or_start(self) -> Run:
        situation, before = self._situation, self._journal.run
        fingerprint = f"{situation.fingerprint} {self._operation.speed}"
        if before and before.started.fingerprint == fingerprint:
            log.info("run resumed", run=before.id, step=before.railway.state.step)
            return before
        network = situation.network
        name = await objects.put_network(self._bus, await asyncio.to_thread(encode, network))
        wall = situation.loaded if self._real_time else time.time()
        clock = Clock(network.origin + situation.at, wall, self._operation.speed)
        started = Started(
            network=name, settings=situation.settings, clock=clock, fingerprint=fingerprint
        )
        run = await self._journal.start(started, network)
        log.info("run started", run=run.id, date=network.date.isoformat())
        if before and self._real_time:
            await self._inherit(before, run)
        return run

    async def _inherit(self, before: Run, run: Run) -> None:
        """A new feed or setting starts a new run, but the same trains are still late."""
        if abs(before.started.clock.at(time.time()) - run.started.clock.at(time.time())) < STEP_S:
            carried = before.railway.ledger.carried_over(run.railway.legs)
            for entry in carried.book.disturbances.values():
                await self._journal.write(run, Accepted(entry))

    async def _take_scenario(self, step_time: int) -> None:
        """Store the inputs from the command line that are due for a step at this time."""
        railway, situation = self._run.railway, self._situation
        clock = self._run.started.clock
        async with self._journal.lock:
            now = railway.legs.network.origin + step_time
            # What was due at the last step is stored. What came due since may be stored twice.
            last = railway.state.history[-1].time if railway.state.history else -math.inf
            for entry in situation.inputs:
                due = clock.time
                if isinstance(entry, Disturbed) and entry.disturbance.known_at:
                    due = entry.origin + entry.near
                if last < due <= now:
                    await self._intake.store(entry)

    async def _steps(self) -> None:
        run, news = self._run, self._intake.news
        if run.railway.state.step == 0:
            areas = run.railway.legs.network.areas
            jobs = [("coordinator", None), *(("controller", area) for area in areas)]
            if absent := await self._roster.absent(jobs, _GATHER_S):
                log.warning("starting without some services", absent=absent)
            self._clock = self._set_clock()
        while True:
            left_open = run.opening is not None
            if not left_open:
                await self._change_day()
            now = self._now()
            if not left_open:
                await self._take_scenario(now)
            news.clear()
            bulletin = (await self._stepper.step(run, now, self._clock)).bulletin
            await self._journal.checkpoint_if_due(run)
            next_minute = (bulletin.now // STEP_S + 1) * STEP_S + run.railway.legs.network.origin
            pause = (next_minute - self._clock.at(time.time())) / self._clock.speed
            with suppress(TimeoutError):
                soon = 0 if left_open else _RETRY_S if bulletin.areas_missing else pause
                async with asyncio.timeout(min(pause, soon)):
                    await news.wait()

    async def _change_day(self) -> None:
        """At midnight, go on with the next day's network. A day without service needs none."""
        run = self._run
        while True:
            network = run.railway.legs.network
            date = network.date + dt.timedelta(days=self._days_without_service + 1)
            midnight = day_origin(date, network.timezone) - network.origin
            if self._now() < midnight:
                return
            try:
                following = await asyncio.to_thread(self._situation.network_on, date)
            except InputError as error:
                log.error("no timetable for the day", date=str(date), reason=str(error))
                self._days_without_service += 1
                continue
            name = await objects.put_network(self._bus, await asyncio.to_thread(encode, following))
            async with self._journal.lock:
                traffic = run.railway.state.traffic
                now = max(midnight, traffic.now) if traffic else self._now()
                await self._journal.write(run, DayChanged(name, now))
                self._stepper.task = None
            self._days_without_service = 0
            log.info("day changed", date=str(date))
            await self._journal.checkpoint_if_due(run, force=True)

    async def _latest(self, ask: Ask, subject: str) -> Edition | Refusal:
        return self._stepper.latest or Refusal("there is no plan yet")

    async def _inputs(self, ask: Ask, subject: str) -> Inputs:
        ledger = self._run.railway.ledger
        return Inputs(tuple(ledger.standing()), tuple(ledger.book.decisions.values()))
