"""A user's view of a running system, for code that doesn't use asyncio."""

import asyncio
import json
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from typing import Any, Self, TypeAlias, TypeVar

from benchmarks.live_system import until
from wissel.bus import plain
from wissel.bus.address import Address
from wissel.bus.connection import connected
from wissel.bus.messages import Edition, Inputs
from wissel.bus.signals import Ask
from wissel.bus.subjects import Subjects
from wissel.errors import ServiceError
from wissel_services.service import configure_logs

T = TypeVar("T")
Message: TypeAlias = dict[str, Any]


class Client:
    """A context that sends disturbances and hears advice, on a thread of its own.

    It waits `patience_s` for a verdict or a plan, and then raises TimeoutError.
    """

    def __init__(self, url: str, patience_s: float = 90) -> None:
        self._url, self.patience_s = url, patience_s
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._loop = asyncio.new_event_loop()
        self._stack, self._ended = AsyncExitStack(), asyncio.Event()
        self.heard: list[Message] = []
        """Each announcement, with the monotonic time of its arrival as `heard`."""

    def __enter__(self) -> Self:
        configure_logs("error")
        self._thread.start()
        opening = connected(Address(self._url), Subjects(), "client")
        self.bus = self.run(self._stack.enter_async_context(opening))
        self.listen(self.bus.subjects.advice, self._hear)
        return self

    def __exit__(self, *error: object) -> None:
        self.run(self._stack.aclose())
        self._loop.call_soon_threadsafe(self._ended.set)
        self._thread.join()

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def listen(self, subject: str, hear: Callable[[bytes, str], None]) -> None:
        async def handle(data: bytes, subject: str) -> None:
            hear(data, subject)

        self.run(self._stack.enter_async_context(self.bus.listening(subject, handle)))

    def disturb(self, **columns: object) -> Message:
        """The verdict. The message is sent again until one comes."""
        return self._insist(self.bus.subjects.disturb, columns)

    def decide(self, **fields: object) -> Message:
        return self._insist(self.bus.subjects.decide, fields)

    def plan(self, condition: Callable[[Message], object], seconds: float = 0) -> Message:
        """The first announcement that meets the condition, whether heard already or not."""
        return until(lambda: next(filter(condition, self.heard), None), seconds or self.patience_s)

    def plan_with(self, reply: Message, seconds: float = 0) -> Message:
        """The first plan of all areas that has taken in an accepted input."""
        return self.plan(
            lambda plan: (
                plan["run"] == reply["run"]
                and plan["inputs"] >= reply["inputs"]
                and not plan["areas_missing"]
            ),
            seconds,
        )

    def edition(self) -> Edition:
        return self.run(self.bus.request(self.bus.subjects.ask_bulletin, Ask(), Edition, 30))

    def inputs(self) -> Inputs:
        return self.run(self.bus.request(self.bus.subjects.ask_inputs, Ask(), Inputs, 30))

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._ended.wait())

    def _hear(self, data: bytes, subject: str) -> None:
        self.heard.append(json.loads(data) | {"heard": time.monotonic()})

    def _insist(self, subject: str, request: Message) -> Message:
        def verdict() -> Message | None:
            with suppress(ServiceError):
                reply = self.run(plain.submit(self.bus, subject, request, timeout=2))
                return None if reply.get("retry") else reply
            return None

        return until(verdict, self.patience_s)
