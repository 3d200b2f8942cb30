"""Starting the timetable service."""

import asyncio
import ctypes
import platform
from typing import Final

import structlog

from wissel import solvers
from wissel.api.situation import Situation
from wissel.bus import streams
from wissel.bus.roster import Roster
from wissel.errors import ServiceError
from wissel_services.service import Placement, Service
from wissel_services.timetable.driven import Driven
from wissel_services.timetable.live import Live, Operation
from wissel_services.timetable.realtime import POLLS
from wissel_services.timetable.snapshots import UNKNOWN
from wissel_services.timetable.step_runner import STEPS

_M_ARENA_MAX: Final = -8

log = structlog.get_logger()


def serve(placement: Placement, situation: Situation, operation: Operation) -> None:
    service = Service("timetable", placement)
    roster = Roster(service.bus)
    _start_counters()
    _share_one_heap()

    async def make_streams() -> None:
        try:
            await streams.create_streams(service.bus, operation.replicas)
        except ServiceError as error:
            log.warning("waiting for JetStream", reason=str(error))
            await asyncio.sleep(0.5)

    async def term(fence: int) -> None:
        await Live(service, situation, operation, roster).work()

    async def work() -> None:
        async with roster.listening():
            await asyncio.to_thread(solvers.warm_up)
            await service.lead(term, make_streams=make_streams)

    service.run(work)


def _share_one_heap() -> None:
    """Let every thread use the memory that another has freed.

    glibc gives each thread a heap of its own. Any thread may get to read the feed at midnight, so
    one after another they would all keep the memory for that.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _start_counters() -> None:
    """Show every count as zero. Prometheus sees no increase in a count that first appears as 1."""
    for counter, labels in {
        STEPS: ("full", "partial", "failed"),
        POLLS: ("applied", "stale", "failed"),
        UNKNOWN: ("trip", "stop"),
    }.items():
        for label in labels:
            counter.labels(label)


def serve_driven(placement: Placement) -> None:
    service = Service("timetable", placement)

    async def work() -> None:
        await asyncio.to_thread(solvers.warm_up)
        await service.lead(Driven(service).work)

    service.run(work)
