"""A GTFS-Realtime message from its bytes: binary, JSON or protobuf text, plain or gzipped."""

import re
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Any, Final, NamedTuple

from google.transit import gtfs_realtime_pb2 as realtime

from wissel.errors import InputError
from wissel.formats.realtime.binary import from_binary
from wissel.formats.realtime.limits import (
    MAX_SNAPSHOT_BYTES,
    MAX_STOP_UPDATES,
    check_size,
    past_limit,
)
from wissel.formats.realtime.textual import as_text, from_json, from_text

_GZIP: Final = b"\x1f\x8b"
_PEEK_BYTES: Final = 2**14
_MILLISECONDS: Final = 10**11
# A header (field 1) that begins with a version (field 1); this also fits a file that is cut off.
_BINARY = re.compile(rb"\x0a[\x80-\xff]?[\x00-\x7f]\x0a[\x01-\x08]\d")
_JSON = re.compile(r"\s*+\{")
_TEXT = re.compile(r"(?:\s|#[^\n]*+)*+(?:header|entity)\s*+:?\s*+[{<]")
_OTHER_ENTITIES: Final = {"vehicle": "vehicle position", "alert": "alert"}


class Message(NamedTuple):
    """What Wissel uses of a FeedMessage."""

    timestamp: int | None
    differential: bool
    updates: list[Any]
    """Its TripUpdates."""
    deleted: list[Any]
    """The TripUpdates of its deleted entities."""
    unknown_keys: list[str]
    """The keys in JSON that GTFS-Realtime doesn't have."""


def is_trip_updates(data: bytes) -> bool:
    """Whether the data is meant as GTFS-Realtime, rather than as a table."""
    if data.startswith(_GZIP):
        try:
            data = _inflater().decompress(data, _PEEK_BYTES)
        except zlib.error:
            return True
        if data.startswith(_GZIP) or not data:
            return True
    text = as_text(data[:_PEEK_BYTES])
    if _BINARY.match(data) or _JSON.match(text) or _TEXT.match(text):
        return True
    try:
        return bool(from_binary(data)[0].gtfs_realtime_version)
    except InputError:
        return False


def read_message(data: bytes) -> Message:
    """InputError if the data is damaged, past a limit, or has other entities but no TripUpdates."""
    check_size(data)
    # A server may compress a file that is gzipped already.
    for _ in range(2):
        data = _unpacked(data) if data.startswith(_GZIP) else data
    start = "" if _BINARY.match(data) else as_text(data[:_PEEK_BYTES])
    unknown: set[str] = set()
    if _JSON.match(start):
        header, entities = from_json(data, unknown)
    elif _TEXT.match(start):
        header, entities = from_text(data)
    else:
        header, entities = from_binary(data)
    if not header.gtfs_realtime_version:
        raise InputError("the snapshot is not GTFS-Realtime: it has no header with a version")
    updates, deleted = _trip_updates(entities)
    stamp = seconds(header.timestamp or max((one.timestamp for one in updates), default=0))
    if stamp >= _MILLISECONDS:
        raise InputError(f"the snapshot's timestamp {header.timestamp or stamp} is not a time")
    differential = header.incrementality == realtime.FeedHeader.DIFFERENTIAL
    return Message(stamp or None, differential, updates, deleted, sorted(unknown))


def seconds(time: int) -> int:
    """A POSIX time in seconds, also if it is given in milliseconds."""
    return time // 1000 if time >= _MILLISECONDS else time


def text_of(value: str | bytes) -> str:
    """A string field. Protobuf hands over bytes where it is not UTF-8."""
    return (value.decode(errors="replace") if isinstance(value, bytes) else value).strip()


def _trip_updates(entities: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    """The TripUpdates that stand, and those that are deleted."""
    # Copies are kept, so that whatever else an entity holds is freed at once.
    kept, others, stops = realtime.FeedMessage(), Counter[str](), 0
    for entity in entities:
        if not entity.HasField("trip_update"):
            kinds = [name for key, name in _OTHER_ENTITIES.items() if entity.HasField(key)]
            others.update(kinds)
            if kinds or not entity.is_deleted:
                continue
            # A deletion needs only the entity's id, for which most producers use the trip's.
            entity.trip_update.trip.trip_id = text_of(entity.id)
        stops += len(entity.trip_update.stop_time_update)
        if stops > MAX_STOP_UPDATES:
            raise past_limit(f"{MAX_STOP_UPDATES:,} stop time updates")
        kept.entity.add(is_deleted=entity.is_deleted).trip_update.CopyFrom(entity.trip_update)
    if others and not kept.entity:
        held = " and ".join(f"{count} {name}{'s' * (count > 1)}" for name, count in others.items())
        raise InputError(
            f"the snapshot holds {held} and no TripUpdates: give the operator's TripUpdates feed"
        )
    return (
        [entity.trip_update for entity in kept.entity if not entity.is_deleted],
        [entity.trip_update for entity in kept.entity if entity.is_deleted],
    )


def _inflater() -> "zlib._Decompress":
    return zlib.decompressobj(16 + zlib.MAX_WBITS)


def _unpacked(data: bytes) -> bytes:
    inflater = _inflater()
    try:
        unpacked = inflater.decompress(data, MAX_SNAPSHOT_BYTES + 1)
    except zlib.error:
        raise InputError("the snapshot's gzip data is damaged") from None
    if len(unpacked) > MAX_SNAPSHOT_BYTES:
        raise past_limit(f"{MAX_SNAPSHOT_BYTES >> 20} MB when it is unpacked")
    if not inflater.eof:
        raise InputError("the snapshot's gzip data is cut off")
    if inflater.unused_data.strip(b"\0\r\n"):
        raise InputError("the snapshot's gzip data is followed by more: give one snapshot")
    return unpacked
