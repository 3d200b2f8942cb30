"""A run, or a stretch of one, as one file: its networks and its journal.

The file is a line `wissel-recording VERSION SHA256`, then the Recording as a bus message.
"""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from msgspec import Struct

from wissel.errors import InputError
from wissel.formats.codec import MAX_UNPACKED_BYTES, decode, encode
from wissel.network.types import Network
from wissel.operation.journal import Body, Closed, DayChanged, Entry, Started
from wissel.operation.railway import State

VERSION: Final = 2
MAX_BYTES: Final = MAX_UNPACKED_BYTES - 2**24
"""Of networks, entries and state together."""
_MAGIC: Final = b"wissel-recording "
_HEADER = re.compile(_MAGIC + rb"(\d{1,9}) ([0-9a-f]{64})\n")


class Recording(Struct, frozen=True, eq=False):
    """Networks and entries stay encoded until they are needed: a day's plans are large."""

    run: str
    networks: dict[str, bytes]
    journal: tuple[bytes, ...]
    state: bytes = b""
    """For a stretch from within a run: the State before it. The journal then has a Started entry
    that names the network of that moment, and goes on with the stretch's entries."""

    def entries(self) -> Iterator[Body]:
        return (decode(message, Entry).body for message in self.journal)

    @property
    def started(self) -> Started:
        first = next(self.entries(), None)
        if not isinstance(first, Started):
            raise InputError("the run's beginning is missing")
        return first

    def count_steps(self) -> int:
        """The finished steps. InputError unless the run is whole and has one."""
        names, steps = {self.started.network}, 0
        for entry in self.entries():
            steps += isinstance(entry, Closed)
            if isinstance(entry, DayChanged):
                names.add(entry.network)
        if not names <= self.networks.keys():
            raise InputError("one of the run's networks is missing")
        if not steps:
            raise InputError("the run has no finished step")
        return steps

    def first_state(self) -> State | None:
        """None if the recording starts at its run's beginning."""
        return decode(self.state, State) if self.state else None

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
        recording = decode(body, Recording)
        recording.count_steps()
        recording.first_state()
    except InputError as error:
        raise InputError(f"{path} can't be replayed: {error}") from None
    return recording
