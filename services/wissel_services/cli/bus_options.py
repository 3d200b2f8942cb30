"""The options for reaching the bus, and for placing a service."""

import os
from pathlib import Path

import click

from wissel.bus.address import DEFAULT_URL, Address
from wissel.errors import InputError
from wissel_services.cli.options import PATH, Decorator, bundle, option

LOG_LEVELS = click.Choice(["debug", "info", "warning", "error"])
PORT = click.IntRange(0, 65535)


def secret(variable: str) -> str:
    """A secret from this environment variable, or from the file that `VARIABLE_FILE` names.

    Secrets have no options, since any user can list a process's arguments.
    """
    if path := os.environ.get(f"{variable}_FILE"):
        return Path(path).read_text().strip()
    return os.environ.get(variable, "")


def _address(
    nats: str | None, nats_ca: Path | None, nats_cert: Path | None, nats_key: Path | None
) -> Address | None:
    if nats is None:
        return None
    if nats_key and not nats_cert:
        raise InputError("--nats-key needs --nats-cert")
    user, password = os.environ.get("WISSEL_NATS_USER", ""), secret("WISSEL_NATS_PASSWORD")
    address = Address(nats, user, password, nats_ca, nats_cert, nats_key)
    address.client_options()
    return address


def address_options(text: str = "The bus.", default: str | None = DEFAULT_URL) -> Decorator:
    """The options for reaching the bus, as the command's argument `address`.

    It is None if there is neither `--nats` nor a default.
    """
    return bundle(
        "address",
        _address,
        option("--nats", metavar="URL", default=default, help=text),
        option("--nats-ca", type=PATH, help="TLS: the authority that signed the server."),
        option("--nats-cert", type=PATH, help="TLS: this client's certificate."),
        option("--nats-key", type=PATH, help="TLS: its key."),
    )


embedded_options = address_options("The bus. Default: a server started for this run.", None)
host_option = option("--host", default="127.0.0.1", help="The address to listen on for HTTP.")
keep_days_option = option(
    "--keep-days",
    type=click.FloatRange(0, 100_000),
    default=30,
    metavar="DAYS",
    help="How long the record keeps a live run's steps. 0: for ever.",
)


def data_dir_option(text: str, **settings: bool) -> Decorator:
    return option("--data-dir", type=PATH, metavar="DIR", help=text, **settings)


def address_from_environment(url: str) -> Address | None:
    """The bus at this URL, with the credentials and TLS files that `WISSEL_NATS_*` names."""
    paths = (os.environ.get(f"WISSEL_NATS_{name}") for name in ("CA", "CERT", "KEY"))
    return _address(url, *(Path(path) if path else None for path in paths))
