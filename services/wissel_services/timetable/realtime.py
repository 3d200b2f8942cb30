"""Polling an operator's GTFS-Realtime TripUpdates, from a URL or a file."""

import asyncio
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final
from urllib.parse import urlsplit

import aiohttp
import structlog
from prometheus_client import Counter

from wissel.errors import InputError
from wissel.formats.trip_updates import MAX_SNAPSHOT_BYTES, check_size
from wissel_services.timetable.intake import Intake
from wissel_services.timetable.snapshots import StaleError

_MAX_PAUSE_S: Final = 300

_POLLS = Counter("wissel_realtime_polls", "Polls of the live feed.", ["result"])


log = structlog.get_logger()


@dataclass(frozen=True)
class Realtime:
    """The URL and the header may hold a key, so neither is ever printed."""

    source: str = field(repr=False)
    header: str = field(default="", repr=False)
    interval_s: float = 30.0
    timeout_s: float = 15.0

    def __post_init__(self) -> None:
        if not 0 < self.interval_s <= 3600:
            raise InputError("the polling interval must be above 0 and at most 3600 seconds")
        name, colon, _ = self.header.partition(":")
        if self.header and not (name.strip() and colon and self.header.isprintable()):
            raise InputError("the header for the live feed must look like 'Name: value'")
        if "://" in self.source and not self.is_url:
            raise InputError("the live feed must be a file, or an http or https URL")

    @property
    def is_url(self) -> bool:
        return self.source.lower().startswith(("http://", "https://"))


async def poll(realtime: Realtime, intake: Intake) -> None:
    """For ever. After each failure of a server in a row, the pause doubles."""
    pause, previous = realtime.interval_s, b""
    timeout = aiohttp.ClientTimeout(total=realtime.timeout_s)
    async with aiohttp.ClientSession(timeout=timeout) as session:
        while True:
            try:
                data = await _fetch(realtime, session)
                fresh = data != previous and await intake.sight(data)
                result, previous = "applied" if fresh else "stale", data
            except StaleError as error:
                log.warning("live feed ignored", reason=str(error))
                result = "stale"
            except InputError as error:
                log.warning("live feed failed", reason=str(error))
                result = "failed"
            _POLLS.labels(result).inc()
            longer = max(realtime.interval_s, min(2 * pause, _MAX_PAUSE_S))
            pause = longer if result == "failed" and realtime.is_url else realtime.interval_s
            await asyncio.sleep(pause)


async def _fetch(realtime: Realtime, session: aiohttp.ClientSession) -> bytes:
    try:
        if realtime.is_url:
            data = await _download(realtime, session)
        else:
            with Path(realtime.source).open("rb") as file:
                data = await asyncio.to_thread(file.read, MAX_SNAPSHOT_BYTES + 1)
    except InputError:
        raise
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # The error's own text may quote the URL.
        raise InputError(f"can't fetch it: {type(error).__name__}") from None
    check_size(data)
    return data


async def _download(realtime: Realtime, session: aiohttp.ClientSession) -> bytes:
    name, _, value = realtime.header.partition(":")
    headers = {name.strip(): value.strip()} if name else {}
    # A redirect could carry the key to another host.
    async with session.get(realtime.source, headers=headers, allow_redirects=not name) as response:
        if response.status != 200:
            raise InputError(f"{urlsplit(realtime.source).hostname} answered {response.status}")
        data = bytearray()
        while len(data) <= MAX_SNAPSHOT_BYTES and (chunk := await response.content.read(2**20)):
            data += chunk
        return bytes(data)
