"""A study's finished pieces on disk: a line for its settings, then a line for each piece."""

import datetime as dt
import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO, Final, TypeVar

import msgspec
from msgspec import Struct

from wissel.clock import format_clock
from wissel.errors import InputError
from wissel.network.types import Call, Network
from wissel_services.study.design import Piece, Result, StudySetup

FILE_NAME: Final = "results.jsonl"
_FORMAT: Final = "wissel-study"
_VERSION: Final = 1
_FIRST_FIELDS: Final = {
    "Network": "date timezone stations sections trains links couplings areas",
    "Station": "id name aliases lat lon reorders",
    "Section": "a b tracks headway_s length_m area",
    "Train": "key trip_id number kind date calls sections tracks start_time",
    "Link": "kind from_train from_call to_train to_call min_s",
}
_Line = TypeVar("_Line")


class _Kind(Struct):
    format: str
    version: int


class _Header(_Kind):
    date: dt.date
    settings: dict[str, str | int | float]


class _Entry(Struct):
    piece: Piece
    results: list[Result]


class Store:
    """The results in one folder, which no other study can use meanwhile."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        file.seek(0)
        # A line without its end was cut off by a kill, and its piece will be run again.
        *lines, _ = file.read().split(b"\n")
        self._whole_bytes = sum(len(line) + 1 for line in lines)
        self._header = self._read_header(lines[0]) if lines else None
        entries = (self._decode(line, n, _Entry) for n, line in enumerate(lines[1:], start=2))
        self.done = {entry.piece: entry.results for entry in entries}

    @property
    def date(self) -> dt.date | None:
        """The service day of the results so far."""
        return self._header.date if self._header else None

    def begin(self, network: Network, setup: StudySetup) -> None:
        """Get ready to add results, unless those at hand were made with other settings."""
        header = _Header(_FORMAT, _VERSION, network.date, _settings(network, setup))
        if self._header and self.done:
            self._refuse_differences(self._header, header)
            self._file.truncate(self._whole_bytes)
        else:
            self._file.truncate(0)
            self._append(header)

    def add(self, piece: Piece, results: list[Result]) -> None:
        self._append(_Entry(piece, results))
        self.done[piece] = results

    def _append(self, line: Struct) -> None:
        self._file.write(msgspec.json.encode(line) + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())

    def _read_header(self, line: bytes) -> _Header:
        kind = self._decode(line, 1, _Kind)
        if (kind.format, kind.version) != (_FORMAT, _VERSION):
            raise InputError(
                f"{self._path} is version {kind.version} of {kind.format!r}, and this Wissel "
                f"reads version {_VERSION} of {_FORMAT!r}: give another --out-dir"
            )
        return self._decode(line, 1, _Header)

    def _decode(self, line: bytes, number: int, kind: type[_Line]) -> _Line:
        try:
            return msgspec.json.decode(line, type=kind)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            remedy = "give another --out-dir" if number == 1 else "delete it to run its piece again"
            raise InputError(
                f"{self._path}, line {number}: this line is damaged ({error}); {remedy}"
            ) from None

    def _refuse_differences(self, stored: _Header, wanted: _Header) -> None:
        then, now = ({"date": str(h.date), **h.settings} for h in (stored, wanted))
        differences = [
            f"{name} was {then.get(name)}, not {value}"
            for name, value in now.items()
            if then.get(name) != value
        ]
        if differences:
            raise InputError(
                f"{self._path.parent} holds a study with other settings: {'; '.join(differences)}. "
                "Give the same settings to go on with it, or another --out-dir."
            )


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another study is running in {folder}") from None
        yield Store(path, file)


def _what_counts(value: object) -> object:
    """Without room, a network's results depend only on the fields that version 1 knew."""
    if isinstance(value, Network) and value.room == "limited":
        return value
    if isinstance(value, Call):
        return msgspec.structs.astuple(value)[:6]
    if isinstance(value, Struct) and (names := _FIRST_FIELDS.get(type(value).__name__)):
        return {name: _what_counts(getattr(value, name)) for name in names.split()}
    return [_what_counts(item) for item in value] if isinstance(value, tuple) else value


def _settings(network: Network, setup: StudySetup) -> dict[str, str | int | float]:
    return {
        "wissel": version("wissel"),
        "network": hashlib.sha256(msgspec.json.encode(_what_counts(network))).hexdigest()[:16],
        "areas": len(network.areas),
        "at": format_clock(setup.at),
        "max_rounds": setup.max_rounds,
        **msgspec.structs.asdict(setup.rules),
    }
