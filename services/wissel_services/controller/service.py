"""The controller service, which plans one area.

It receives the area's part of each step and its neighbours' boundary times. On each turn it sends
its orders to the coordinator, and its own boundary times to the neighbours.
"""

import asyncio
import os
import sys
import threading
import time
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from typing import Final, Generic, TypeVar

import structlog
from prometheus_client import Counter, Histogram

from wissel import solvers
from wissel.bus.messages import AreaPart, Attempt, BoundaryTimes, Report, TurnCall
from wissel.bus.signals import Noted
from wissel.bus.subjects import ANY, LIVE, REPLAY_ROOT, Subjects, token
from wissel.dmpc.parts import Part
from wissel.dmpc.turn import Boundary, Orders, Turn, take_turn
from wissel.errors import InputError, ServiceError
from wissel_services.service import Placement, Service

T = TypeVar("T")

_INPUT_WAIT_S: Final = 2.0
"""How long a turn waits for its part and boundary times, which NATS may deliver after the call."""
_MAX_TURNS: Final = 16
_THREAD: Final = "solver"

_TURN_SECONDS = Histogram("wissel_turn_seconds", "Processor time of a turn.", ["area"])
_FAILED = Counter("wissel_failed_turns", "Turns that could not be taken.", ["area"])

log = structlog.get_logger()


class Mailbox(Generic[T]):
    """Holds messages by key, since they may arrive before or after the turn that needs them.

    A repeated key is ignored. When the mailbox is full, the oldest message is dropped.
    """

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
        """The message with this key, as soon as it has arrived."""
        while key not in self._held:
            await self._arrival.wait()
        return self._held[key]


class _Desk:
    """The waiting messages, the running turns and the solver thread for one kind of work.

    A controller has one desk for the live run and one for replays, so that a replay can't hold up a
    live turn.
    """

    def __init__(self) -> None:
        self.parts: Mailbox[AreaPart] = Mailbox(8)
        self.newest_part = ("", 0)
        self.boundaries: Mailbox[Boundary] = Mailbox(512)
        self.running: dict[tuple[Attempt, int], asyncio.Task[None]] = {}
        self.reports: Mailbox[Report] = Mailbox(32)
        self.thread = ThreadPoolExecutor(1, _THREAD)

    def drop_older(self, attempt: Attempt) -> None:
        """Cancel this run's turns of earlier steps or coordinators, for which nobody waits now.

        A solver that has already started can't be interrupted, but its answer is dropped.
        """
        for (other, _), task in self.running.items():
            if other.run == attempt.run and (other.step, other.fence) < (
                attempt.step,
                attempt.fence,
            ):
                task.cancel()


