"""`wissel up`: every service on this machine, restarted when it dies, until Ctrl-C."""

import asyncio
import http.client
import signal
import threading
from contextlib import closing
from pathlib import Path

import click

from wissel.api.situation import Scenario
from wissel.bus.address import Address
from wissel.bus.connection import connected
from wissel.bus.streams import require_jetstream
from wissel.bus.subjects import Subjects
from wissel.clock import format_clock
from wissel.errors import InputError
from wissel_services.cli.bus_options import (
    LOG_LEVELS,
    PORT,
    data_dir_option,
    embedded_options,
    host_option,
    secret,
)
from wissel_services.cli.live_options import live_options
from wissel_services.cli.options import option
from wissel_services.cli.scenario import read_situation
from wissel_services.cli.serve import GATEWAY_PORT, timetable
from wissel_services.cli.terminal import compile_kernel, note, say
from wissel_services.gateway.access import check_exposure
from wissel_services.launch.processes import Children
from wissel_services.launch.server import LOOPBACK, data_folder, free_port, start_server
from wissel_services.launch.services import Launcher
from wissel_services.service import configure_logs
from wissel_services.timetable.live import Operation

_NATS_PORT = 4222
_NOT_HANDED_ON = ("nats", "host", "port", "data_dir", "log_level")


@click.command("up")
@live_options
@embedded_options
@host_option
@option(
    "--port",
    type=PORT,
    help=f"The console's port. Default: {GATEWAY_PORT} if free. 0: any, for the bus too.",
)
@data_dir_option("Where streams and records are kept. Default: a folder that is removed at exit.")
@option("--log-level", type=LOG_LEVELS, default="warning")
def command(
    scenario: Scenario,
    operation: Operation,
    address: Address | None,
    host: str,
    port: int | None,
    data_dir: Path | None,
    log_level: str,
) -> None:
    """Run every service and the console on this machine, until Ctrl-C."""
    token = secret("WISSEL_TOKEN")
    check_exposure(host, token)
    chosen = free_port(GATEWAY_PORT if port is None else port, host)
    if port and chosen != port:
        raise InputError(f"port {port} on {host} is not free")
    if address:
        configure_logs("error")
        asyncio.run(_try_bus(address))
    areas = read_situation(scenario).network.areas
    compile_kernel()
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop.set())
    with data_folder(data_dir) as folder, Children() as children:
        nats_port = 0 if port == 0 else _NATS_PORT
        address = address or start_server(children, folder, free_port(nats_port), durable=True)
        launcher = Launcher(children, address, log_level=log_level)
        launcher.start("timetable", environment=_timetable_settings())
        launcher.start("coordinator")
        launcher.start_controllers(areas)
        launcher.start_recorder(folder)
        launcher.start("gateway", [f"--host={host}", f"--port={chosen}"], {"WISSEL_TOKEN": token})
        reach = LOOPBACK if host in ("0.0.0.0", "") else "::1" if host == "::" else host
        say(f"Console: http://{f'[{reach}]' if ':' in reach else reach}:{chosen}/")
        say(f"Bus:     {address}")
        say(f"Record:  {folder}" + ("" if data_dir else " (removed at exit; see --data-dir)"))
        ready = False
        while not stop.wait(0.1):
            if not ready:
                children.check_settings()
            for name in children.restart_dead():
                note(f"Restarted {name}.")
            if not ready and (ready := _is_ready(reach, chosen)):
                say("Ready. Ctrl-C stops it.")
        note("Stopping.")


async def _try_bus(address: Address) -> None:
    """Fail now if the given bus can't be used. The services would wait for it for ever."""
    async with connected(address, Subjects(), "up") as bus:
        await require_jetstream(bus)


def _timetable_settings() -> dict[str, str]:
    """The options that `up` hands on to `serve timetable`, as `WISSEL_*` variables."""
    given = click.get_current_context().params
    settings = {"WISSEL_REALTIME_HEADER": secret("WISSEL_REALTIME_HEADER")}
    for parameter in timetable.params:
        name = parameter.name or ""
        if (value := given.get(name)) is not None and not name.startswith(_NOT_HANDED_ON):
            settings[str(parameter.envvar)] = format_clock(value) if name == "at" else str(value)
    return settings


def _is_ready(host: str, port: int) -> bool:
    try:
        with closing(http.client.HTTPConnection(host, port, timeout=0.5)) as connection:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
