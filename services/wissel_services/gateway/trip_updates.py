"""The plan as a GTFS-Realtime feed: its timestamps, and how it is served."""

import gzip
import hashlib
import math
import re
import time
from asyncio import Lock, sleep, to_thread
from dataclasses import dataclass
from typing import Final

from aiohttp import ETag, web

from wissel.formats.trip_updates_out import write_trip_updates
from wissel_services.gateway.follower import Current, Follower

REFRESH_S: Final = 30
_ANOTHER_CLOCK_S: Final = 60
_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))", re.IGNORECASE)


@dataclass(frozen=True)
class _Issue:
    """One body of the feed."""

    current: Current
    tick: int
    """The whole second of real time from which it is served."""
    timestamp: int
    """Its header's, on the railway's clock."""
    body: bytes
    packed: bytes
    etag: str


class TripUpdatesFeed:
    """Issues the feed for each new plan, and again every 30 s while that plan is good.

    A header's timestamp counts whole seconds, so a plan is issued when the second in which it was
    published is over. The timestamp then follows from the plan, and is the same on every gateway.
    """

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._issue: _Issue | None = None
        self._lock = Lock()

    async def serve(self, request: web.Request) -> web.Response:
        issue = await self._newest()
        response = web.Response(headers={"Vary": "Accept-Encoding"})
        response.etag = ETag(issue.etag, is_weak=True)
        response.last_modified = issue.timestamp
        if _has(request, issue):
            response.set_status(304)
            return response
        response.content_type, response.body = "application/x-protobuf", issue.body
        if _GZIP.search(request.headers.get("Accept-Encoding", "")):
            response.headers["Content-Encoding"], response.body = "gzip", issue.packed
        return response

    async def _newest(self) -> _Issue:
        follower, current = self._follower, self._follower.current
        published = math.ceil(current.edition.published)
        # The timetable service's clock may be ahead of this one.
        await sleep(min(1, max(0, published - time.time())))
        async with self._lock:
            last, newer = self._issue, follower.current
            if newer.edition.published <= max(published, time.time() // 1):
                current, published = newer, math.ceil(newer.edition.published)
            elif last and last.current.edition.published > current.edition.published:
                return last
            tick = published
            # Consumers judge a feed by its timestamp, so a stale plan must be seen to age.
            if not follower.staleness():
                tick += max(0, int(time.time()) - published) // REFRESH_S * REFRESH_S
            if last is None or last.current is not current or last.tick < tick:
                self._issue = last = await to_thread(_issue, current, tick, last)
            return last


def _issue(current: Current, tick: int, last: _Issue | None) -> _Issue:
    edition, origin = current.edition, current.legs.network.origin
    timestamp = max(int(edition.clock.at(tick)), origin + edition.bulletin.now)
    # A simulated clock may stand nearly still, and that of a new run may start earlier.
    if last and (
        last.current.edition.run == edition.run or last.timestamp - timestamp < _ANOTHER_CLOCK_S
    ):
        timestamp = max(timestamp, last.timestamp + 1)
    bulletin = edition.bulletin
    body = write_trip_updates(current.legs, bulletin.forecast, bulletin.now, timestamp)
    packed = gzip.compress(body, compresslevel=6, mtime=0)
    return _Issue(current, tick, timestamp, body, packed, hashlib.sha256(body).hexdigest()[:32])


def _has(request: web.Request, issue: _Issue) -> bool:
    """Whether a conditional request shows that the client has this body."""
    if request.if_none_match is not None:
        return any(etag.value in ("*", issue.etag) for etag in request.if_none_match)
    since = request.if_modified_since
    return since is not None and since.timestamp() == issue.timestamp
