"""The console's page, and its private routes under /console/."""

import asyncio
import gzip
import time
from pathlib import Path
from typing import Any, Final

import msgspec
from aiohttp import web

from wissel_services.gateway.follower import Current, Follower
from wissel_services.gateway.views import network_view, plan_view

PAGE: Final = Path(__file__).with_name("page")
_WAIT_S: Final = 1.0
"""How long a page that has the newest plan waits for the next, before it hears the rest."""


class Console:
    """A page asks for the status again and again, and for a view only when that has changed."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/", self._page),
            web.get("/console/status", self._status),
            web.get("/console/network", self._network),
            web.get("/console/plan", self._plan),
            web.static("/console/page", PAGE),
        ]

    async def _page(self, request: web.Request) -> web.FileResponse:
        return web.FileResponse(PAGE / "index.html")

    async def _status(self, request: web.Request) -> web.Response:
        follower = self._follower
        if request.query.get("after") == _version(follower.latest):
            await follower.next_plan(_WAIT_S)
        current = follower.current
        clock, network = current.edition.clock, current.legs.network
        jobs = [("timetable", None), ("coordinator", None), ("recorder", None)]
        status = {
            "version": _version(current),
            "now": clock.at(time.time()) - network.origin,
            "speed": clock.speed,
            "stale": follower.staleness(),
            "health": [
                {"role": role, "area": area, "state": follower.roster.state(role, area)}
                for role, area in [*(("controller", area) for area in network.areas), *jobs]
            ],
        }
        return web.json_response(status)

    async def _network(self, request: web.Request) -> web.Response:
        current = self._follower.current

        def make() -> bytes:
            return _packed(network_view(current.legs.network) | {"name": current.edition.network})

        return await _answer(request, await current.once("network", make))

    async def _plan(self, request: web.Request) -> web.Response:
        current = self._follower.current
        edition = current.edition
        names = {"version": _version(current), "run": edition.run, "network": edition.network}

        def make() -> bytes:
            return _packed(plan_view(current.legs, edition.bulletin) | names)

        return await _answer(request, await current.once("plan", make))


def _version(current: Current | None) -> str:
    return f"{current.edition.run}.{current.edition.bulletin.step}" if current else ""


def _packed(view: dict[str, Any]) -> bytes:
    return gzip.compress(msgspec.json.encode(view), compresslevel=6)


async def _answer(request: web.Request, packed: bytes) -> web.Response:
    headers = {"Content-Type": "application/json", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return web.Response(body=packed, headers=headers | {"Content-Encoding": "gzip"})
    return web.Response(body=await asyncio.to_thread(gzip.decompress, packed), headers=headers)
