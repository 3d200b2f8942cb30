"""The record's tables, and opening a record of any version up to this one."""

import sqlite3
from pathlib import Path
from typing import Final

from wissel.errors import InputError

VERSION: Final = 2
_WAL_BYTES: Final = 2**23

_FIRST_TABLES: Final = """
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
"""
_LATER_TABLES: Final = """
CREATE TABLE IF NOT EXISTS {schema}.checkpoints (
    run TEXT NOT NULL,
    position INTEGER NOT NULL,  -- of the first entry that it doesn't include
    network TEXT NOT NULL,
    railway_time INTEGER NOT NULL,
    recorded REAL NOT NULL,
    message BLOB NOT NULL,
    UNIQUE (run, position)
);
CREATE TABLE IF NOT EXISTS {schema}.expiring (
    run TEXT PRIMARY KEY,
    position INTEGER NOT NULL,  -- of the run's first entry that retention may delete
    recorded REAL NOT NULL      -- when its last entry was
);
"""


def prepare(connection: sqlite3.Connection, path: Path, *, writing: bool) -> None:
    """A writer brings the record up to this version, which only adds tables.

    A reader changes nothing, and sees one moment of the record for as long as it is connected.
    """
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise InputError(f"{path} has version {version}; this Wissel reads up to {VERSION}")
    if writing:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
        # Some builds overwrite what is deleted, and so need free disk to delete anything.
        connection.execute("PRAGMA secure_delete = FAST")
        tables = _FIRST_TABLES + _LATER_TABLES.format(schema="main")
        connection.executescript(
            f"BEGIN IMMEDIATE; {tables} PRAGMA user_version = {VERSION}; COMMIT;"
        )
        return
    if version < VERSION:
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.executescript(_LATER_TABLES.format(schema="temp"))
    connection.execute("BEGIN")
