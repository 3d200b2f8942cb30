"""A run's state, kept equal to its journal: write first, then apply."""

import asyncio
import datetime as dt
import uuid
from dataclasses import dataclass
from typing import Final

import structlog
from msgspec import Struct

from wissel.bus import objects, streams
from wissel.bus.connection import Bus
from wissel.control.journal import Accepted, Body, Closed, DayChanged, Entry, Opened, Started
from wissel.control.railway import Opening, Railway, State
from wissel.control.task import without_controllers
from wissel.errors import InvalidPlanError, ServiceError
from wissel.formats.codec import MalformedError, decode, encode
from wissel.network.types import Network

_CHECKPOINT: Final = "checkpoint"
_CHECKPOINT_STEPS: Final = 10
_CHECKPOINT_ENTRIES: Final = 500

log = structlog.get_logger()


class Checkpoint(Struct, frozen=True, kw_only=True, eq=False):
    """A run between two steps, so that recovery needn't read its journal from the start."""

    run: str
    started: Started
    network: str
    position: int
    sequence: int
    state: State


@dataclass
class Run:
    id: str
    started: Started
    network: str
    railway: Railway
    position: int = 0
    opening: Opening | None = None
    """The step that is open, if one is."""


class Journal:
    """The only writer of a channel's journal. A write fails if anybody else has written."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self.run: Run | None = None
        self.lock = asyncio.Lock()
        """Held from judging an input to applying it."""
        self.failed: asyncio.Future[ServiceError] = asyncio.Future()
        """After a failed write nobody knows what the journal holds, so it must be read again."""
        self._sequence = 0
        self._checkpointed = (0, 0)

    async def recover(self) -> None:
        bus, subjects = self._bus, self._bus.subjects
        after = await self._restore()
        self._sequence, _ = await streams.last(bus, subjects.journal_stream, subjects.journal)
        async for message in streams.read(bus, subjects.journal_stream, after, self._sequence):
            try:
                entry = decode(message, Entry)
            except MalformedError as error:
                await bus.set_aside(subjects.journal, message, error)
                continue
            run = self.run
            follows = run and (run.id, run.position) == (entry.run, entry.position)
            if follows or isinstance(entry.body, Started):
                await self._apply(entry, replaying=True)

    async def start(self, started: Started, network: Network | None = None) -> Run:
        name = f"{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:6]}"
        await self._store(Entry(name, 0, started))
        self.run = await self._new_run(name, started, network)
        self._checkpointed = (-_CHECKPOINT_STEPS, 0)
        return self.run

    async def write(self, run: Run, body: Body) -> None:
        """Store an entry and apply it. A Closed entry's plan has been adopted already."""
        entry = Entry(run.id, run.position, body)
        await self._store(entry)
        await self._apply(entry, replaying=False)

    async def checkpoint_if_due(self, run: Run, *, force: bool = False) -> None:
        step, position = self._checkpointed
        due = run.railway.state.step - step >= _CHECKPOINT_STEPS
        if not (force or due or run.position - position >= _CHECKPOINT_ENTRIES):
            return
        async with self.lock:
            checkpoint = Checkpoint(
                run=run.id,
                started=run.started,
                network=run.network,
                position=run.position,
                sequence=self._sequence,
                state=run.railway.state,
            )
            data = await asyncio.to_thread(encode, checkpoint)
        await objects.put(self._bus, _CHECKPOINT, data)
        self._checkpointed = (checkpoint.state.step, checkpoint.position)

    async def _store(self, entry: Entry) -> None:
        if self.failed.done():
            raise ServiceError("the timetable service is recovering")
        try:
            self._sequence = await streams.append(
                self._bus, self._bus.subjects.journal, encode(entry), after=self._sequence
            )
        except ServiceError as error:
            self.failed.set_result(error)
            raise

    async def _apply(self, entry: Entry, *, replaying: bool) -> None:
        body, run = entry.body, self.run
        if isinstance(body, Started):
            self.run = await self._new_run(entry.run, body, None)
            return
        if run is None:
            raise ServiceError("the journal has no run")
        run.position += 1
        if isinstance(body, Accepted):
            run.railway.apply(body.input)
        elif isinstance(body, Opened):
            run.opening = run.railway.open(body.now)
        elif isinstance(body, DayChanged):
            network, run.network = await self._network(body.network), body.network
            await asyncio.to_thread(run.railway.change_day, network, body.now)
        else:
            if replaying and run.opening:
                await asyncio.to_thread(_adopt_again, run.railway, run.opening, body)
            run.opening = None

    async def _new_run(self, name: str, started: Started, network: Network | None) -> Run:
        network = network or await self._network(started.network)
        railway = await asyncio.to_thread(Railway, network, started.settings)
        return Run(name, started, started.network, railway, position=1)

    async def _network(self, name: str) -> Network:
        return await asyncio.to_thread(decode, await objects.get_network(self._bus, name), Network)

    async def _restore(self) -> int:
        """Load the checkpoint, and return the sequence number that it reaches."""
        data = await objects.get(self._bus, _CHECKPOINT)
        if data is None:
            return 0
        try:
            saved = decode(data, Checkpoint)
        except MalformedError as error:
            await self._bus.set_aside(_CHECKPOINT, data, error)
            return 0
        network = await self._network(saved.network)
        railway = await asyncio.to_thread(Railway, network, saved.started.settings, saved.state)
        self.run = Run(saved.run, saved.started, saved.network, railway, saved.position)
        self._checkpointed = (saved.state.step, saved.position)
        return saved.sequence


def _adopt_again(railway: Railway, opening: Opening, closed: Closed) -> None:
    task = railway.prepare(opening)
    try:
        railway.adopt(task, closed.outcome)
    except InvalidPlanError:
        # A later release may model the step differently. The inputs stand; the plan is made anew.
        log.warning("a stored plan no longer fits its step", step=closed.step)
        railway.adopt(task, without_controllers(task, railway.settings.method))