class Controller:
    """Takes the turns of one area.

    A turn's result depends only on the messages for that turn. So a restart loses nothing, and
    taking a turn twice is harmless.
    """

    def __init__(self, service: Service, area: str) -> None:
        self._service, self._bus, self._area = service, service.bus, area
        self._live, self._other = _Desk(), _Desk()
        self._newest: Attempt | None = None
        _FAILED.labels(area)

    async def work(self, fence: int) -> None:
        bus, area = self._bus, self._area
        every = [Subjects(ANY), Subjects(ANY, REPLAY_ROOT)]
        async with AsyncExitStack() as stack:
            for served in every if bus.subjects.channel == LIVE else [bus.subjects]:
                for listening in (
                    bus.serving(served.part(area), AreaPart, self._on_part),
                    bus.serving(served.boundary(None, area), BoundaryTimes, self._on_boundary),
                    bus.serving(served.turn(area), TurnCall, self._on_turn),
                ):
                    await stack.enter_async_context(listening)
            self._service.post("active", area)
            await asyncio.Future()

    def _desk(self, subject: str) -> _Desk:
        return self._live if Subjects.of(subject) == Subjects(LIVE) else self._other

    async def _on_part(self, message: AreaPart, subject: str) -> None:
        desk = self._desk(subject)
        run, step = desk.newest_part
        # Late parts must not push the one that is needed out of the mailbox.
        if message.run != run or message.step > step:
            desk.newest_part = message.run, message.step
            desk.parts.put(desk.newest_part, message)

    async def _on_boundary(self, message: BoundaryTimes, subject: str) -> None:
        # The sender is known by the subject, which permissions guard, not by what it claims.
        key = (message.attempt, subject.split(".")[-2], message.boundary.round)
        self._desk(subject).boundaries.put(key, message.boundary)

    async def _on_turn(self, call: TurnCall, subject: str) -> Noted:
        """Acknowledge a call at once, and start the turn.

        A finished turn's report is sent again.
        """
        desk, attempt = self._desk(subject), call.attempt
        key, subjects = (attempt, call.turn.round), Subjects.of(subject)
        if desk is self._live:
            self._fence(attempt)
        if report := desk.reports.peek(key):
            await self._bus.publish(subjects.orders(self._area), report)
        elif key not in desk.running:
            desk.drop_older(attempt)
            if len(desk.running) >= _MAX_TURNS:
                raise ServiceError(f"the controller of area {self._area} is busy")
            desk.running[key] = asyncio.create_task(self._take(call, desk, subjects))
            desk.running[key].add_done_callback(lambda _: desk.running.pop(key))
        return Noted()

    def _fence(self, attempt: Attempt) -> None:
        """Refuse a call from a coordinator that has since been replaced."""
        newest = self._newest
        if newest and newest.run == attempt.run and attempt.fence < newest.fence:
            raise ServiceError("another coordinator has taken over")
        self._newest = attempt

    async def _take(self, call: TurnCall, desk: _Desk, subjects: Subjects) -> None:
        """Take a turn and report on it. A turn that fails is reported without orders."""
        attempt, turn = call.attempt, call.turn
        report = Report(attempt, turn.round, None)
        try:
            report = await self._solve(call, desk, subjects)
        except (InputError, ServiceError, TimeoutError) as error:
            reason = str(error) or "its part or a neighbour's times didn't arrive"
            log.warning("turn not taken", area=self._area, step=attempt.step, reason=reason)
        except Exception:
            log.exception("turn not taken", area=self._area, step=attempt.step)
        if report.orders is None:
            _FAILED.labels(self._area).inc()
        desk.reports.put((attempt, turn.round), report)
        try:
            await self._bus.publish(subjects.orders(self._area), report)
        except ServiceError as error:
            log.warning("orders not sent", area=self._area, step=attempt.step, reason=str(error))

    async def _solve(self, call: TurnCall, desk: _Desk, subjects: Subjects) -> Report:
        attempt, turn = call.attempt, call.turn
        async with asyncio.timeout(_INPUT_WAIT_S):
            given = await desk.parts.get((attempt.run, attempt.step))
            received = {
                source: await desk.boundaries.get((attempt, token(given.areas[source]), round_))
                for source, round_ in turn.needs.items()
            }
        orders, boundaries, seconds = await asyncio.get_running_loop().run_in_executor(
            desk.thread, _timed_turn, given.part, turn, received
        )
        _TURN_SECONDS.labels(self._area).observe(seconds)
        for target, boundary in boundaries.items():
            subject = subjects.boundary(self._area, given.areas[target])
            await self._bus.publish(subject, BoundaryTimes(attempt, boundary))
        return Report(attempt, turn.round, orders, seconds)


def _timed_turn(
    part: Part, turn: Turn, received: Mapping[int, Boundary]
) -> tuple[Orders, dict[int, Boundary], float]:
    began = time.thread_time()
    return *take_turn(part, turn, received), time.thread_time() - began


def serve(placement: Placement, areas: Sequence[str]) -> None:
    service = Service("controller", placement, areas[0])

    async def work() -> None:
        await asyncio.to_thread(solvers.warm_up)
        await asyncio.gather(
            *(service.lead(Controller(service, area).work, area) for area in dict.fromkeys(areas))
        )

    service.run(work)
    if any(thread.name.startswith(_THREAD) for thread in threading.enumerate()):
        # Python would wait for a turn that is still being solved, which may take minutes.
        sys.stderr.flush()
        os._exit(0)
