"""`wissel access`: a NATS server's configuration, and a password for each role."""

import ssl
from pathlib import Path
from urllib.parse import urlsplit

import click

from wissel.bus import permissions
from wissel.errors import InputError
from wissel_services.cli.options import PATH, option
from wissel_services.cli.terminal import note, say
from wissel_services.gateway.access import is_loopback
from wissel_services.launch.credentials import (
    area_names,
    keep_passwords,
    server_settings,
    write_settings,
)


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
    names, host, tls = area_names(areas, note), _host(listen), _tls(tls_cert, tls_key, tls_ca)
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
