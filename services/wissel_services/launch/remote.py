"""Steps through real services, on a channel of their own so that no live run notices."""

import asyncio
import itertools
import signal
import threading
import time
import uuid
from collections.abc import Coroutine, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any, Final, TypeVar

import structlog

from wissel.bus import objects, streams
from wissel.bus.address import Address
from wissel.bus.connection import Bus
from wissel.bus.messages import Drive, Edition
from wissel.bus.roster import Roster
from wissel.bus.subjects import Subjects
from wissel.errors import ServiceError
from wissel.formats.codec import encode
from wissel.network.types import Network
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.journal import Accepted, Clock, DayChanged, Started
from wissel.operation.railway import State
from wissel.operation.settings import Settings
from wissel_services.launch.processes import Children
from wissel_services.launch.server import data_folder, free_port, start_server
from wissel_services.launch.services import Launcher
from wissel_services.service import configure_logs
from wissel_services.timetable.driven import DEADLINE_S
from wissel_services.timetable.step_runner import areas_at_work

T = TypeVar("T")

_START_S: Final = 180.0
_DEPLOYED_S: Final = 5.0


class BusDispatch:
    """A Dispatch whose timetable service, coordinator and controllers are other processes."""

    def __init__(self, runner: asyncio.Runner, bus: Bus, children: Children) -> None:
        self._runner, self._bus, self._children = runner, bus, children
        self._step = 0
        self._areas: tuple[str, ...] = ()
        self._entries: list[Started | Accepted | DayChanged] = []
        self._state: State | None = None

    def begin(self, network: Network, settings: Settings, state: State | None = None) -> None:
        """Start a run, from its beginning or from `state`."""
        self._step, self._state = state.step if state else 0, state
        clock = Clock(network.origin, time.time())
        self._entries.append(Started(network=self._store(network), settings=settings, clock=clock))

    def accept(self, entry: Input) -> None:
        self._entries.append(Accepted(entry))

    def change_day(self, network: Network, now: int) -> None:
        self._entries.append(DayChanged(self._store(network), now))

    def step(
        self, now: int, inputs: Sequence[Input] = (), missed: Sequence[tuple[int, int]] = ()
    ) -> Bulletin:
        """Plan one step through the services, and return its bulletin.

        `missed` has the round and area of each turn to leave out, as a replay needs. If any other
        turn is missed, ServiceError is raised.
        """
        self._step += 1
        entries, self._entries = (*self._entries, *map(Accepted, inputs)), []
        state, self._state = self._state, None
        drive = Drive(step=self._step, now=now, entries=entries, missed=tuple(missed), state=state)
        asking = self._bus.request(self._bus.subjects.drive, drive, Edition, DEADLINE_S + 60)
        bulletin = self.wait_for(asking).bulletin
        excused = {name for index, name in enumerate(self._areas) for _, a in missed if a == index}
        if silent := [area for area in bulletin.areas_missing if area not in excused]:
            raise ServiceError(f"no answer from area {', '.join(silent)}")
        return bulletin

    def wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine and return its result. ServiceError as soon as a service dies."""

        async def watched() -> T:
            task = asyncio.create_task(work)
            try:
                while not (await asyncio.wait([task], timeout=0.2))[0]:
                    self._children.check()
                return task.result()
            finally:
                task.cancel()

        return self._runner.run(watched())

    def _store(self, network: Network) -> str:
        self._areas = network.areas
        return self.wait_for(objects.put_network(self._bus, encode(network)))


@contextmanager
def bus_dispatch(
    network: Network,
    settings: Settings,
    address: Address | None = None,
    *,
    data_dir: Path | None = None,
    deployed_controllers: bool = False,
    recorded: bool = True,
    later_networks: Iterable[Network] = (),
    state: State | None = None,
) -> Iterator[BusDispatch]:
    """Start the services, and a server if there is no `address`. All are gone afterwards."""
    channel = f"run-{uuid.uuid4().hex[:10]}"
    with ExitStack() as stack:
        # A replay may run inside a user's own program, whose logs must stay as they are.
        stack.callback(structlog.configure, **structlog.get_config())
        configure_logs("error")
        stack.enter_context(_sigterm_as_interrupt())
        folder = stack.enter_context(data_folder(data_dir))
        servers = stack.enter_context(Children())
        address = address or start_server(servers, folder, free_port(), durable=False)
        runner = stack.enter_context(asyncio.Runner())
        bus = runner.run(_connect(address, channel))
        stack.callback(lambda: runner.run(_leave(bus)))
        runner.run(streams.create_streams(bus, replicas=1))

        launcher = Launcher(stack.enter_context(Children()), address, channel, "error")
        dispatch = BusDispatch(runner, bus, launcher.children)
        networks = itertools.chain([network], later_networks)
        areas = sorted({area for one in networks for area in areas_at_work(one, settings.method)})
        controllers = [("controller", area) for area in areas]
        if deployed_controllers:
            dispatch.wait_for(_gather(Roster(bus, deployed=True), controllers, _DEPLOYED_S))
            controllers = []
        else:
            launcher.start_controllers(areas)
        launcher.start("timetable")
        launcher.start("coordinator")
        others = [("timetable", None), ("coordinator", None)]
        if recorded:
            launcher.start_recorder(folder)
            others.append(("recorder", None))
        dispatch.wait_for(_gather(Roster(bus), [*controllers, *others], _START_S))
        dispatch.begin(network, settings, state)
        yield dispatch


async def _connect(address: Address, channel: str) -> Bus:
    bus = Bus(Subjects(channel), "driver")
    await bus.connect(address, patient=False)
    return bus


async def _gather(roster: Roster, jobs: Sequence[tuple[str, str | None]], timeout: float) -> None:
    async with roster.listening():
        if absent := await roster.absent(jobs, timeout):
            raise ServiceError(f"not at work on the bus: the {', the '.join(absent)}")


async def _leave(bus: Bus) -> None:
    with suppress(ServiceError):
        await streams.delete_streams(bus)
    await bus.close()


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C, so that it too stops the services and removes their files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, frame: FrameType | None) -> None:
        # asyncio has a handler of its own while it runs. A background job has none at all.
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
