"""What every service has: logs, a connection, health routes, heartbeats and a clean stop."""

import asyncio
import gc
import logging
import signal
import sys
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Final, Literal, TypeAlias

import structlog
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, Gauge, generate_latest

from wissel.bus.address import Address
from wissel.bus.connection import Bus, NoStreamError
from wissel.bus.lease import lead
from wissel.bus.roster import HEARTBEAT_S
from wissel.bus.signals import Heartbeat
from wissel.bus.streams import ConflictError
from wissel.bus.subjects import LIVE, Subjects, identity
from wissel.errors import InputError, ServiceError

State: TypeAlias = Literal["active", "standby"]

_COLLECT_S: Final = 60.0

_READY = Gauge("wissel_ready", "1 if /readyz would answer 200, else 0.", ["role"])

log = structlog.get_logger()


@dataclass(frozen=True)
class Placement:
    """Where a service runs: its bus and channel, and the address of its own HTTP routes."""

    address: Address
    host: str = "127.0.0.1"
    port: int = 0
    channel: str = LIVE
    log_level: str = "info"


_LOG_FIELDS: Final[list[structlog.typing.Processor]] = [
    structlog.processors.add_log_level,
    structlog.processors.TimeStamper(fmt="iso"),
    structlog.contextvars.merge_contextvars,
    structlog.processors.format_exc_info,
]


class _StandardError:
    """Drops what can't be written, so that a full disk under the log doesn't end a service."""

    def write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def flush(self) -> None:
        """Each write has been flushed."""


_LOG_FILE: Final[Any] = _StandardError()


def configure_logs(level: str) -> None:
    """One JSON object a line on standard error."""
    structlog.configure(
        processors=[*_LOG_FIELDS, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: structlog.WriteLogger(_LOG_FILE),
    )


def _log_libraries_alike() -> None:
    """Give other libraries' log records and Python's warnings the same JSON form."""
    handler, render = logging.StreamHandler(), structlog.processors.JSONRenderer()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(render, foreign_pre_chain=_LOG_FIELDS))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


async def _collect_garbage() -> None:
    """Free, every minute, the objects that only refer to each other.

    Python does that after a count of new objects, whatever their size. A network that has been
    replaced is a few very large ones, so it could stay for weeks.
    """
    while True:
        await asyncio.sleep(_COLLECT_S)
        if gc.isenabled():  # It isn't while a feed is read, when this would take long.
            gc.collect()


class Service:
    """One process in one role, with its bus connection and its HTTP routes.

    It counts as ready when it is connected and has posted a state, active or standby.
    """

    def __init__(self, role: str, placement: Placement, area: str | None = None) -> None:
        self.role, self._placement = role, placement
        self.bus = Bus(Subjects(placement.channel), identity(role, area))
        self.app = web.Application()
        self.on_stop: Callable[[], Awaitable[None]] | None = None
        """Awaited after SIGTERM, for up to five seconds, before the service's work is cancelled."""
        self._states: dict[str | None, State] = {}
        self._instance = uuid.uuid4().hex[:12]
        self._changed = asyncio.Event()
        self._leaders: list[asyncio.Task[Any]] = []

    def run(self, work: Callable[[], Awaitable[None]]) -> None:
        """Serve until SIGTERM or Ctrl-C."""
        configure_logs(self._placement.log_level)
        _log_libraries_alike()
        structlog.contextvars.bind_contextvars(role=self.role)
        _READY.labels(self.role).set_function(lambda: self.bus.is_connected and bool(self._states))
        asyncio.run(self._run(work))

    def post(self, state: State | None, area: str | None = None) -> None:
        """Set the state that heartbeats and `/readyz` report. None: it can't do its job now."""
        if state == self._states.get(area):
            return
        if state is None:
            del self._states[area]
        else:
            self._states[area] = state
        self._changed.set()

    async def lead(
        self,
        work: Callable[[int], Awaitable[None]],
        area: str | None = None,
        make_streams: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """Wait as a standby until the job's lease is free, and run `work` while holding it.

        `work` gets the lease's fencing token. `make_streams` is called if the streams are missing.
        """
        if self.bus.subjects.channel != LIVE:
            # A one-off run starts one of each service, and ends when one of them does.
            return await work(0)

        async def leading(fence: int) -> None:
            self.post(None, area)
            try:
                await work(fence)
            finally:
                self.post(None, area)

        async def on_setback(error: ServiceError) -> None:
            self.post("standby" if isinstance(error, ConflictError) else None, area)
            if make_streams and isinstance(error, NoStreamError):
                await make_streams()

        if task := asyncio.current_task():
            self._leaders.append(task)
        return await lead(self.bus, identity(self.role, area), leading, on_setback)

    async def _run(self, work: Callable[[], Awaitable[None]]) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        runner = await self._listen()
        jobs = (self._work(work), self._beat(), _collect_garbage(), self.bus.closed.wait())
        tasks = [asyncio.ensure_future(job) for job in (*jobs, stop.wait())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            if not stop.is_set():
                done.pop().result()
                raise ServiceError("the NATS server closed the connection for good")
            if self.on_stop:
                with suppress(ServiceError, TimeoutError):
                    await asyncio.wait_for(self.on_stop(), 5)
            log.info("stopping")
        finally:
            for task in tasks:
                task.cancel()
            # The leaders release their leases, and need the bus for that.
            await asyncio.wait({*tasks, *self._leaders}, timeout=2)
            await runner.cleanup()
            await self.bus.close()

    async def _work(self, work: Callable[[], Awaitable[None]]) -> None:
        await self.bus.connect(self._placement.address, patient=True)
        log.info("connected", nats=str(self._placement.address))
        await work()

    async def _beat(self) -> None:
        while True:
            self._changed.clear()
            for area, state in list(self._states.items()):
                subject = self.bus.subjects.health(identity(self.role, area))
                with suppress(ServiceError):
                    await self.bus.publish(
                        subject, Heartbeat(self.role, area, self._instance, state)
                    )
            with suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_S):
                    await self._changed.wait()

    async def _listen(self) -> web.AppRunner:
        self.app.router.add_get("/healthz", self._healthz)
        self.app.router.add_get("/readyz", self._readyz)
        self.app.router.add_get("/metrics", self._metrics)
        runner = web.AppRunner(self.app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        host, port = self._placement.host, self._placement.port
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            await runner.cleanup()
            raise InputError(f"can't listen on {host} port {port}: {error.strerror}") from None
        log.info("listening", host=host, port=runner.addresses[0][1])
        return runner

    async def _healthz(self, request: web.Request) -> web.Response:
        return web.json_response({"role": self.role})

    async def _readyz(self, request: web.Request) -> web.Response:
        if not self.bus.is_connected:
            state = "disconnected"
        elif not self._states:
            state = "starting"
        else:
            state = "active" if "active" in self._states.values() else "standby"
        ready = state in ("active", "standby")
        return web.json_response({"ready": ready, "state": state}, status=200 if ready else 503)

    async def _metrics(self, request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})
