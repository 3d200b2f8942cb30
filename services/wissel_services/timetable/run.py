"""A run's state, kept equal to its journal: write first, then apply."""

import asyncio
import datetime as dt
import uuid
from dataclasses import dataclass
from importlib.metadata import version
from typing import Final

import structlog
from msgspec import structs

from wissel.bus import objects, streams
from wissel.bus.checkpoints import Checkpoint, Checkpoints
from wissel.bus.connection import Bus
from wissel.errors import InputError, InvalidPlanError, ServiceError
from wissel.formats.codec import MalformedError, decode, encode
from wissel.network.types import Network
from wissel.operation.journal import Accepted, Body, Closed, DayChanged, Entry, Opened, Started
from wissel.operation.railway import Railway, State, StepInputs
from wissel.operation.step_problem import without_controllers

_CHECKPOINT_STEPS: Final = 10
_CHECKPOINT_ENTRIES: Final = 500

log = structlog.get_logger()


@dataclass
class Run:
    id: str
    started: Started
    network: str
    railway: Railway
    position: int = 0
    step_inputs: StepInputs | None = None
    """The step that is open, if one is."""
    whole: bool = True
    """False if the bus has lost some of its entries. Then it can't be resumed."""


class Journal:
    """The only writer of a channel's journal. A write fails if anybody else has written."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self.run: Run | None = None
        self.previous: Run | None = None
        """The run before it, unless a checkpoint has been made since."""
        self.lock = asyncio.Lock()
        """Held from judging an input to applying it."""
        self.failed: asyncio.Future[ServiceError] = asyncio.Future()
        """After a failed write nobody knows what the journal holds, so it must be read again."""
        self._sequence = 0
        self._checkpoints = Checkpoints(bus)
        self._checkpointed = (0, 0)

    async def recover(self) -> None:
        """Read the newest checkpoint, and the entries after it."""
        bus, stream, subject = (
            self._bus,
            self._bus.subjects.journal_stream,
            self._bus.subjects.journal,
        )
        reached = await self._restore()
        self._sequence, _ = await streams.last(bus, stream, subject)
        if self.run and self._sequence < reached:
            self.run.whole, reached = False, 0
        async for self._sequence, message in streams.read(bus, stream, subject, reached):
            if self.run and self._sequence > reached + 1:
                self.run.whole = False
            reached = self._sequence
            try:
                await self._take_again(decode(message, Entry))
            except MalformedError as error:
                await bus.set_aside(subject, message, error)

    async def start(
        self, started: Started, network: Network | None = None, state: State | None = None
    ) -> Run:
        """Begin a new run. A replay gives the `state` from which its recording starts."""
        name = f"{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:6]}"
        started = structs.replace(started, release=version("wissel"))
        network = network or await self._network(started.network)
        if network is None:
            raise ServiceError(f"the bus doesn't have {started.network}")
        await self._store(Entry(name, 0, started))
        return await self._begin(name, started, network, state)

    async def write(self, run: Run, body: Body) -> None:
        """Store an entry and apply it. A Closed entry's plan has been adopted already."""
        await self._store(Entry(run.id, run.position, body))
        await self._apply(run, body)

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
        try:
            await self._checkpoints.put(data)
        except ServiceError as error:
            log.warning("checkpoint not stored", reason=str(error))
        else:
            self._checkpointed, self.previous = (checkpoint.state.step, checkpoint.position), None

    async def _store(self, entry: Entry) -> None:
        if self.failed.done():
            raise ServiceError("the timetable service is recovering")
        subject, stream = self._bus.subjects.journal, self._bus.subjects.journal_stream
        try:
            self._sequence = await streams.append(
                self._bus, subject, encode(entry), after=self._sequence, stream=stream
            )
        except ServiceError as error:
            self.failed.set_result(error)
            raise

    async def _take_again(self, entry: Entry) -> None:
        body, run = entry.body, self.run
        if run is None or run.id != entry.run:
            if isinstance(body, Started) and (network := await self._network(body.network)):
                await self._begin(entry.run, body, network)
            elif run and isinstance(body, Started):
                run.whole = False
        elif entry.position > run.position:
            run.whole = False
        elif entry.position == run.position:
            if isinstance(body, Closed) and run.step_inputs:
                await asyncio.to_thread(_adopt_again, run.railway, run.step_inputs, body)
            await self._apply(run, body)

    async def _apply(self, run: Run, body: Body) -> None:
        run.position += 1
        if isinstance(body, Accepted):
            try:
                run.railway.apply(body.input)
            except InputError as error:
                log.error("a stored input doesn't fit the network", reason=str(error))
        elif isinstance(body, Opened):
            # On a large network, taking in an added train would hold up the event loop.
            run.step_inputs = await asyncio.to_thread(run.railway.open, body.now)
        elif isinstance(body, Closed):
            run.step_inputs = None
        elif isinstance(body, DayChanged):
            run.step_inputs = None
            if network := await self._network(body.network):
                await asyncio.to_thread(run.railway.change_day, network, body.now)
                run.network = body.network
            else:
                run.whole = False

    async def _begin(
        self, name: str, started: Started, network: Network, state: State | None = None
    ) -> Run:
        railway = await asyncio.to_thread(Railway, network, started.settings, state)
        self.previous, self.run = self.run, Run(name, started, started.network, railway, position=1)
        self._checkpointed = (-_CHECKPOINT_STEPS, 0)
        return self.run

    async def _network(self, name: str) -> Network | None:
        data = await objects.get(self._bus, name)
        return None if data is None else await asyncio.to_thread(decode, data, Network)

    async def _restore(self) -> int:
        """Load the checkpoint, and return the sequence number that it reaches."""
        saved, _ = await self._checkpoints.newest() or (None, b"")
        try:
            if saved is None or (network := await self._network(saved.network)) is None:
                return 0
            railway = await asyncio.to_thread(Railway, network, saved.started.settings, saved.state)
        except InputError as error:
            log.error("the checkpoint can't be used", reason=str(error))
            return 0
        self.run = Run(saved.run, saved.started, saved.network, railway, saved.position)
        self._checkpointed = (saved.state.step, saved.position)
        return saved.sequence


def _adopt_again(railway: Railway, step_inputs: StepInputs, closed: Closed) -> None:
    task = railway.prepare(step_inputs)
    try:
        railway.adopt(task, closed.outcome)
    except InvalidPlanError:
        # A later release may model the step differently. The inputs stand; the plan is made anew.
        log.warning("a stored plan no longer fits its step", step=closed.step)
        railway.adopt(task, without_controllers(task, railway.settings.method))
