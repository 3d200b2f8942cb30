"""`wissel access`: a NATS server's configuration, and a password for each role."""

import json
import os
import re
import secrets
import ssl
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Final
from urllib.parse import urlsplit

import click

from wissel.bus import permissions
from wissel.errors import InputError
from wissel.formats.table import read_table
from wissel_services.cli.options import PATH, option
from wissel_services.cli.terminal import note, say
from wissel_services.gateway.access import is_loopback

MAX_AREAS: Final = 1000
_STORE_BYTES: Final = 2**33
_PASSWORD = re.compile(r"[A-Za-z0-9._~-]{16,}")
"""These characters mean nothing in a URL, a shell or a file of variables."""


@click.command("access")
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False))
@option("--areas", default="4", metavar="N|FILE", help="Number of areas, or a table of them.")
@click.option("--listen", default="127.0.0.1:4222", show_default=True, metavar="HOST:PORT")
@click.option("--data-dir", type=PATH, metavar="DIR", help="For streams. Default: in FOLDER.")
@click.option("--tls-cert", type=PATH, help="The server's certificate. Clients must then use TLS.")
@click.option("--tls-key", type=PATH, help="Its key.")
@click.option("--tls-ca", type=PATH, help="Also ask clients for a certificate of this authority.")
def command(
    folder: Path,
    areas: str,
    listen: str,
    data_dir: Path | None,
    tls_cert: Path | None,
    tls_key: Path | None,
    tls_ca: Path | None,
) -> None:
    """Write a NATS server's configuration, and a password for each role, into FOLDER.

    Passwords that FOLDER already has are kept.
    """
    names, host, tls = area_names(areas), _host(listen), _tls(tls_cert, tls_key, tls_ca)
    passwords = keep_passwords(folder, permissions.rights(names))
    settings = server_settings(names, passwords, listen, str((data_dir or folder).resolve()))
    write_settings(folder / "nats.conf", settings | tls)
    if not (tls or is_loopback(host)):
        note(f"Without --tls-cert, passwords reach {listen} unencrypted.")
    say(f"Start the server with: nats-server -c {folder / 'nats.conf'}")
    say(f"Each user's password is in {folder / 'USER.password'}. The users:")
    areas_of = {permissions.controller_user(area): f" (area {area})" for area in names}
    for user in passwords:
        say(f"  {user}{areas_of.get(user, '')}")


def area_names(given: str) -> list[str]:
    """The names that `--areas` gives a network's areas."""
    try:
        count = int(given)
    except ValueError:
        return _names_in_table(Path(given))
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


def _names_in_table(path: Path) -> list[str]:
    spellings: dict[str, str] = {}
    for row in read_table(path, required=("station", "area")):
        area = " ".join(row.cells["area"].split())
        if not area:
            raise InputError(f"{path}, line {row.line}: area is empty")
        spellings.setdefault(area.casefold(), area)
    if not 1 <= len(spellings) <= MAX_AREAS:
        raise InputError(f"{path} must name from 1 to {MAX_AREAS} areas")
    return list(spellings.values())


def _host(listen: str) -> str:
    try:
        parts = urlsplit(f"//{listen}")
        if parts.hostname and parts.port and parts.netloc == listen and "@" not in listen:
            return parts.hostname
    except ValueError:
        pass
    raise InputError(f"--listen is {listen!r}: write HOST:PORT, such as 0.0.0.0:4222")


def _tls(cert: Path | None, key: Path | None, ca: Path | None) -> dict[str, object]:
    if not (cert or key or ca):
        return {}
    if not (cert and key):
        raise InputError("TLS needs both --tls-cert and --tls-key")
    try:
        # With no password, an encrypted key would prompt here; the server can't read one.
        ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=ca).load_cert_chain(
            cert, key, password=""
        )
    except OSError as error:
        files = ", ".join(str(path) for path in (cert, key, ca) if path)
        raise InputError(f"can't use the TLS files {files}: {error}") from None
    clients = {"ca_file": str(ca.resolve()), "verify": True} if ca else {}
    return {"tls": {"cert_file": str(cert.resolve()), "key_file": str(key.resolve()), **clients}}
