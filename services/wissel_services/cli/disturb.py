"""`wissel disturb`: publish disturbances to a running system."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from wissel.bus import plain
from wissel.bus.address import Address
from wissel.bus.connection import NobodyListensError, connected
from wissel.bus.subjects import Subjects
from wissel.errors import InputError, ServiceError
from wissel.formats.delays import KINDS, parse_disturbance, read_delays
from wissel_services.cli.bus_options import address_options
from wissel_services.cli.options import PATH, json_option
from wissel_services.cli.terminal import emit_json, note, say
from wissel_services.service import configure_logs

_TRIES = 20


@click.command("disturb")
@click.argument("file", required=False, type=PATH)
@click.option("--delays", type=PATH, help="A delays table; the same as FILE.")
@click.option("--kind", type=click.Choice(list(KINDS)), help="Default: late.")
@click.option("--train", help="A trip id or train number.")
@click.option("--station", help="A stop id, code or name.")
@click.option("--delay-min", metavar="MINUTES")
@click.option("--from", help="The station where a blockage or speed restriction begins.")
@click.option("--to", help="And where it ends.")
@click.option("--start", metavar="HH:MM")
@click.option("--end", metavar="HH:MM")
@click.option("--speed-kmh", metavar="NUMBER")
@click.option("--track", metavar="N", help="Block only this track; odd ones run from --from.")
@click.option("--id", help="Give the same id again to revise it, or to withdraw it.")
@address_options()
@json_option
def command(
    file: Path | None, delays: Path | None, address: Address, as_json: bool, **columns: str | None
) -> None:
    """Publish a disturbance, or a delays table of them, to a running system."""
    path = file or delays
    if bool(path) == any(columns.values()) or (file and delays):
        raise click.UsageError("give one file, or one disturbance such as --train --station ...")
    if path:
        rows = {f"{path}, line {line}: ": row.columns() for line, row in read_delays(path)}
    else:
        rows = {"": parse_disturbance(columns).columns()}
    configure_logs("error")
    replies = asyncio.run(_send(address, rows))
    if as_json:
        emit_json({"replies": list(replies.values())})
    for where, reply in replies.items():
        if reply["accepted"] and not as_json:
            say(f"{where}{'accepted' if reply['changed'] else 'known already'}, id {reply['id']}")
    refused = [where + reply["error"] for where, reply in replies.items() if not reply["accepted"]]
    if refused:
        for reason in refused[:-1]:
            note(f"wissel: {reason}")
        raise InputError(refused[-1])


async def _send(address: Address, rows: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Sending twice changes nothing, so a row that met a busy service is simply sent again."""
    replies = {}
    async with connected(address, Subjects(), "publisher") as bus:
        for where, row in rows.items():
            for _ in range(_TRIES):
                try:
                    replies[where] = await plain.submit(bus, bus.subjects.disturb, row)
                except NobodyListensError:
                    raise ServiceError(f"{where}no timetable service is at {address}") from None
                if not replies[where].get("retry"):
                    break
                await asyncio.sleep(0.25)
            else:
                raise ServiceError(where + replies[where]["error"])
    return replies
