"""The one place that speaks to nats-py's core client."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager, suppress
from typing import Final, TypeVar

import nats.errors
import nats.js.errors
import structlog
from msgspec import Struct
from nats.aio.client import Client
from nats.aio.msg import Msg
from prometheus_client import Counter, Gauge

from wissel.bus.address import Address
from wissel.bus.frames import Assembler, frames
from wissel.bus.signals import Refusal, Rejected
from wissel.bus.subjects import INBOX, Subjects
from wissel.errors import InputError, ServiceError
from wissel.formats.codec import MalformedError, decode, encode

T = TypeVar("T", bound=Struct)

_MAX_HANDLERS: Final = 64
"""How many messages of a concurrent subscription may be handled at once. More are dropped."""
_IMPATIENT_S: Final = 5.0
LEAST_SERVER: Final = (2, 10)
"""An older server can't be told to sync each write, so a power cut could lose accepted inputs."""
_RESETS: Final = (ConnectionResetError, BrokenPipeError)
"""A server that refuses a client also hangs up. These errors are that, and hide the real reason."""

REJECTIONS = Counter("wissel_rejections", "Messages and inputs that were refused.", ["reason"])
_BYTES = Counter("wissel_bus_bytes", "Payload bytes, JetStream's aside.", ["direction"])
_LARGEST = Gauge("wissel_bus_largest_frame_bytes", "The largest payload sent, JetStream's too.")

log = structlog.get_logger()


class NobodyListensError(ServiceError):
    """A request that no service subscribes to."""


class NoStreamError(ServiceError):
    """A stream that doesn't exist, or has no leader just now."""


@contextmanager
def bus_errors(doing: str) -> Iterator[None]:
    """Turn every failure of the bus into a ServiceError that says what we were `doing`."""
    try:
        yield
    except nats.errors.NoRespondersError:
        raise NobodyListensError(f"{doing}: nobody is listening") from None
    except (nats.js.errors.NoStreamResponseError, nats.js.errors.NotFoundError):
        raise NoStreamError(f"{doing}: the stream is not there") from None
    except (nats.errors.Error, TimeoutError, OSError) as error:
        raise ServiceError(f"{doing}: {str(error) or 'no answer in time'}") from error


