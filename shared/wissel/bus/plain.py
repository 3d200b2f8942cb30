"""The subjects that any NATS client may use: a plain map, in JSON or msgpack, either way."""

import json
from collections.abc import Mapping
from typing import Any, Final

import msgpack

from wissel.bus.connection import Bus
from wissel.errors import ServiceError
from wissel.formats.codec import MalformedError, unpack

MAX_REQUEST_BYTES: Final = 16 * 1024


class RateLimitError(ServiceError):
    """A sender has sent more messages than the service takes."""


def is_msgpack(data: bytes) -> bool:
    """A msgpack map starts with one of these bytes; JSON never does."""
    return bool(data) and (0x80 <= data[0] <= 0x8F or data[0] in (0xDE, 0xDF))


def read_request(data: bytes) -> dict[Any, Any]:
    if len(data) > MAX_REQUEST_BYTES:
        raise MalformedError(f"a message is at most {MAX_REQUEST_BYTES} bytes")
    try:
        value = unpack(data) if is_msgpack(data) else json.loads(data)
    except (ValueError, RecursionError) as error:
        raise MalformedError(f"the message is neither JSON nor a msgpack map: {error}") from None
    if not isinstance(value, dict):
        raise MalformedError("the message must be one object, with the columns as its keys")
    return value


def write_reply(reply: Mapping[str, object], request: bytes) -> bytes:
    return bytes(msgpack.packb(reply)) if is_msgpack(request) else json.dumps(reply).encode()


def refusal(error: Exception, *, retry: bool = False) -> dict[str, object]:
    """`retry` says that the same message may be accepted later.

    A refusal for the sender's rate also has `rate_limited`.
    """
    text = str(error).encode(errors="replace").decode()
    return {
        "accepted": False,
        "error": text,
        "field": getattr(error, "field", None),
        "retry": retry,
    } | ({"rate_limited": True} if isinstance(error, RateLimitError) else {})


async def submit(
    bus: Bus, subject: str, request: Mapping[str, object] | bytes, timeout: float = 10
) -> dict[str, Any]:
    """Send a disturbance, a decision or a snapshot, and return the reply."""
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    data = await bus.call(subject, body, timeout)
    try:
        reply = read_request(data)
    except MalformedError as error:
        raise ServiceError(f"the reply on {subject} can't be read: {error}") from None
    if "accepted" not in reply:
        raise ServiceError("the timetable service failed on this request")
    return reply
