"""The record: every run's journal, networks and checkpoints, in SQLite."""

import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Final

from wissel.bus.checkpoints import Checkpoint
from wissel.errors import InputError
from wissel.formats.codec import decode
from wissel.operation.journal import Closed, DayChanged, Entry, Started
from wissel_services.recorder.schema import prepare

FILE_NAME: Final = "record.sqlite"
NAMING_A_NETWORK: Final = (Started.__name__, DayChanged.__name__)
"""The kinds of entry that do."""
_TRIM_BATCH: Final = 500


class Database:
    """The journal entries, networks and checkpoints of all recorded runs.

    Each is stored as the bytes that travelled on the bus, which name their own format version.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self.path = connection, path

    @property
    def id(self) -> str:
        """A random id that this database got when it was made."""
        return str(self._connection.execute("SELECT id FROM identity").fetchone()[0])

    def has_network(self, name: str) -> bool:
        query = "SELECT 1 FROM networks WHERE name = ?"
        return self._connection.execute(query, (name,)).fetchone() is not None

    def network(self, name: str) -> bytes:
        """Empty if the record lacks it."""
        query = "SELECT message FROM networks WHERE name = ?"
        return next((data for (data,) in self._connection.execute(query, (name,))), b"")

    def add_network(self, name: str, message: bytes) -> None:
        with self._connection:
            self._connection.execute(
                "INSERT OR IGNORE INTO networks VALUES (?, ?)", (name, message)
            )

    def add(self, entry: Entry, message: bytes, *, expires: bool = False) -> bool:
        """Commit an entry. False if it was there already. `trim` deletes it only if it `expires`.

        A run's entries expire from the first such one on.
        """
        row = (entry.run, entry.position, type(entry.body).__name__, message)
        with self._connection as connection:
            added = connection.execute("INSERT OR IGNORE INTO entries VALUES (?,?,?,?)", row)
            if added.rowcount and expires:
                # An entry may fill a gap between some that must stay. Then those after them expire.
                connection.execute(
                    "INSERT INTO expiring SELECT run, position + (position > ?), ? FROM entries "
                    "WHERE run = ? ORDER BY position DESC LIMIT 1 "
                    "ON CONFLICT (run) DO UPDATE SET recorded = excluded.recorded",
                    (entry.position, time.time(), entry.run),
                )
        return added.rowcount == 1

    def add_checkpoint(self, checkpoint: Checkpoint, message: bytes) -> None:
        """The checkpoint must be from after a step."""
        where = (checkpoint.run, checkpoint.position, checkpoint.network)
        row = (*where, checkpoint.state.history[-1].time, time.time(), message)
        with self._connection:
            self._connection.execute("INSERT OR IGNORE INTO checkpoints VALUES (?,?,?,?,?,?)", row)

    def trim(self, keep_s: float) -> bool:
        """Delete a batch of the expiring entries that are older than this. False if none is left.

        A run is cut at a checkpoint, so that what remains can be replayed. A checkpoint's age is
        the greater of that in real time and that on the run's own clock.
        """
        since = time.time() - keep_s
        with self._connection as connection:
            for run, first, recorded in connection.execute("SELECT * FROM expiring").fetchall():
                end = 2**62 if recorded < since else self._cut(run, since, keep_s)
                if connection.execute(
                    "DELETE FROM entries WHERE rowid IN (SELECT rowid FROM entries "
                    "WHERE run = ? AND position >= ? AND position < ? ORDER BY position LIMIT ?)",
                    (run, first, end, _TRIM_BATCH),
                ).rowcount:
                    return True
                connection.execute(
                    "DELETE FROM checkpoints WHERE run = ? AND position < ?", (run, end)
                )
            connection.execute("DELETE FROM expiring WHERE recorded < ?", (since,))
            stored = {name for (name,) in connection.execute("SELECT name FROM networks")}
            unused = [(name,) for name in stored.difference(self.network_names())]
            connection.executemany("DELETE FROM networks WHERE name = ?", unused)
        return False

    def _cut(self, run: str, since: float, keep_s: float) -> int:
        """The position of the run's newest checkpoint that is old enough; 0 if none is."""
        (position,) = self._connection.execute(
            "SELECT max(position) FROM checkpoints WHERE run = :run AND (recorded < :since OR "
            "railway_time + :keep <= (SELECT max(railway_time) FROM checkpoints WHERE run = :run))",
            {"run": run, "since": since, "keep": keep_s},
        ).fetchone()
        return position or 0

    def network_names(self, run: str | None = None) -> list[str]:
        """The networks that entries and checkpoints name: those of one run, or of all."""
        query = "SELECT message FROM entries WHERE kind IN (?, ?) AND run = coalesce(?, run)"
        rows = self._connection.execute(query, (*NAMING_A_NETWORK, run))
        names = [network_named_in(message) for (message,) in rows]
        query = "SELECT DISTINCT network FROM checkpoints WHERE run = coalesce(?, run)"
        return names + [name for (name,) in self._connection.execute(query, (run,))]

    def runs(self) -> list[str]:
        """The ids of the runs that have a finished step, the oldest first."""
        query = "SELECT run FROM entries WHERE kind = 'Closed' GROUP BY run ORDER BY min(rowid)"
        return [run for (run,) in self._connection.execute(query)]

    def choose(self, run: str | None) -> str:
        """The run of that name, or else the latest."""
        runs = self.runs()
        if not runs:
            raise InputError(f"{self.path} holds no run with a finished step")
        if run is not None and run not in runs:
            raise InputError(f"{self.path} has no run {run!r}; the latest is {runs[-1]}")
        return run or runs[-1]

    def outcomes(self, run: str) -> Iterator[Closed]:
        return (self.outcome(run, position) for position in self.steps(run))

    def steps(self, run: str) -> list[int]:
        """The positions of a run's Closed entries, in order."""
        query = "SELECT position FROM entries WHERE kind = 'Closed' AND run = ?"
        return sorted(position for (position,) in self._connection.execute(query, (run,)))

    def outcome(self, run: str, position: int) -> Closed:
        """The entry at one of the positions that `steps` gives."""
        _, _, message = next(self.entries(run, position, position))
        if not isinstance(body := decode(message, Entry).body, Closed):
            raise InputError(f"{self.path} is damaged at entry {position} of run {run}")
        return body

    def entries(self, run: str, first: int, last: int) -> Iterator[tuple[int, str, bytes]]:
        """The position, kind and message of each entry that is kept from `first` to `last`."""
        return self._connection.execute(
            "SELECT position, kind, message FROM entries "
            "WHERE run = ? AND position BETWEEN ? AND ? ORDER BY position",
            (run, first, last),
        )

    def last_position(self, run: str) -> int:
        query = "SELECT max(position) FROM entries WHERE run = ?"
        return int(self._connection.execute(query, (run,)).fetchone()[0])

    def checkpoints(self, run: str) -> list[int]:
        """The positions of a run's checkpoints whose network is kept too, in order."""
        query = (
            "SELECT position FROM checkpoints WHERE run = ? "
            "AND network IN (SELECT name FROM networks) ORDER BY position"
        )
        return [position for (position,) in self._connection.execute(query, (run,))]

    def checkpoint(self, run: str, position: int) -> Checkpoint:
        query = "SELECT message FROM checkpoints WHERE run = ? AND position = ?"
        return decode(self._connection.execute(query, (run, position)).fetchone()[0], Checkpoint)

    def back_up(self, target: Path) -> None:
        """Copy the record to one file, which is replaced only by a whole copy.

        The copy gets an id of its own. A recorder that is started on it then reads the journal
        again, and so adds what has happened since.
        """
        if target.exists() and target.samefile(self.path):
            raise InputError(f"{target} is the record itself")
        if target.with_name(f"{target.name}-wal").exists():
            raise InputError(f"{target} is a database in use, or has its -wal file beside it")
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            path = Path(folder) / FILE_NAME
            try:
                with closing(sqlite3.connect(path)) as copy:
                    self._connection.backup(copy)
                    copy.execute("PRAGMA journal_mode = DELETE")
                    with copy:
                        copy.execute("UPDATE identity SET id = lower(hex(randomblob(6)))")
            except sqlite3.DatabaseError as error:
                raise InputError(f"can't copy {self.path} to {target}: {error}") from None
            path.replace(target)


def network_named_in(message: bytes) -> str:
    """The network that a journal entry names. Empty if it is of a kind that names none."""
    body = decode(message, Entry).body
    return body.network if isinstance(body, Started | DayChanged) else ""


@contextmanager
def open_database(data_dir: Path, *, create: bool = False) -> Iterator[Database]:
    """The record in this folder. Only with `create` can it be written to."""
    path = data_dir / FILE_NAME
    if create:
        data_dir.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise InputError(f"{data_dir} holds no record ({FILE_NAME})")
    try:
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            prepare(connection, path, writing=create)
            yield Database(connection, path)
    except sqlite3.DatabaseError as error:
        raise InputError(f"can't use {path}: {error}") from None
