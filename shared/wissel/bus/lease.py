"""One active service for each job; the others stand by.

A lease is the only message on its subject, in a stream that forgets messages after a few
seconds. Writing it succeeds only if there is none, or if it follows the writer's own. Sequence
numbers only rise, so the one that won the lease is a fencing token. A holder that stops writes
a last message which says so, and which anybody may follow.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Final

import structlog

from wissel.bus.connection import Bus
from wissel.bus.streams import LEASE_S, ConflictError, UnconfirmedError, append, last
from wissel.bus.subjects import LEASES_STREAM
from wissel.errors import ServiceError

_RENEW_S: Final = 1.0
_POLL_S: Final = 0.25
_LOOK_S: Final = 0.5
_LOOK_AGAIN_S: Final = 60.0
_RELEASED: Final = b"released"

log = structlog.get_logger()


class Lease:
    """One service's claim to one job."""

    def __init__(self, bus: Bus, job: str) -> None:
        self._bus, self._subject = bus, bus.subjects.lease(job)
        self._sequence, self._renewed = 0, 0.0
        self._look_at = 0.0

    async def win(self) -> int:
        """Take the lease if it is free, and return the fencing token. ConflictError if not."""
        try:
            await self._write(after=0)
        except ConflictError:
            if not (released := await self._release_to_follow()):
                raise
            await self._write(after=released)
        return self._sequence

    async def keep(self) -> None:
        """Keep renewing it. Return when another service has it, or when it may have run out."""
        pause = _RENEW_S
        while True:
            await asyncio.sleep(pause)
            if time.monotonic() - self._renewed > LEASE_S:
                return
            try:
                await self._write(after=self._sequence)
            except ConflictError:
                return
            except ServiceError:
                pause = _POLL_S
            else:
                pause = _RENEW_S

    async def release(self) -> None:
        """Let the next service have it now. If that fails, the lease runs out by itself."""
        with suppress(ServiceError):
            await append(self._bus, self._subject, _RELEASED, after=self._sequence, tries=1)

    async def _write(self, after: int) -> None:
        asked = time.monotonic()
        self._sequence = await append(
            self._bus, self._subject, b"", after=after, tries=2, stream=LEASES_STREAM
        )
        self._renewed = asked

    async def _release_to_follow(self) -> int:
        """The sequence number of the holder's release, or 0 if there is none."""
        if time.monotonic() < self._look_at:
            return 0
        try:
            async with asyncio.timeout(_LOOK_S):
                sequence, data = await last(self._bus, LEASES_STREAM, self._subject)
        except (ServiceError, TimeoutError):
            # A server whose permissions are from an earlier release refuses this by silence.
            self._look_at = time.monotonic() + _LOOK_AGAIN_S
            return 0
        return sequence if data == _RELEASED else 0


async def lead(
    bus: Bus,
    job: str,
    work: Callable[[int], Awaitable[None]],
    on_setback: Callable[[ServiceError], Awaitable[None]],
) -> None:
    """For ever: win the lease, and run `work` with the fencing token until it is lost.

    `on_setback` hears why the lease wasn't won (ConflictError: it is another's), or why the work
    must start over. When this is cancelled, the work ends and then the lease is released.
    """
    lease, unconfirmed = Lease(bus, job), False
    while True:
        try:
            fence = await lease.win()
        except ServiceError as error:
            if isinstance(error, UnconfirmedError) and not unconfirmed:
                log.warning("lease not stored", job=job, reason=str(error))
            unconfirmed = isinstance(error, UnconfirmedError)
            await on_setback(error)
            await asyncio.sleep(_POLL_S)
            continue
        log.info("lease won", job=job, fence=fence)
        working = asyncio.create_task(_keep_working(job, work, fence, on_setback))
        renewing = asyncio.create_task(lease.keep())
        try:
            done, _ = await asyncio.wait([working, renewing], return_when=asyncio.FIRST_COMPLETED)
        finally:
            lost = renewing.done()
            await asyncio.gather(_end(working), _end(renewing))
            if not lost:
                await lease.release()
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
