"""Who may use the gateway."""

import ipaddress

from wissel.errors import InputError


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_exposure(host: str, token: str) -> None:
    if not is_loopback(host) and not token:
        raise InputError(f"to listen on {host!r}, which is not loopback, set WISSEL_TOKEN")
