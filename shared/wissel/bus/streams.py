"""The streams that JetStream keeps on disk: their limits, and writing to them exactly once."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Final

from nats.js import api
from nats.js.errors import APIError, NotFoundError, ServiceUnavailableError
from prometheus_client import Counter

from wissel.bus.connection import Bus, bus_errors
from wissel.bus.subjects import ANY, LEASES_STREAM, LIVE, REJECTED_STREAM, Subjects
from wissel.clock import DAY_S
from wissel.errors import ServiceError

LEASE_S: Final = 4.0
_MIB: Final = 2**20
_MAX_PAYLOAD: Final = _MIB - 4096
_WRONG_LAST_SEQUENCE: Final = (10071, 10164)
_NAME_IN_USE: Final = 10058
_STORE_FAILED: Final = 10077
_NO_SUCH_MESSAGE: Final = 10037

_UNCONFIRMED = Counter("wissel_unconfirmed_writes", "Writes that the NATS server didn't confirm.")


class ConflictError(ServiceError):
    """Somebody else wrote to the subject first."""


class UnconfirmedError(ServiceError):
    """A write that the server didn't confirm. A server with a full disk just stays silent."""


async def require_jetstream(bus: Bus) -> None:
    with bus_errors("asking about JetStream"):
        try:
            await bus.jetstream.account_info()
        except ServiceUnavailableError:
            raise ServiceError("the NATS server has no JetStream: start it with -js") from None


async def create_streams(bus: Bus, replicas: int) -> None:
    """Make what is missing. A stream that an operator has resized stays as it is."""
    own = bus.subjects
    with bus_errors("creating the streams"):
        with _unless_in_use():
            size = (256 if own.channel == LIVE else 128) * _MIB
            await bus.jetstream.create_object_store(own.bucket, max_bytes=size, replicas=replicas)
        for config in _streams(own):
            with _unless_in_use():
                await bus.jetstream.add_stream(config, num_replicas=replicas)


def _streams(own: Subjects) -> list[api.StreamConfig]:
    """A channel's streams, in the order in which they are made.

    The leases come last, so a service that holds a lease knows that the others exist.
    """

    def stream(name: str, subject: str, mib: int, age_s: float) -> api.StreamConfig:
        return api.StreamConfig(
            name=name,
            subjects=[subject],
            max_bytes=mib * _MIB,
            max_age=age_s,
            max_msgs_per_subject=1 if name == LEASES_STREAM else -1,
            duplicate_window=min(age_s or 120, 120),
        )

    if own.channel != LIVE:
        return [
            stream(own.plans_stream, own.plans, 8, DAY_S),
            stream(own.journal_stream, own.journal, 64, DAY_S),
        ]
    return [
        stream(own.plans_stream, own.plans, 32, 30 * DAY_S),
        # No age limit: a run that was stopped can be resumed however long after.
        stream(own.journal_stream, own.journal, 512, 0),
        stream(REJECTED_STREAM, Subjects(ANY).rejected(), 8, 30 * DAY_S),
        stream(LEASES_STREAM, Subjects(ANY).lease(), 1, LEASE_S),
    ]


@contextmanager
def _unless_in_use() -> Iterator[None]:
    try:
        yield
    except APIError as error:
        if error.err_code != _NAME_IN_USE:
            raise


async def delete_streams(bus: Bus) -> None:
    """Remove what one channel has stored."""
    own = bus.subjects
    with bus_errors("removing the streams"):
        for name in (own.plans_stream, own.journal_stream, f"OBJ_{own.bucket}"):
            with suppress(NotFoundError):
                await bus.jetstream.delete_stream(name)


async def append(
    bus: Bus, subject: str, data: bytes, *, after: int, tries: int = 3, stream: str = ""
) -> int:
    """Store a message if `after` is the subject's last sequence number, and return its own.

    A write that timed out may have been stored all the same, so each try has the same id. A server
    may refuse the repeat as out of sequence before it looks at the id. If the subject's `stream` is
    given, that is told from another's write.
    """
    if len(data) > _MAX_PAYLOAD:
        raise ServiceError(f"{len(data)} bytes are too many to store on {subject}")
    bus.note_size(data)
    headers = {
        api.Header.MSG_ID.value: uuid.uuid4().hex,
        api.Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(after),
    }
    for tries_left in reversed(range(tries)):
        try:
            return await _store(bus, subject, data, headers)
        except ConflictError:
            is_repeat = tries_left < tries - 1
            if stream and is_repeat and (own := await _last_if_own(bus, stream, subject, headers)):
                return own
            raise
        except ServiceError:
            if not tries_left:
                raise
        await asyncio.sleep(0.25)
    raise ValueError("at least one try is needed")


