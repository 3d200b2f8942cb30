"""What JetStream keeps, each with its bounds, and writing to it exactly once."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from typing import Final

from nats.js import api
from nats.js.errors import APIError, NotFoundError

from wissel.bus.connection import Bus, bus_errors
from wissel.bus.subjects import ANY, LEASES_STREAM, REJECTED_STREAM, Subjects
from wissel.errors import ServiceError

LEASE_S: Final = 4.0
_MIB: Final = 2**20
_MONTH_S: Final = 30 * 86_400
_MAX_PAYLOAD: Final = _MIB - 4096
_WRONG_LAST_SEQUENCE: Final = (10071, 10164)
_NAME_IN_USE: Final = 10058
_NO_SUCH_MESSAGE: Final = 10037


class ConflictError(ServiceError):
    """Somebody else wrote to the subject first."""


async def create_streams(bus: Bus, replicas: int) -> None:
    """Make what is missing. A stream that an operator has resized stays as it is."""
    own, every = bus.subjects, Subjects(ANY)
    with bus_errors("creating the streams"):
        for name, subject, limits in (
            (LEASES_STREAM, every.lease(), api.StreamConfig(max_age=LEASE_S, max_bytes=_MIB)),
            (REJECTED_STREAM, every.rejected(), api.StreamConfig(max_bytes=8 * _MIB)),
            (own.plans_stream, own.plans, api.StreamConfig(max_bytes=32 * _MIB)),
            (own.journal_stream, own.journal, api.StreamConfig(max_bytes=512 * _MIB)),
        ):
            limits.max_age = limits.max_age or _MONTH_S
            limits.max_msgs_per_subject = 1 if name == LEASES_STREAM else -1
            limits.duplicate_window = min(limits.max_age, 120)
            try:
                await bus.jetstream.add_stream(
                    limits, name=name, subjects=[subject], num_replicas=replicas
                )
            except APIError as error:
                if error.err_code != _NAME_IN_USE:
                    raise
        try:
            await bus.jetstream.create_object_store(
                own.bucket, max_bytes=256 * _MIB, replicas=replicas
            )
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


async def append(bus: Bus, subject: str, data: bytes, *, after: int, tries: int = 3) -> int:
    """Store a message if `after` is the subject's last sequence number, and return its own.

    A write that timed out may have been stored all the same, so each try has the same id.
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
        except ServiceError as error:
            if isinstance(error, ConflictError) or not tries_left:
                raise
        await asyncio.sleep(0.25)
    raise ValueError("at least one try is needed")


async def _store(bus: Bus, subject: str, data: bytes, headers: dict[str, str]) -> int:
    if not bus.is_connected:
        raise ServiceError("the connection to NATS is down")
    with bus_errors(f"storing on {subject}"):
        try:
            return (await bus.jetstream.publish(subject, data, timeout=1.5, headers=headers)).seq
        except APIError as error:
            if error.err_code in _WRONG_LAST_SEQUENCE:
                raise ConflictError(f"another service wrote to {subject}") from None
            raise


async def last(bus: Bus, stream: str, subject: str) -> tuple[int, bytes]:
    """A subject's last sequence number and message; 0 and nothing if it has none."""
    with bus_errors(f"reading {subject}"):
        try:
            message = await bus.jetstream.get_last_msg(stream, subject)
        except NotFoundError as error:
            if error.err_code != _NO_SUCH_MESSAGE:
                raise
            return 0, b""
    return message.seq or 0, message.data or b""


async def read(bus: Bus, stream: str, after: int, until: int) -> AsyncIterator[bytes]:
    """A stream's messages between two sequence numbers, as far as it still has them."""
    with bus_errors(f"reading {stream}"):
        first = (await bus.jetstream.stream_info(stream)).state.first_seq
        for sequence in range(max(first, after + 1), until + 1):
            yield (await bus.jetstream.get_msg(stream, sequence)).data or b""


async def follow(
    bus: Bus, stream: str, consumer: str, handle: Callable[[bytes], Awaitable[None]]
) -> None:
    """Give a durable consumer's messages to `handle`, in order, acknowledging each after it."""
    config = api.ConsumerConfig(
        ack_policy=api.AckPolicy.EXPLICIT, ack_wait=3, max_deliver=1000, max_ack_pending=1
    )
    with bus_errors(f"following {stream}"):
        jetstream = bus.jetstream
        await jetstream.add_consumer(stream, config, name=consumer, durable_name=consumer)
        subscription = await jetstream.pull_subscribe_bind(consumer, stream)
        try:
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
