"""The record: every run's journal and networks, in SQLite."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Final

from wissel.control.journal import Closed, DayChanged, Entry, Started
from wissel.errors import InputError
from wissel.formats.codec import decode
from wissel.recording import Recording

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
CREATE INDEX IF NOT EXISTS entries_by_kind ON entries (kind, run);
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Database:
    """Messages are stored as they travelled, so their own version says how to read them."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path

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
        """Those with a finished step, the oldest first."""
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

    def entries(self, run: str) -> Iterator[Entry]:
        query = "SELECT message FROM entries WHERE run = ? ORDER BY position"
        for (message,) in self._connection.execute(query, (run,)):
            yield decode(message, Entry)

    def outcomes(self, run: str) -> Iterator[Closed]:
        return (entry.body for entry in self.entries(run) if isinstance(entry.body, Closed))

    def recording(self, run: str) -> Recording:
        entries = list(self.entries(run))
        for position, entry in enumerate(entries):
            if entry.position != position:
                raise InputError(
                    f"run {run} lacks entry {position}, so it can't be replayed: "
                    "the recorder was away for longer than the bus keeps the journal"
                )
        bodies = tuple(entry.body for entry in entries)
        query = "SELECT name, message FROM networks WHERE name = ?"
        networks = dict(
            row
            for body in bodies
            if isinstance(body, Started | DayChanged)
            for row in self._connection.execute(query, (body.network,))
        )
        return Recording(run, networks, bodies)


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
