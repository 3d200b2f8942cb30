"""The record: every run's journal and networks, in SQLite."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Final

from wissel.errors import InputError
from wissel.formats.codec import decode
from wissel.operation.journal import Closed, DayChanged, Entry, Started
from wissel.recording import MAX_BYTES, Recording

FILE_NAME: Final = "record.sqlite"
VERSION: Final = 1

_SCHEMA: Final = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS networks (name TEXT PRIMARY KEY, message BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS entries (
    run TEXT NOT NULL,
    position INTEGER NOT NULL,
    kind TEXT NOT NULL,
    message BLOB NOT NULL,
    UNIQUE (run, position)
);
CREATE TABLE IF NOT EXISTS identity (id TEXT NOT NULL);
INSERT INTO identity SELECT lower(hex(randomblob(6))) WHERE NOT EXISTS (SELECT 1 FROM identity);
CREATE INDEX IF NOT EXISTS entries_by_kind ON entries (kind, run);
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Database:
    """The journal entries and networks of all recorded runs.

    Each is stored as the bytes that travelled on the bus, which name their own format version.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path

    @property
    def id(self) -> str:
        """A random id that this database got when it was made."""
        return str(self._connection.execute("SELECT id FROM identity").fetchone()[0])

    def has_network(self, name: str) -> bool:
        query = "SELECT 1 FROM networks WHERE name = ?"
        return self._connection.execute(query, (name,)).fetchone() is not None

    def add_network(self, name: str, message: bytes) -> None:
        with self._connection:
            self._connection.execute(
                "INSERT OR IGNORE INTO networks VALUES (?, ?)", (name, message)
            )

    def add(self, entry: Entry, message: bytes) -> bool:
        """Commit an entry. False if it was there already."""
        row = (entry.run, entry.position, type(entry.body).__name__, message)
        with self._connection:
            cursor = self._connection.execute("INSERT OR IGNORE INTO entries VALUES (?,?,?,?)", row)
        return cursor.rowcount == 1

    def runs(self) -> list[str]:
        """The ids of the runs that have a finished step, the oldest first."""
        query = "SELECT run FROM entries WHERE kind = 'Closed' GROUP BY run ORDER BY min(rowid)"
        return [run for (run,) in self._connection.execute(query)]

    def choose(self, run: str | None) -> str:
        """The run of that name, or else the latest."""
        runs = self.runs()
        if not runs:
            raise InputError(f"{self._path} holds no run with a finished step")
        if run is not None and run not in runs:
            raise InputError(f"{self._path} has no run {run!r}; the latest is {runs[-1]}")
        return run or runs[-1]

    def outcomes(self, run: str) -> Iterator[Closed]:
        query = "SELECT message FROM entries WHERE kind = 'Closed' AND run = ? ORDER BY position"
        for (message,) in self._connection.execute(query, (run,)):
            if isinstance(body := decode(message, Entry).body, Closed):
                yield body

    def recording(self, run: str, max_bytes: int = MAX_BYTES) -> tuple[Recording, str]:
        """The run as a recording, and why that was cut short. The reason is empty if it wasn't."""
        journal: list[bytes] = []
        networks: dict[str, bytes] = {}
        size, cut = 0, ""
        query = "SELECT position, kind, message FROM entries WHERE run = ? ORDER BY position"
        for position, kind, message in self._connection.execute(query, (run,)):
            names_one = kind in (Started.__name__, DayChanged.__name__)
            network = self._network_of(message) if names_one else {}
            size += len(message) + sum(map(len, network.values()))
            if position != len(journal) or (names_one and not network):
                cut = f"entry {len(journal)} had left the bus before the recorder could keep it"
            elif size > max_bytes:
                cut = f"a recording holds at most {max_bytes >> 20} MiB"
            if cut:
                break
            journal.append(message)
            networks |= network
        return Recording(run, networks, tuple(journal)), cut

    def _network_of(self, message: bytes) -> dict[str, bytes]:
        body = decode(message, Entry).body
        name = body.network if isinstance(body, Started | DayChanged) else ""
        query = "SELECT name, message FROM networks WHERE name = ?"
        return dict(self._connection.execute(query, (name,)))


@contextmanager
def open_database(data_dir: Path, *, create: bool = False) -> Iterator[Database]:
    path = data_dir / FILE_NAME
    if create:
        data_dir.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise InputError(f"{data_dir} holds no record ({FILE_NAME})")
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(f"{path} has version {version}; this Wissel reads up to {VERSION}")
            if create:
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = FULL")
                connection.executescript(_SCHEMA)
            yield Database(connection, path)
    except sqlite3.DatabaseError as error:
        raise InputError(f"can't use {path}: {error}") from None
