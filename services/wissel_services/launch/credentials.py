"""The files of a NATS server that has a user for each role: its settings and the passwords."""

import json
import os
import re
import secrets
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Final

from wissel.bus import permissions
from wissel.errors import InputError
from wissel.formats.network_tables import read_area_names
from wissel.formats.table import Warn

MAX_AREAS: Final = 1000
_STORE_BYTES: Final = 2**33
_PASSWORD = re.compile(r"[A-Za-z0-9._~-]{16,}")
"""These characters mean nothing in a URL, a shell or a file of variables."""


def area_names(given: str, warn: Warn) -> list[str]:
    """The names that `--areas` gives a network's areas."""
    try:
        count = int(given)
    except ValueError:
        names = read_area_names(Path(given), warn)
        if not 1 <= len(names) <= MAX_AREAS:
            raise InputError(f"{given} must name from 1 to {MAX_AREAS} areas") from None
        return names
    if not 1 <= count <= MAX_AREAS:
        raise InputError(f"there must be from 1 to {MAX_AREAS} areas")
    return [str(number) for number in range(count)]


def keep_passwords(folder: Path, users: Iterable[str]) -> dict[str, str]:
    """Each user's password from its file, after making those that are missing."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    passwords = {}
    for user in users:
        path = folder / f"{user}.password"
        if not path.exists():
            write_private(path, secrets.token_hex(24) + "\n")
        password = path.read_text(encoding="ascii", errors="replace").strip()
        if not _PASSWORD.fullmatch(password):
            raise InputError(
                f"{path} must hold 16 or more letters, digits or ._~- characters; "
                "delete it to get a new password"
            )
        passwords[user] = password
    return passwords


def server_settings(
    areas: Sequence[str], passwords: Mapping[str, str], listen: str, store: str
) -> dict[str, object]:
    """Every write is synced, so that what the server acknowledged survives a power cut."""
    return {
        "listen": listen,
        "jetstream": {
            "store_dir": store,
            "max_file_store": _STORE_BYTES,
            "sync_interval": "always",
        },
        "accounts": permissions.accounts(areas, passwords),
    }


def write_settings(path: Path, settings: Mapping[str, object]) -> None:
    write_private(path, json.dumps(settings, indent=1, ensure_ascii=False) + "\n")


def write_private(path: Path, text: str) -> None:
    """The file is at no moment readable by others, nor half written."""
    descriptor, temporary = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
        Path(temporary).replace(path)
    finally:
        Path(temporary).unlink(missing_ok=True)
