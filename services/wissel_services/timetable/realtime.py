"""Polling an operator's GTFS-Realtime TripUpdates, from a URL or a file."""

import asyncio
import datetime as dt
import math
import time
import urllib.request
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Final, NamedTuple
from urllib.parse import urlsplit

import aiohttp
import structlog
from prometheus_client import Counter

from wissel.errors import InputError
from wissel.formats.trip_updates import MAX_SNAPSHOT_BYTES, check_size
from wissel_services.timetable.intake import Intake
from wissel_services.timetable.snapshots import StaleError

_MAX_PAUSE_S: Final = 300
_MAX_WAIT_S: Final = 3600
"""The longest `Retry-After` that is honoured in full."""
_WARN_EVERY_S: Final = 600
_CONDITIONS: Final = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}

POLLS = Counter("wissel_realtime_polls", "Polls of the live feed.", ["result"])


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


class _BusyError(InputError):
    """A server's refusal, with the pause that it asks for."""

    def __init__(self, message: str, wait_s: float) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class _Fetched(NamedTuple):
    data: bytes
    conditions: dict[str, str]
    """The headers that ask a server for the feed only if it is no longer this one."""


async def poll(realtime: Realtime, intake: Intake) -> None:
    """For ever. After each failure of a server in a row, the pause doubles."""
    pause, previous, logged = realtime.interval_s, _Fetched(b"", {}), -math.inf
    timeout = aiohttp.ClientTimeout(total=realtime.timeout_s)
    # The snapshot's reader unpacks it, within its limits.
    async with aiohttp.ClientSession(timeout=timeout, auto_decompress=False) as session:
        while True:
            warnings: list[str] = []
            asked_s = 0.0
            try:
                fetched = await _fetch(realtime, session, previous)
                fresh = fetched.data != previous.data
                fresh = fresh and await intake.sight(fetched.data, warnings.append)
                result, previous = "applied" if fresh else "stale", fetched
            except StaleError as error:
                log.warning("live feed ignored", reason=str(error))
                result = "stale"
            except InputError as error:
                log.warning("live feed failed", reason=str(error))
                result, asked_s = "failed", error.wait_s if isinstance(error, _BusyError) else 0
            if warnings and time.monotonic() - logged >= _WARN_EVERY_S:
                log.warning("live feed used with remarks", remarks=warnings)
                logged = time.monotonic()
            POLLS.labels(result).inc()
            longer = max(realtime.interval_s, min(2 * pause, _MAX_PAUSE_S))
            pause = longer if result == "failed" and realtime.is_url else realtime.interval_s
            await asyncio.sleep(max(pause, asked_s))


async def _fetch(realtime: Realtime, session: aiohttp.ClientSession, last: _Fetched) -> _Fetched:
    try:
        if realtime.is_url:
            fetched = await _download(realtime, session, last)
        else:
            with Path(realtime.source).open("rb") as file:
                fetched = _Fetched(await asyncio.to_thread(file.read, MAX_SNAPSHOT_BYTES + 1), {})
    except InputError:
        raise
    except aiohttp.ClientHttpProxyError as error:
        raise InputError(f"the proxy answered {error.status}") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        # The error's own text may quote the URL.
        raise InputError(f"can't fetch it: {type(error).__name__}") from None
    check_size(fetched.data)
    if not fetched.data:
        raise InputError("it is empty")
    return fetched


async def _download(realtime: Realtime, session: aiohttp.ClientSession, last: _Fetched) -> _Fetched:
    name, _, value = realtime.header.partition(":")
    headers = {"Accept-Encoding": "gzip"} | last.conditions
    headers |= {name.strip(): value.strip()} if name else {}
    url, proxy = realtime.source, _proxy_for(realtime.source)
    # A redirect could carry the key to another host.
    async with session.get(url, headers=headers, proxy=proxy, allow_redirects=not name) as response:
        if response.status == 304 and last.conditions:
            return last
        if response.status != 200:
            refusal = f"{urlsplit(url).hostname} answered {response.status}"
            if wait_s := _retry_after_s(response.headers.get("Retry-After", "")):
                raise _BusyError(f"{refusal}, and asks to wait {wait_s:.0f} s", wait_s)
            raise InputError(refusal)
        data = bytearray()
        while len(data) <= MAX_SNAPSHOT_BYTES and (chunk := await response.content.read(2**20)):
            data += chunk
        marks = ((asks, response.headers.get(told, "")) for told, asks in _CONDITIONS.items())
        return _Fetched(bytes(data), {asks: mark for asks, mark in marks if _is_plain(mark)})


def _is_plain(value: str) -> bool:
    """Whether a header's value can be sent back."""
    return bool(value) and value.isascii() and value.isprintable()


def _proxy_for(url: str) -> str | None:
    """As `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` say.

    aiohttp's own `trust_env` would also send the passwords in `.netrc`.
    """
    parts = urlsplit(url)
    proxy = urllib.request.getproxies_environment().get(parts.scheme)
    if not proxy or urllib.request.proxy_bypass(parts.netloc.rpartition("@")[2]):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _retry_after_s(value: str) -> float:
    """A `Retry-After`, which is a number of seconds or a date. 0 if it is neither."""
    try:
        wait_s = int(value) if value.isdecimal() else _seconds_until(parsedate_to_datetime(value))
    except (ValueError, OverflowError):
        return 0
    return min(max(wait_s, 0), _MAX_WAIT_S)


def _seconds_until(moment: dt.datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() - time.time()
