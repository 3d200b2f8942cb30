"""How large a GTFS-Realtime snapshot may be."""

from typing import Final

from wissel.errors import InputError

MAX_SNAPSHOT_BYTES: Final = 64 * 2**20
"""Packed, and also unpacked."""
MAX_ENTITY_BYTES: Final = 2**20
MAX_ENTITIES: Final = 200_000
MAX_STOP_UPDATES: Final = 3_000_000
MAX_TEXT_BYTES: Final = 16 * 2**20
MAX_TEXT_OBJECTS: Final = 400_000
MAX_TEXT_MARKS: Final = 2_000_000
"""Brackets, commas, colons, quotes, backslashes and line ends. Memory grows with these."""
MAX_TEXT_BLANKS: Final = 10_000
"""In a row. Protobuf's text parser takes a hundred bytes of memory for each."""


def check_size(data: bytes) -> None:
    if len(data) > MAX_SNAPSHOT_BYTES:
        raise InputError(f"the snapshot is larger than {MAX_SNAPSHOT_BYTES >> 20} MB, the limit")


def past_limit(limit: str) -> InputError:
    return InputError(f"the snapshot has more than {limit}, the limit")
