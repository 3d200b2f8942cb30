"""`wissel disturb`: publish disturbances to a running system."""

import asyncio
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import click

from wissel.bus import plain
from wissel.bus.address import Address
from wissel.bus.connection import Bus, NobodyListensError, connected
from wissel.bus.subjects import Subjects
from wissel.errors import InputError, ServiceError
from wissel.formats.delays import parse_disturbance, read_delays
from wissel.formats.trip_updates import MAX_SNAPSHOT_BYTES, check_size, is_trip_updates
from wissel.traffic.disturbances import KINDS
from wissel_services.cli.bus_options import address_options
from wissel_services.cli.options import PATH, json_option
from wissel_services.cli.terminal import emit_json, note, say
from wissel_services.service import configure_logs

_PATIENCE_S = 6.0
"""Long enough for a standby to take over."""

_Request: TypeAlias = Mapping[str, Any] | bytes
"""A disturbance's columns, or a snapshot of TripUpdates."""


@click.command("disturb")
@click.argument("file", required=False, type=PATH)
@click.option("--delays", type=PATH, help="A delays table or GTFS-Realtime; the same as FILE.")
@click.option("--kind", type=click.Choice(list(KINDS)), help="Default: late.")
@click.option("--train", help="A trip id or train number.")
@click.option("--station", help="A stop id, code or name.")
@click.option("--delay-min", metavar="MINUTES")
@click.option("--from", help="The station where a blockage or speed restriction begins.")
@click.option("--to", help="And where it ends.")
@click.option("--start", metavar="HH:MM")
@click.option("--end", metavar="HH:MM")
@click.option(
    "--date", metavar="YYYY-MM-DD", help="The day that it is about. Default: the nearest."
)
@click.option("--speed-kmh", metavar="NUMBER")
@click.option("--track", metavar="N", help="Block only this track; odd ones run from --from.")
@click.option("--id", help="Give the same id again to revise it, or to withdraw it.")
@click.option("--revision", metavar="N", help="Of two with one id, the higher revision stands.")
@address_options()
@json_option
def command(
    file: Path | None, delays: Path | None, address: Address, as_json: bool, **columns: str | None
) -> None:
    """Publish a disturbance, or a file of them (a table or GTFS-Realtime), to a running system."""
    path = file or delays
    if bool(path) == any(columns.values()) or (file and delays):
        raise click.UsageError("give one file, or one disturbance such as --train --station ...")
    rows = _rows(path) if path else {"": parse_disturbance(columns, note).columns()}
    configure_logs("error")
    replies: dict[str, dict[str, Any]] = {}
    try:
        asyncio.run(_send(address, rows, replies))
    finally:
        # Also if the bus failed half-way, so that the user knows what has arrived.
        for where, reply in replies.items():
            for warning in reply.get("warnings", ()):
                note(where + warning)
            if not reply["accepted"]:
                note(f"wissel: {where}{reply['error']}")
            elif not as_json:
                say(where + _receipt(reply))
    if as_json:
        emit_json({"replies": list(replies.values())})
    if not all(reply["accepted"] for reply in replies.values()):
        sys.exit(2)


def _rows(path: Path) -> Mapping[str, _Request]:
    """What the file asks to send, by the place that a message about it should name."""
    with path.open("rb") as file:
        data = file.read(MAX_SNAPSHOT_BYTES + 1)
    if not is_trip_updates(data):
        return {f"{path}, line {line}: ": row.columns() for line, row in read_delays(path, note)}
    try:
        check_size(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {f"{path}: ": data}


def _receipt(reply: Mapping[str, Any]) -> str:
    verdict = "accepted" if reply["changed"] else "known already"
    if "id" in reply:
        return f"{verdict}, id {reply['id']}"
    return (
        f"{verdict}. Trips found: {reply['trips']}. Left out: "
        f"{reply['unknown_trips']} trips and {reply['unknown_stops']} stops."
    )


async def _send(
    address: Address, rows: Mapping[str, _Request], replies: dict[str, dict[str, Any]]
) -> None:
    async with connected(address, Subjects(), "publisher") as bus:
        for where, row in rows.items():
            try:
                replies[where] = await _insist(bus, row)
            except NobodyListensError:
                raise ServiceError(f"{where}no timetable service is at {address}") from None
            except ServiceError as error:
                raise ServiceError(f"{where}{error}") from None


async def _insist(bus: Bus, row: _Request) -> dict[str, Any]:
    """Sending twice changes nothing, so a row is repeated while the service is busy or away."""
    subject = bus.subjects.trip_updates if isinstance(row, bytes) else bus.subjects.disturb
    end = time.monotonic() + _PATIENCE_S
    while True:
        try:
            reply = await plain.submit(bus, subject, row, _PATIENCE_S / 2)
            if reply.get("retry"):
                raise ServiceError(reply["error"])
            return reply
        except ServiceError:
            if time.monotonic() > end:
                raise
        await asyncio.sleep(0.25)
