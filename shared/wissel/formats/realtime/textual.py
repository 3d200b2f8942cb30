"""GTFS-Realtime as JSON, and in protobuf's text format."""

import codecs
import functools
import json
import re
from collections.abc import Iterator
from typing import Any, Final

from google.protobuf import json_format, text_format
from google.transit import gtfs_realtime_pb2 as realtime

from wissel.errors import InputError
from wissel.formats.realtime.limits import (
    MAX_TEXT_BLANKS,
    MAX_TEXT_BYTES,
    MAX_TEXT_MARKS,
    MAX_TEXT_OBJECTS,
    past_limit,
)

_MARKS: Final = b"[,:\"'\\\n"
_BLANKS = re.compile(rf"(?<!\s)\s{{{MAX_TEXT_BLANKS + 1}}}")


def as_text(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _checked_text(data: bytes) -> str:
    if len(data) > MAX_TEXT_BYTES:
        raise past_limit(f"{MAX_TEXT_BYTES >> 20} MB of JSON or text")
    if sum(map(data.count, b"{<")) > MAX_TEXT_OBJECTS:
        raise past_limit(f"{MAX_TEXT_OBJECTS:,} objects in JSON or text")
    if sum(map(data.count, _MARKS)) > MAX_TEXT_MARKS:
        raise past_limit(f"{MAX_TEXT_MARKS:,} punctuation marks and line ends")
    return as_text(data)


def from_text(data: bytes) -> tuple[Any, Iterator[Any]]:
    """The header and the entities of a message in protobuf's text format."""
    text, message = _checked_text(data), realtime.FeedMessage()
    if _BLANKS.search(text):
        raise past_limit(f"{MAX_TEXT_BLANKS:,} blanks in a row")
    try:
        text_format.Parse(text, message, allow_unknown_extension=True)
    except (text_format.ParseError, ValueError, RecursionError) as error:
        raise _invalid("protobuf text", error) from None
    return message.header, iter(message.entity)


def from_json(data: bytes, unknown: set[str]) -> tuple[Any, Iterator[Any]]:
    """The header and the entities. Keys that GTFS-Realtime doesn't have are added to `unknown`."""
    text, message = _checked_text(data), realtime.FeedMessage()
    try:
        json_format.ParseDict(_known(json.loads(text), message.DESCRIPTOR, unknown), message)
    except (json_format.ParseError, ValueError, OverflowError, RecursionError) as error:
        raise _invalid("JSON", error) from None
    return message.header, iter(message.entity)


def _invalid(encoding: str, error: BaseException) -> InputError:
    """Protobuf's messages quote the input, which may be long. Their two ends say most."""
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
    cause = cause if len(cause) <= 300 else f"{cause[:100]} ... {cause[-200:]}"
    printable = "".join(char if char.isprintable() else "?" for char in cause)
    return InputError(f"the snapshot is not valid GTFS-Realtime as {encoding}: {printable}")


def _known(value: Any, descriptor: Any, unknown: set[str]) -> Any:
    """A JSON object with protobuf's names for its keys. Other keys are moved to `unknown`."""
    if not isinstance(value, dict):
        raise ValueError(f"a {descriptor.name} must be an object")
    known, fields = {}, _fields_by_key(descriptor)
    for key, item in value.items():
        field = fields.get(key.replace("_", "").lower())
        if item is None or (field is None and item in ("", [], {})):
            continue
        if field is None:
            unknown.add(key)
        elif field.message_type is None:
            # Ids come as numbers too. And half a surrogate pair would crash protobuf's parser.
            if isinstance(item, str) or (field.type == field.TYPE_STRING and type(item) is int):
                item = str(item).encode(errors="replace").decode()
            known[field.name] = item
        elif isinstance(item, list):
            known[field.name] = [_known(each, field.message_type, unknown) for each in item]
        else:
            known[field.name] = _known(item, field.message_type, unknown)
    return known


@functools.cache
def _fields_by_key(descriptor: Any) -> dict[str, Any]:
    """Producers write `trip_id`, `tripId` or `TripId`."""
    return {field.name.replace("_", ""): field for field in descriptor.fields}
