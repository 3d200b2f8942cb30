"""Checkpoints, so that neither recovery nor a replay need begin at a run's start."""

import asyncio
from typing import Final

from msgspec import Struct

from wissel.bus import objects
from wissel.bus.connection import Bus
from wissel.formats.codec import MalformedError, decode
from wissel.operation.journal import Started
from wissel.operation.railway import State

_NAMES: Final = ("checkpoint-a", "checkpoint-b")


class Checkpoint(Struct, frozen=True, kw_only=True, eq=False):
    """A run between two steps."""

    run: str
    started: Started
    network: str
    position: int
    sequence: int
    """Of the journal's last message that it includes."""
    state: State


class Checkpoints:
    """Two are written in turn, since a write that is cut short can destroy what it replaces."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._newest = _NAMES[-1]

    async def newest(self) -> tuple[Checkpoint, bytes] | None:
        """The newest checkpoint and the bytes that it was stored as, if there is one."""
        found = {}
        for name in _NAMES:
            if data := await objects.get(self._bus, name):
                try:
                    found[name] = await asyncio.to_thread(decode, data, Checkpoint), data
                except MalformedError as error:
                    await self._bus.set_aside(name, data, error)
        if not found:
            return None
        self._newest = max(found, key=lambda name: found[name][0].sequence)
        return found[self._newest]

    async def put(self, data: bytes) -> None:
        name = next(name for name in _NAMES if name != self._newest)
        await objects.put(self._bus, name, data)
        self._newest = name
