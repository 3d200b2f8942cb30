"""The options that say who may use the gateway."""

import click

from wissel_services.cli.bus_options import secret
from wissel_services.cli.options import bundle, option
from wissel_services.gateway.access import Access, parse_hosts


def _access(token_for: str, allowed_hosts: str) -> Access:
    return Access(secret("WISSEL_TOKEN"), token_for == "all", parse_hosts(allowed_hosts))


access_options = bundle(
    "access",
    _access,
    option(
        "--token-for",
        type=click.Choice(["writes", "all"]),
        default="writes",
        help="Which requests need WISSEL_TOKEN.",
    ),
    option(
        "--allowed-hosts",
        default="",
        show_default=False,
        metavar="LIST",
        help="The host names to answer to, beside loopback. Default: any if there is a token.",
    ),
)
