"""`wissel serve ROLE`: one service."""

from pathlib import Path

import click

from wissel.api.situation import Scenario
from wissel.bus.address import Address
from wissel.bus.subjects import LIVE
from wissel.errors import InputError
from wissel_services.cli.bus_options import (
    LOG_LEVELS,
    PORT,
    address_options,
    data_dir_option,
    host_option,
    keep_days_option,
)
from wissel_services.cli.gateway_options import access_options
from wissel_services.cli.live_options import live_options
from wissel_services.cli.options import Decorator, bundle, option
from wissel_services.gateway.access import Access
from wissel_services.service import Placement
from wissel_services.timetable.live import Operation

GATEWAY_PORT = 8080

# Only the recorder has files, but one command line should do for every role.
_ignored_data_dir = data_dir_option("", hidden=True, expose_value=False)


class _AreaName(click.types.StringParamType):
    envvar_list_splitter = ","


def _placement(address: Address, host: str, port: int, channel: str, log_level: str) -> Placement:
    return Placement(address, host, port, channel, log_level)


def _placement_options(port: int = 0) -> Decorator:
    return bundle(
        "placement",
        _placement,
        address_options(),
        host_option,
        option("--port", type=PORT, default=port, help="For HTTP; 0 takes any that is free."),
        click.option("--channel", default=LIVE, hidden=True),
        option("--log-level", type=LOG_LEVELS, default="info"),
    )


@click.group("serve")
def command() -> None:
    """Run one service. Every option is also read from its WISSEL_* variable."""


@command.command()
@live_options
@_placement_options()
@_ignored_data_dir
def timetable(scenario: Scenario, operation: Operation, placement: Placement) -> None:
    """Owns the network, the clock and the disturbances."""
    from wissel_services.timetable.service import serve, serve_driven

    if placement.channel != LIVE:
        serve_driven(placement)
    else:
        serve(placement, scenario.live(), operation)


@command.command()
@_placement_options()
@_ignored_data_dir
def coordinator(placement: Placement) -> None:
    """Gives the controllers their turns, and publishes the plan."""
    from wissel_services.coordinator.service import serve

    serve(placement)


@command.command()
@option(
    "--area",
    "areas",
    type=_AreaName(),
    multiple=True,
    required=True,
    help="An area's name: 0, 1, ... or as in the areas table. May be repeated.",
)
@_placement_options()
@_ignored_data_dir
def controller(areas: tuple[str, ...], placement: Placement) -> None:
    """Plans an area's tracks."""
    from wissel_services.controller.service import serve

    if not all(area.strip() for area in areas):
        raise InputError("an area needs a name")
    serve(placement, [area.strip() for area in areas])


@command.command()
@_placement_options()
@data_dir_option("Where the record is kept.", required=True)
@keep_days_option
def recorder(data_dir: Path, keep_days: float, placement: Placement) -> None:
    """Keeps every input and outcome."""
    from wissel_services.recorder.service import serve

    serve(placement, data_dir, keep_days)


@command.command()
@_placement_options(GATEWAY_PORT)
@access_options
@_ignored_data_dir
def gateway(placement: Placement, access: Access) -> None:
    """Serves the HTTP API and the console. Writes need WISSEL_TOKEN, if that is set."""
    from wissel_services.gateway.service import serve

    serve(placement, access)
