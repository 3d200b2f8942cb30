"""Who is at work, by their heartbeats."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager
from typing import Final, Literal

from wissel.bus.connection import Bus
from wissel.bus.signals import Heartbeat
from wissel.bus.subjects import ANY, LIVE, Subjects, identity

HEARTBEAT_S: Final = 1.0
_SILENT_S: Final = 3.5


class Roster:
    """Tracks which services of this channel are at work.

    With `deployed`, the live run's controllers count too, since they take turns for every channel.
    """

    def __init__(self, bus: Bus, *, deployed: bool = False) -> None:
        self._bus, self._deployed = bus, deployed
        self._heard: dict[tuple[str, str], tuple[float, Heartbeat]] = {}

    def listening(self) -> AbstractAsyncContextManager[None]:
        return self._bus.serving(Subjects(ANY).health(), Heartbeat, self._hear)

    def state(self, role: str, area: str | None = None) -> Literal["active", "standby", "silent"]:
        self._forget()
        states = {b.state for _, b in self._heard.values() if (b.role, b.area) == (role, area)}
        return "active" if "active" in states else "standby" if states else "silent"

    async def absent(self, jobs: Iterable[tuple[str, str | None]], timeout: float) -> list[str]:
        """Wait until each role and area has an active service. Name those that still have none."""
        jobs, end = list(jobs), time.monotonic() + timeout
        while True:
            absent = [job for job in jobs if self.state(*job) != "active"]
            if not absent or time.monotonic() > end:
                return [role if area is None else f"{role} of area {area}" for role, area in absent]
            await asyncio.sleep(0.05)

    async def _hear(self, beat: Heartbeat, subject: str) -> None:
        channel, who = Subjects.of(subject).channel, identity(beat.role, beat.area)
        deployed = self._deployed and channel == LIVE and beat.role == "controller"
        ours = deployed or channel == self._bus.subjects.channel
        if ours and subject == Subjects(channel).health(who):
            self._forget()
            self._heard[who, beat.instance] = (time.monotonic(), beat)

    def _forget(self) -> None:
        since = time.monotonic() - _SILENT_S
        self._heard = {key: heard for key, heard in self._heard.items() if heard[0] > since}
