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


async def lead(
    bus: Bus,
    job: str,
    work: Callable[[int], Awaitable[None]],
    on_setback: Callable[[ServiceError], Awaitable[None]],
) -> None:
    """For ever: win the lease, and run `work` with the fencing token until it is lost.

    `on_setback` hears why the lease wasn't won (ConflictError: it is another's), or why the work
    must start over.
    """
    subject = bus.subjects.lease(job)
    while True:
        asked = time.monotonic()
        try:
            fence = await append(bus, subject, b"", after=0, tries=2)
        except ServiceError as error:
            await on_setback(error)
            await asyncio.sleep(_POLL_S)
            continue
        log.info("lease won", job=job, fence=fence)
        working = asyncio.create_task(_keep_working(job, work, fence, on_setback))
        renewing = asyncio.create_task(_renew(bus, subject, fence, asked))
        try:
            done, _ = await asyncio.wait([working, renewing], return_when=asyncio.FIRST_COMPLETED)
        finally:
            await asyncio.gather(_end(working), _end(renewing))
        done.pop().result()
        log.warning("lease lost", job=job, fence=fence)


async def _end(task: "asyncio.Task[None]") -> None:
    """Cancel a task, repeatedly until it ends. One that is failing anyway can miss a request."""
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=0.05)


async def _keep_working(
    job: str,
    work: Callable[[int], Awaitable[None]],
    fence: int,
    on_setback: Callable[[ServiceError], Awaitable[None]],
) -> None:
    while True:
        try:
            await work(fence)
        except* ServiceError as errors:
            first = errors.exceptions[0]
            log.warning("starting over", job=job, reason=str(first))
            if isinstance(first, ServiceError):
                await on_setback(first)
        await asyncio.sleep(_POLL_S)


async def _renew(bus: Bus, subject: str, sequence: int, renewed: float) -> None:
    """Keep renewing a lease. Return when another service has it, or when it may have run out."""
    pause = _RENEW_S
    while True:
        await asyncio.sleep(pause)
        asked = time.monotonic()
        if asked - renewed > LEASE_S:
            return
        try:
            sequence = await append(bus, subject, b"", after=sequence, tries=2)
        except ConflictError:
            return
        except ServiceError:
            pause = _POLL_S
        else:
            renewed, pause = asked, _RENEW_S
