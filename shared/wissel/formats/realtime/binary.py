"""GTFS-Realtime in its usual, binary encoding."""

from collections.abc import Iterator
from typing import Any

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as realtime

from wissel.errors import InputError
from wissel.formats.realtime.limits import MAX_ENTITIES, MAX_ENTITY_BYTES, past_limit


def from_binary(data: bytes) -> tuple[Any, Iterator[Any]]:
    """The header, and the entities one at a time.

    Parsed at once, a message of tiny entities would take a hundred times its size in memory.
    """
    header, entities = realtime.FeedHeader(), []
    for count, (number, content) in enumerate(_fields(memoryview(data))):
        if count > MAX_ENTITIES:
            raise past_limit(f"{MAX_ENTITIES:,} entities")
        if len(content) > MAX_ENTITY_BYTES:
            raise past_limit(f"{MAX_ENTITY_BYTES >> 20} MB in one entity")
        if number == realtime.FeedMessage.HEADER_FIELD_NUMBER:
            _merged(header, content)
        elif number == realtime.FeedMessage.ENTITY_FIELD_NUMBER:
            entities.append(content)
    return header, (_merged(realtime.FeedEntity(), content) for content in entities)


def _damaged() -> InputError:
    return InputError("the snapshot is not GTFS-Realtime, or is damaged or cut off")


def _merged(message: Any, content: memoryview) -> Any:
    try:
        message.MergeFromString(bytes(content))
    except (DecodeError, UnicodeError):
        raise _damaged() from None
    return message


def _fields(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    """The number and the bytes of each of a protobuf message's own fields, unparsed."""
    at = 0
    while at < len(data):
        tag, at = _varint(data, at)
        # By wire type: a number, 8 bytes, bytes after their length, or 4 bytes.
        if tag & 7 in (0, 2):
            value, at = _varint(data, at)
            size = value if tag & 7 else 0
        else:
            size = {1: 8, 5: 4}.get(tag & 7, len(data))
        if at + size > len(data):
            raise _damaged()
        yield (tag >> 3 if tag & 7 == 2 else 0), data[at : at + size]
        at += size


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    """The number that starts at this offset, and the offset after it."""
    value = 0
    for index, byte in enumerate(data[at : at + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, at + index + 1
    raise _damaged()
