"""One active service for each job; the others stand by.

A lease is the only message on its subject, in a stream that forgets messages after a few
seconds. Writing it succeeds only if there is none, or if it follows the writer's own. Sequence
numbers only rise, so the one that won the lease is a fencing token.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Final

import structlog

from wissel.bus.connection import Bus
from wissel.bus.streams import LEASE_S, ConflictError, append
from wissel.errors import ServiceError

_RENEW_S: Final = 1.0
_POLL_S: Final = 0.25

log = structlog.get_logger()


async def lead(bus: Bus, job: str, work: Callable[[int], Awaitable[None]]) -> None:
    """For ever: win the lease, and run `work` with the fencing token until it is lost."""
    subject = bus.subjects.lease(job)
    while True:
        asked = time.monotonic()
        try:
            fence = await append(bus, subject, b"", after=0, tries=1)
        except ServiceError:
            await asyncio.sleep(_POLL_S)
            continue
        log.info("lease won", job=job, fence=fence)
        async with asyncio.TaskGroup() as group:
            working = group.create_task(_keep_working(job, work, fence))
            await _renew(bus, subject, fence, asked)
            working.cancel()
        log.warning("lease lost", job=job, fence=fence)


async def _keep_working(job: str, work: Callable[[int], Awaitable[None]], fence: int) -> None:
    while True:
        try:
            await work(fence)
        except* ServiceError as errors:
            log.warning("starting over", job=job, reason=str(errors.exceptions[0]))
        await asyncio.sleep(_POLL_S)


async def _renew(bus: Bus, subject: str, sequence: int, renewed: float) -> None:
    """Return when the lease is another's, or may have run out."""
    pause = _RENEW_S
    while True:
        await asyncio.sleep(pause)
        asked = time.monotonic()
        try:
            sequence = await append(bus, subject, b"", after=sequence, tries=2)
        except ConflictError:
            return
        except ServiceError:
            if time.monotonic() - renewed > LEASE_S:
                return
            pause = _POLL_S
        else:
            renewed, pause = asked, _RENEW_S