async def _last_if_own(bus: Bus, stream: str, subject: str, headers: dict[str, str]) -> int:
    """The sequence number of the subject's last message if it has the id in `headers`, else 0."""
    name = api.Header.MSG_ID.value
    with suppress(ServiceError), bus_errors(f"reading {subject}"):
        message = await bus.jetstream.get_last_msg(stream, subject)
        if (message.headers or {}).get(name) == headers[name]:
            return message.seq or 0
    return 0


async def _store(bus: Bus, subject: str, data: bytes, headers: dict[str, str]) -> int:
    if not bus.is_connected:
        raise ServiceError("the connection to NATS is down")
    with bus_errors(f"storing on {subject}"):
        try:
            return (await bus.jetstream.publish(subject, data, timeout=1.5, headers=headers)).seq
        except APIError as error:
            if error.err_code in _WRONG_LAST_SEQUENCE:
                raise ConflictError(f"another service wrote to {subject}") from None
            if error.err_code != _STORE_FAILED:
                raise
            reason = error.description
        except TimeoutError:
            reason = "no answer in time; if this lasts, the NATS server's disk may be full"
    _UNCONFIRMED.inc()
    raise UnconfirmedError(f"storing on {subject}: {reason}")


async def last(bus: Bus, stream: str, subject: str) -> tuple[int, bytes]:
    """A subject's last sequence number and message; 0 and nothing if it has none."""
    return await _get(bus.jetstream.get_last_msg(stream, subject), subject)


async def read(
    bus: Bus, stream: str, subject: str, after: int = 0
) -> AsyncIterator[tuple[int, bytes]]:
    """A subject's messages past a sequence number, each with its own, as far as they are kept."""
    while True:
        asking = bus.jetstream.get_msg(stream, after + 1, subject, next=True)
        after, data = await _get(asking, subject)
        if not after:
            return
        yield after, data


async def _get(asking: Awaitable[api.RawStreamMsg], subject: str) -> tuple[int, bytes]:
    with bus_errors(f"reading {subject}"):
        try:
            message = await asking
        except NotFoundError as error:
            if error.err_code != _NO_SUCH_MESSAGE:
                raise
            return 0, b""
    return message.seq or 0, message.data or b""


async def follow(
    bus: Bus,
    stream: str,
    consumer: str,
    handle: Callable[[bytes], Awaitable[None]],
    on_ready: Callable[[], None],
) -> None:
    """Give a durable consumer's messages to `handle`, in order, acknowledging each after it."""
    config = api.ConsumerConfig(
        ack_policy=api.AckPolicy.EXPLICIT,
        ack_wait=3,
        max_deliver=-1,  # giving up on a message would leave a gap for good
        max_ack_pending=1,
        inactive_threshold=7 * DAY_S,
    )
    with bus_errors(f"following {stream}"):
        jetstream = bus.jetstream
        await jetstream.add_consumer(stream, config, name=consumer, durable_name=consumer)
        subscription = await jetstream.pull_subscribe_bind(consumer, stream)
        try:
            on_ready()
            while True:
                try:
                    # Larger batches stall for their whole timeout with a message ready.
                    (message,) = await subscription.fetch(1, timeout=0.5)
                except TimeoutError:
                    await backlog(bus, stream, consumer)  # fails if the consumer is gone
                    continue
                await handle(message.data)
                await message.ack()
        finally:
            with suppress(ServiceError), bus_errors("unsubscribing"):
                await subscription.unsubscribe()


async def backlog(bus: Bus, stream: str, consumer: str) -> int:
    """How many messages a durable consumer has not acknowledged."""
    with bus_errors(f"asking about {stream}"):
        info = await bus.jetstream.consumer_info(stream, consumer)
    return (info.num_pending or 0) + (info.num_ack_pending or 0)
