"""Starting the timetable service."""

import asyncio

import structlog

from wissel import solvers
from wissel.bus import streams
from wissel.bus.roster import Roster
from wissel.errors import ServiceError
from wissel_services.service import Placement, Service
from wissel_services.situation import Situation
from wissel_services.timetable.driven import Driven
from wissel_services.timetable.live import Live, Operation

log = structlog.get_logger()


def serve(placement: Placement, situation: Situation, operation: Operation) -> None:
    service = Service("timetable", placement)

    async def work() -> None:
        roster = Roster(service.bus)
        async with roster.listening():
            await _create_streams(service, operation.replicas)
            await asyncio.to_thread(solvers.warm_up)
            await service.lead(lambda fence: Live(service, situation, operation, roster).work())

    service.run(work)


def serve_driven(placement: Placement) -> None:
    service = Service("timetable", placement)

    async def work() -> None:
        await asyncio.to_thread(solvers.warm_up)
        await service.lead(Driven(service).work)

    service.run(work)


async def _create_streams(service: Service, replicas: int) -> None:
    """Leases live in a stream too, so this comes before standing by."""
    while True:
        try:
            return await streams.create_streams(service.bus, replicas)
        except ServiceError as error:
            log.warning("waiting for JetStream", reason=str(error))
            await asyncio.sleep(1)
