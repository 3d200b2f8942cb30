"""The text files of a GTFS feed, in a zip or a folder, read as a stream and within limits."""

import codecs
import csv
import io
import itertools
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO

from wissel.errors import InputError
from wissel.formats.delimited import HEADER_LINES, WINDOWS_FALLBACK, detect_encoding, find_header

MAX_FILE_BYTES = 4 * 2**30
MAX_PACKING_RATIO = 200
"""Timetables shrink 5 to 30 times in a zip; only large files are held to this."""
MAX_LINES = 50_000_000
"""Of stop_times.txt, most of which may be buses' and are then not kept."""
MAX_ROWS = 5_000_000
"""Of any other file, and of the stop times that are kept."""
MAX_LINE_CHARS = 100_000

_CHUNK = 2**20
_UNREADABLE = (
    OSError,
    EOFError,
    UnicodeError,
    RuntimeError,  # zipfile's word for a password or an unknown compression
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)

Record = tuple[int, tuple[str, ...]]
"""A line number, and the cells that were asked for."""


class FeedFiles:
    """Finds a feed's files in any letter case, also in a folder inside the zip or folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._zipped = not path.is_dir()
        self._members = _feed_members(path, self._list())

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def place(self, name: str, line: int) -> str:
        return f"{self.path}: {name}, line {line}"

    def rows(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[Record]:
        """Trimmed cells, in the order asked. A file that is absent has no rows."""
        if name in self:
            for line, cells in self.raw_rows(name, required, optional, MAX_ROWS):
                if any(trimmed := tuple(map(str.strip, cells))):
                    yield line, trimmed

    def raw_rows(
        self, name: str, required: Sequence[str], optional: Sequence[str], max_lines: int
    ) -> Iterator[Record]:
        """Cells as they are, for the file that is too long to trim in full."""
        lines = itertools.chain.from_iterable(self._chunks(name, max_lines))
        head = list(itertools.islice(lines, HEADER_LINES))
        if not any(map(str.strip, head)):
            return
        header = find_header(head, f"{self.path}: {name}", required)
        columns, width = header.columns, len(header.columns)
        pick = itemgetter(
            *(columns.index(key) if key in columns else -1 for key in (*required, *optional))
        )
        reader = csv.reader(
            itertools.chain(head[header.line :], lines),
            delimiter=header.separator,
            skipinitialspace=True,
        )
        line = (before := header.line) + 1
        try:
            for cells in reader:
                last = before + reader.line_num
                if last > line and (last - line > HEADER_LINES or len(cells) != width):
                    raise csv.Error("a quotation mark is never closed")
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                cells.append("")  # what an absent column reads
                yield line, pick(cells)
                line = last + 1
        except csv.Error as error:
            raise InputError(f"{self.place(name, line)}: {error}") from error

    def _list(self) -> list[str]:
        try:
            if not self._zipped:
                found = [*self.path.iterdir(), *self.path.glob("*/*")]
                return [file.relative_to(self.path).as_posix() for file in found]
            with zipfile.ZipFile(self.path) as archive:
                return archive.namelist()
        except OSError as error:
            raise InputError(f"can't read {self.path}: {error.strerror}") from error
        except (*_UNREADABLE, ValueError) as error:
            raise InputError(
                f"{self.path} is not a GTFS folder or zip, or the zip is damaged or cut off"
            ) from error

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        member = self._members[name]
        if self._zipped:
            with zipfile.ZipFile(self.path) as archive:
                entry = archive.getinfo(member)
                self._check_size(name, entry.file_size, entry.compress_size)
                with archive.open(entry) as file:
                    yield file
        else:
            size = (self.path / member).stat().st_size
            self._check_size(name, size, size)
            with (self.path / member).open("rb") as file:
                yield file

    def _check_size(self, name: str, size: int, packed: int) -> None:
        if size > MAX_FILE_BYTES or size > max(32 * _CHUNK, packed * MAX_PACKING_RATIO):
            raise InputError(
                f"{self.path}: {name} unpacks to {size >> 20:,} MB; the limit is "
                f"{MAX_FILE_BYTES >> 20:,} MB, and {MAX_PACKING_RATIO} times its packed size"
            )

    def _chunks(self, name: str, max_lines: int) -> Iterator[list[str]]:
        """The file's lines, many at a time, so that the limits cost nothing a line."""
        try:
            with self._open(name) as file:
                text = self._decoded(name, file)
                count = 0
                while chunk := text.read(_CHUNK):
                    lines = io.StringIO(chunk + text.readline(MAX_LINE_CHARS + 1)).readlines()
                    count += len(lines)
                    if count > max_lines or max(map(len, lines)) > MAX_LINE_CHARS:
                        raise InputError(
                            f"{self.path}: {name} is past the limit of {max_lines:,} lines "
                            f"of {MAX_LINE_CHARS:,} characters"
                        )
                    yield lines
        except InputError:
            raise
        except (*_UNREADABLE, ValueError) as error:
            raise InputError(f"{self.path}: {name} is damaged or unreadable ({error})") from error

    def _decoded(self, name: str, file: IO[bytes]) -> IO[str]:
        head = file.read(4 * _CHUNK)
        file.seek(0)
        encoding = detect_encoding(head, f"{self.path}: {name}")
        try:
            codecs.getincrementaldecoder(encoding)().decode(head)
        except UnicodeDecodeError:
            self.warnings.append(f"{name} is not UTF-8; it was read as Windows-1252")
        return io.TextIOWrapper(file, encoding, errors=WINDOWS_FALLBACK)


def _feed_members(path: Path, names: list[str]) -> dict[str, str]:
    """The members of the one folder that holds a timetable, by their GTFS file name."""
    folders: dict[PurePosixPath, dict[str, str]] = {}
    for name in sorted(names):
        member = PurePosixPath(name.replace("\\", "/"))
        folders.setdefault(member.parent, {})[member.name.lower()] = name
    feeds = [folder for folder, members in folders.items() if "stop_times.txt" in members]
    zips = [name for name in sorted(names) if name.lower().endswith(".zip")]
    if not feeds and zips:
        raise InputError(
            f"{path} has no stop_times.txt, but it holds {', '.join(zips[:5])}: take the "
            "railway's zip out of it, and give that"
        )
    if not feeds:
        raise InputError(f"{path} is not a GTFS feed: it has no stop_times.txt")
    if len(feeds) > 1 and PurePosixPath() not in feeds:
        raise InputError(f"{path} holds several feeds ({feeds[0]}, {feeds[1]}): give one of them")
    members = folders[min(feeds, key=lambda folder: len(folder.parts))]
    for name in ("agency.txt", "stops.txt", "routes.txt", "trips.txt"):
        if name not in members:
            raise InputError(f"{path} is not a complete GTFS feed: it has no {name}")
    return members
