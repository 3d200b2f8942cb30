"""A whole run as one file: its networks and its journal.

The file is a line `wissel-recording VERSION SHA256`, then the Recording as a bus message.
"""

import hashlib
import re
from pathlib import Path
from typing import Final, cast

from msgspec import Struct

from wissel.control.journal import Body, Closed, DayChanged, Started
from wissel.errors import InputError
from wissel.formats.codec import MAX_UNPACKED_BYTES, MalformedError, decode, encode
from wissel.network.types import Network

VERSION: Final = 1
_MAGIC: Final = b"wissel-recording "
_HEADER = re.compile(_MAGIC + rb"(\d{1,9}) ([0-9a-f]{64})\n")


class Recording(Struct, frozen=True, eq=False):
    run: str
    networks: dict[str, bytes]
    """Encoded, by name."""
    entries: tuple[Body, ...]

    def __post_init__(self) -> None:
        if not self.entries or not isinstance(self.entries[0], Started):
            raise InputError("the run's beginning is missing")
        if not self.steps:
            raise InputError("the run has no finished step")
        for entry in self.entries:
            if isinstance(entry, Started | DayChanged) and entry.network not in self.networks:
                raise InputError("one of the run's networks is missing")

    @property
    def started(self) -> Started:
        return cast(Started, self.entries[0])

    @property
    def steps(self) -> list[Closed]:
        return [entry for entry in self.entries if isinstance(entry, Closed)]

    def network(self, name: str) -> Network:
        return decode(self.networks[name], Network)


def write_recording(recording: Recording, path: Path) -> None:
    body = encode(recording)
    header = f"{VERSION} {hashlib.sha256(body).hexdigest()}\n"
    path.write_bytes(_MAGIC + header.encode() + body)


def read_recording(path: Path) -> Recording:
    try:
        with path.open("rb") as file:
            line, body = file.readline(100), file.read(MAX_UNPACKED_BYTES)
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}") from None
    if not line or not _MAGIC.startswith(line[: len(_MAGIC)]):
        raise InputError(f"{path} is not a Wissel recording; `wissel export` writes those")
    header = _HEADER.fullmatch(line)
    if header and int(header[1]) > VERSION:
        raise InputError(
            f"{path} is a version {int(header[1])} recording; this Wissel reads up to {VERSION}"
        )
    if not header or hashlib.sha256(body).hexdigest().encode() != header[2]:
        raise InputError(f"{path} is cut off or damaged: its checksum doesn't match")
    try:
        return decode(body, Recording)
    except MalformedError as error:
        raise InputError(f"{path} is {error}") from None
