"""`wissel up`: every service on this machine, restarted when it dies, until Ctrl-C."""

import asyncio
import signal
import threading
from contextlib import suppress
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
    keep_days_option,
    secret,
)
from wissel_services.cli.gateway_options import access_options
from wissel_services.cli.live_options import live_options
from wissel_services.cli.options import option
from wissel_services.cli.scenario import read_situation
from wissel_services.cli.serve import GATEWAY_PORT, gateway, timetable
from wissel_services.cli.terminal import compile_kernel, note, say
from wissel_services.gateway.access import Access, check_exposure
from wissel_services.launch.health import DiskWatch, probe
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
@keep_days_option
@access_options
@option("--log-level", type=LOG_LEVELS, default="warning")
def command(
    scenario: Scenario,
    operation: Operation,
    address: Address | None,
    host: str,
    port: int | None,
    data_dir: Path | None,
    keep_days: float,
    access: Access,
    log_level: str,
) -> None:
    """Run every service and the console on this machine, until Ctrl-C."""
    check_exposure(host, access.token)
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
        disk = None
        if address is None:
            nats_port, monitor = free_port(0 if port == 0 else _NATS_PORT), free_port()
            address = start_server(children, folder, nats_port, durable=True, monitor_port=monitor)
            disk = DiskWatch(children, folder, monitor, _tell)
        launcher = Launcher(children, address, log_level=log_level)
        launcher.start("timetable", environment=_settings_of(timetable, "WISSEL_REALTIME_HEADER"))
        launcher.start("coordinator")
        launcher.start_controllers(areas)
        launcher.start_recorder(folder, keep_days)
        listen = [f"--host={host}", f"--port={chosen}"]
        launcher.start("gateway", listen, _settings_of(gateway, "WISSEL_TOKEN"))
        reach = LOOPBACK if host in ("0.0.0.0", "") else "::1" if host == "::" else host
        say(f"Console: http://{f'[{reach}]' if ':' in reach else reach}:{chosen}/")
        say(f"Bus:     {address}")
        say(f"Record:  {folder}" + ("" if data_dir else " (removed at exit; see --data-dir)"))
        ready = False
        while not stop.wait(0.1):
            if not ready:
                children.check_settings()
            if disk:
                disk.look()
            for name in children.restart_dead():
                _tell(f"Restarted {name}.")
            if not ready and (ready := probe(reach, chosen, "/readyz")[0] == 200):
                say("Ready. Ctrl-C stops it.")
        note("Stopping.")


async def _try_bus(address: Address) -> None:
    """Fail now if the given bus can't be used. The services would wait for it for ever."""
    async with connected(address, Subjects(), "up") as bus:
        await require_jetstream(bus)


def _settings_of(role: click.Command, secret_name: str) -> dict[str, str]:
    """The options that `up` hands on to a service, and its secret, as `WISSEL_*` variables."""
    given = click.get_current_context().params
    settings = {secret_name: secret(secret_name)}
    for parameter in role.params:
        name = parameter.name or ""
        if (value := given.get(name)) is not None and not name.startswith(_NOT_HANDED_ON):
            settings[str(parameter.envvar)] = format_clock(value) if name == "at" else _text(value)
    return settings


def _text(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def _tell(text: str) -> None:
    """The note may be about the very disk that standard error goes to."""
    with suppress(OSError):
        note(text)
