"""Messages that may arrive before or after the turn that needs them."""

import asyncio
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Mailbox(Generic[T]):
    """Keeps the latest messages by key. The first copy of each counts."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._held: dict[Hashable, T] = {}
        self._arrival = asyncio.Event()

    def put(self, key: Hashable, message: T) -> None:
        self._held.setdefault(key, message)
        if len(self._held) > self._capacity:
            del self._held[next(iter(self._held))]
        self._arrival.set()
        self._arrival = asyncio.Event()

    def peek(self, key: Hashable) -> T | None:
        return self._held.get(key)

    async def get(self, key: Hashable) -> T:
        while key not in self._held:
            await self._arrival.wait()
        return self._held[key]
