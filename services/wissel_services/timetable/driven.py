"""A timetable service without a clock: `plan --bus`, `simulate --bus` and replays drive it."""

import asyncio

from wissel.bus.messages import Drive, Edition
from wissel.errors import InputError
from wissel.operation.journal import Accepted, Started
from wissel_services.service import Service
from wissel_services.timetable.intake import pieces
from wissel_services.timetable.run import Journal
from wissel_services.timetable.step_runner import StepRunner

DEADLINE_S = 3600.0
"""Nobody waits on a platform for these plans, and a missed turn would change them."""


class Driven:
    def __init__(self, service: Service) -> None:
        self._service, self._bus = service, service.bus
        self._journal = Journal(service.bus)
        self._runner = StepRunner(service.bus, self._journal, DEADLINE_S)

    async def work(self, fence: int) -> None:
        async with self._bus.serving(self._bus.subjects.drive, Drive, self._on_drive):
            self._service.post("active")
            await asyncio.Future()

    async def _on_drive(self, drive: Drive, subject: str) -> Edition:
        journal, latest = self._journal, self._runner.latest
        if latest and latest.bulletin.step == drive.step:
            return latest
        for body in drive.entries:
            if isinstance(body, Started):
                await journal.start(body, state=drive.state)
            elif journal.run and isinstance(body, Accepted):
                for piece in pieces(body.input):
                    await journal.write(journal.run, Accepted(piece))
            elif journal.run:
                await journal.write(journal.run, body)
        run = journal.run
        if run is None or run.railway.state.step + 1 != drive.step:
            raise InputError(f"step {drive.step} is out of order")
        return await self._runner.step(run, drive.now, run.started.clock, drive.missed)
