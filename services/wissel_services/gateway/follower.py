"""The newest plan, as the bus has it."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Final

import structlog

from wissel.bus import objects
from wissel.bus.connection import Bus
from wissel.bus.messages import Edition, Inputs
from wissel.bus.roster import Roster
from wissel.bus.signals import Ask
from wissel.errors import InputError, ServiceError
from wissel.formats.codec import decode
from wissel.network.added import with_trains
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel.operation.settings import STEP_S

_QUIET_S: Final = 3.0
"""Editions aren't stored, so after this much silence the gateway asks whether it missed one."""
_RETRY_S: Final = 0.25
_ASK_S: Final = 3.0
_OVERDUE_S: Final = 30.0
"""What a step may take, after it is due, before the last plan counts as stale."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Current:
    """An edition with its network."""

    edition: Edition
    legs: Legs
    _made: dict[str, asyncio.Future[bytes]] = field(default_factory=dict)

    async def once(self, name: str, make: Callable[[], bytes]) -> bytes:
        """What `make` gives, worked out off the event loop for the first who asks."""
        if name not in self._made:
            self._made[name] = asyncio.ensure_future(asyncio.to_thread(make))
        return await asyncio.shield(self._made[name])


def supersedes(edition: Edition, known: Edition | None) -> bool:
    return known is None or edition.run != known.run or edition.bulletin.step > known.bulletin.step


class Follower:
    """Hears each edition, and catches up after any restart: its own, a service's, the server's."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self.roster = Roster(bus)
        self.latest: Current | None = None
        self._wanted: Edition | None = None
        self._news = asyncio.Event()
        self._contact = 0.0
        self._arrived = asyncio.Event()

    @property
    def current(self) -> Current:
        if self.latest is None:
            raise ServiceError("there is no plan yet")
        return self.latest

    def age_s(self) -> float:
        return max(0.0, time.time() - self.current.edition.published)

    def staleness(self) -> str | None:
        """Why the plan can't be relied on, if so."""
        if not self._bus.is_connected:
            return "the gateway has lost its connection to the bus"
        unheard = time.monotonic() - self._contact > _QUIET_S
        if unheard and self.roster.state("timetable") != "active":
            return "the timetable service is not running"
        if self.age_s() > STEP_S / self.current.edition.clock.speed + _OVERDUE_S:
            return "the next plan is overdue"
        return None

    async def next_plan(self, timeout: float) -> None:
        """Wait for the next plan, but no longer than this."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await self._arrived.wait()

    async def inputs(self) -> Inputs:
        return await self._bus.request(self._bus.subjects.ask_inputs, Ask(), Inputs, _ASK_S)

    async def follow(self, on_plan: Callable[[], None]) -> None:
        bus = self._bus
        async with (
            self.roster.listening(),
            bus.serving(bus.subjects.bulletin, Edition, self._hear),
            asyncio.TaskGroup() as group,
        ):
            group.create_task(self._ask_when_quiet())
            while True:
                await self._news.wait()
                self._news.clear()
                if self._wanted and await self._adopt(self._wanted):
                    on_plan()

    async def _hear(self, edition: Edition, subject: str) -> None:
        self._contact = time.monotonic()
        if supersedes(edition, self._wanted):
            self._wanted = edition
            self._news.set()

    async def _ask_when_quiet(self) -> None:
        subject = self._bus.subjects.ask_bulletin
        while True:
            contact = self._contact
            if self._wanted is None or time.monotonic() - contact > _QUIET_S:
                with suppress(ServiceError, InputError):
                    edition = await self._bus.request(subject, Ask(), Edition, _ASK_S)
                    # One that was heard meanwhile may be of a newer run.
                    if self._contact == contact:
                        await self._hear(edition, subject)
            await asyncio.sleep(_RETRY_S)

    async def _adopt(self, edition: Edition) -> bool:
        try:
            legs = await self._legs_of(edition)
        except (ServiceError, InputError) as error:
            log.warning("no network for the plan", reason=str(error))
            await asyncio.sleep(1)
            self._news.set()
            return False
        self.latest = Current(edition, legs)
        self._arrived.set()
        self._arrived = asyncio.Event()
        return True

    async def _legs_of(self, edition: Edition) -> Legs:
        """The day's network, with the trains that have joined it."""
        known, added = self.latest, edition.bulletin.added
        same = known and known.edition.network == edition.network
        if known and same and added[: len(before := known.edition.bulletin.added)] == before:
            legs = known.legs
        else:
            data = await objects.get_network(self._bus, edition.network)
            legs = await asyncio.to_thread(lambda: Legs(decode(data, Network)))
        return await asyncio.to_thread(with_trains, legs, added) if added else legs