class Bus:
    """A connection that reconnects for ever, and carries typed messages of any size."""

    def __init__(self, subjects: Subjects, identity: str) -> None:
        self.subjects, self.identity = subjects, identity
        self._client = Client()
        self.jetstream = self._client.jetstream(timeout=2)
        self.closed = asyncio.Event()
        self._errors: asyncio.Queue[Exception] = asyncio.Queue(maxsize=16)
        self._last_error = ""
        self._refused = False
        self._largest = 0
        for reason in ("malformed", "invalid", "busy", "overflow"):
            REJECTIONS.labels(reason)
        for direction in ("sent", "received"):
            _BYTES.labels(direction)

    @property
    def is_connected(self) -> bool:
        return bool(self._client.is_connected)

    async def connect(self, address: Address, *, patient: bool) -> None:
        """Connect to the bus.

        A `patient` caller, such as a service, waits until a server is there. Any other gets
        ServiceError once every server has refused, or after a few seconds. A server that is too
        old gives InputError.
        """
        options = address.client_options()
        connecting = asyncio.ensure_future(
            self._client.connect(
                **options,
                name=f"wissel {self.identity}",
                error_cb=self._on_error,
                closed_cb=self._on_closed,
                max_reconnect_attempts=-1,
                reconnect_time_wait=0.25,  # type: ignore[arg-type]
                ping_interval=2,
                max_outstanding_pings=2,
            )
        )
        failing = asyncio.ensure_future(self._failures(len(options["servers"])))
        try:
            waits = [connecting] if patient else [connecting, failing]
            timeout = None if patient else _IMPATIENT_S
            await asyncio.wait(waits, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
            if not connecting.done():
                raise ServiceError(f"can't reach NATS at {address}: {self._last_error or 'silent'}")
            with bus_errors(f"can't reach NATS at {address}"):
                connecting.result()
        finally:
            connecting.cancel()
            failing.cancel()
        found = self._client.connected_server_version
        if (found.major, found.minor) < LEAST_SERVER:
            await self.close()
            raise InputError(
                f"the NATS server at {address} has version {found.major}.{found.minor}; "
                f"Wissel needs {'.'.join(map(str, LEAST_SERVER))} or later"
            )

    async def close(self) -> None:
        with suppress(ServiceError), bus_errors("flushing"):
            if self.is_connected:
                await self._client.flush(timeout=1)
        with suppress(ServiceError), bus_errors("closing"):
            async with asyncio.timeout(1):
                await self._client.close()

    async def send(self, subject: str, data: bytes, reply: str = "") -> None:
        if not self.is_connected:
            raise ServiceError("the connection to NATS is down")
        parts = frames(data)
        with bus_errors(f"publishing on {subject}"):
            for index, (payload, headers) in enumerate(parts, start=1):
                self.note_size(payload)
                _BYTES.labels("sent").inc(len(payload))
                last = index == len(parts)
                await self._client.publish(subject, payload, reply if last else "", headers)

    async def publish(self, subject: str, message: Struct) -> None:
        await self.send(subject, encode(message))

    async def call(self, subject: str, data: bytes, timeout: float) -> bytes:
        """Send a request and return the reply, both as bytes."""
        with bus_errors(f"asking on {subject}"):
            replies = await self._client.subscribe(self._client.new_inbox())
            try:
                async with asyncio.timeout(timeout):
                    await self.send(subject, data, replies.subject)
                    assembler = Assembler()
                    while True:
                        message = await replies.next_msg(timeout=None)
                        if message.headers and message.headers.get("Status") == "503":
                            raise nats.errors.NoRespondersError
                        if (whole := assembler.add(message.data, message.headers)) is not None:
                            return whole
            finally:
                with suppress(nats.errors.Error):
                    await replies.unsubscribe()

    async def request(self, subject: str, message: Struct, kind: type[T], timeout: float) -> T:
        data = await self.call(subject, encode(message), timeout)
        try:
            return decode(data, kind)
        except MalformedError as error:
            try:
                refusal = decode(data, Refusal)
            except MalformedError:
                await self.set_aside(subject, data, error)
                raise ServiceError(f"the reply on {subject} is {error}") from None
        raise (InputError if refusal.bad_input else ServiceError)(refusal.error)

    @asynccontextmanager
    async def listening(
        self,
        subject: str,
        handle: Callable[[bytes, str], Awaitable[bytes | None]],
        *,
        concurrent: bool = False,
    ) -> AsyncIterator[None]:
        """Give each message's bytes and subject to `handle`, and send back what it returns.

        Messages are handled in order, unless `concurrent`. No message ends the subscription.
        """
        assembler = Assembler()
        running: set[asyncio.Task[None]] = set()

        async def receive(message: Msg) -> None:
            # The client hands over a backlog without a pause, which would starve a lease's renewal.
            await asyncio.sleep(0)
            _BYTES.labels("received").inc(len(message.data))
            try:
                data = assembler.add(message.data, message.headers)
            except MalformedError as error:
                return await self.set_aside(message.subject, message.data, error)
            if data is None:
                return None
            if not concurrent:
                return await self._answer(message, data, handle)
            if len(running) >= _MAX_HANDLERS:
                return REJECTIONS.labels("busy").inc()
            task = asyncio.create_task(self._answer(message, data, handle))
            running.add(task)
            return task.add_done_callback(running.discard)

        with bus_errors(f"subscribing to {subject}"):
            subscription = await self._client.subscribe(
                subject, cb=receive, pending_msgs_limit=20_000, pending_bytes_limit=2**27
            )
        try:
            yield
        finally:
            for task in running:
                task.cancel()
            with suppress(nats.errors.Error):
                await subscription.unsubscribe()

    def serving(
        self,
        subject: str,
        kind: type[T],
        handle: Callable[[T, str], Awaitable[Struct | None]],
        *,
        concurrent: bool = False,
    ) -> AbstractAsyncContextManager[None]:
        """As `listening`, for typed messages."""

        async def typed(data: bytes, subject: str) -> bytes | None:
            reply = await handle(decode(data, kind), subject)
            return None if reply is None else encode(reply)

        return self.listening(subject, typed, concurrent=concurrent)

    async def set_aside(self, subject: str, data: bytes, error: Exception) -> None:
        """Count a malformed message, and keep its beginning where an operator can read it."""
        REJECTIONS.labels("malformed").inc()
        log.warning("malformed message", subject=subject, reason=str(error)[:300])
        with suppress(ServiceError):
            rejected = Rejected(subject, str(error)[:300], data[:2048])
            await self.publish(self.subjects.rejected(self.identity), rejected)

    def note_size(self, payload: bytes) -> None:
        self._largest = max(self._largest, len(payload))
        _LARGEST.set(self._largest)

    async def _answer(
        self, message: Msg, data: bytes, handle: Callable[[bytes, str], Awaitable[bytes | None]]
    ) -> None:
        try:
            reply = await handle(data, message.subject)
        except MalformedError as error:
            await self.set_aside(message.subject, data, error)
            reply = encode(Refusal(str(error), bad_input=True))
        except (InputError, ServiceError) as error:
            log.warning("request failed", subject=message.subject, reason=str(error))
            reply = encode(Refusal(str(error), bad_input=isinstance(error, InputError)))
        except Exception as error:
            log.exception("request failed", subject=message.subject)
            await self.set_aside(message.subject, data, error)
            reply = encode(Refusal(f"the {self.identity} service failed on this request"))
        # Any other reply subject would let the sender publish with this service's permissions.
        if reply is not None and message.reply.startswith(f"{INBOX}."):
            with suppress(ServiceError):
                await self.send(message.reply, reply)

    async def _failures(self, count: int) -> None:
        while count:
            count -= not isinstance(await self._errors.get(), _RESETS)

    async def _on_error(self, error: Exception) -> None:
        """Log an error of the client. Denied permissions and dropped messages show only here."""
        if self._refused and isinstance(error, _RESETS):
            return
        self._refused = isinstance(error, nats.errors.Error) and not self.is_connected
        text = str(error) or type(error).__name__
        if isinstance(error, nats.errors.SlowConsumerError):
            REJECTIONS.labels("overflow").inc()
        if text != self._last_error:
            log.warning("bus error", reason=text)
        self._last_error = text
        with suppress(asyncio.QueueFull):
            self._errors.put_nowait(error)

    async def _on_closed(self) -> None:
        self.closed.set()


@asynccontextmanager
async def connected(address: Address, subjects: Subjects, identity: str) -> AsyncIterator[Bus]:
    """A connection for a command, which doesn't wait for a server that isn't there."""
    bus = Bus(subjects, identity)
    await bus.connect(address, patient=False)
    try:
        yield bus
    finally:
        await bus.close()
