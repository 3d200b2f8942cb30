"""The public routes. openapi.json describes them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError

from wissel.bus import plain
from wissel.bus.connection import Bus
from wissel.clock import format_timestamp
from wissel.errors import InputError
from wissel.operation.bulletin import only_area
from wissel_services.gateway.follower import Current, Follower
from wissel_services.gateway.replies import RETRY_SOON
from wissel_services.gateway.timetable import train_times
from wissel_services.gateway.trip_updates import TripUpdatesFeed

OPENAPI = Path(__file__).with_name("openapi.json")


class Api:
    """Reads come from the newest plan. Writes are judged and stored by the timetable service."""

    def __init__(self, bus: Bus, follower: Follower) -> None:
        self._bus, self._follower = bus, follower

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/v1/plan", self._plan),
            web.get("/api/v1/timetable", self._timetable),
            web.get("/api/v1/disturbances", self._disturbances),
            web.post("/api/v1/disturbances", self._disturb),
            web.delete("/api/v1/disturbances/{id:.+}", self._withdraw),
            web.get("/api/v1/decisions", self._decisions),
            web.post("/api/v1/decisions", self._decide),
            web.delete("/api/v1/decisions/{id:.+}", self._undo),
            web.get("/api/v1/openapi.json", self._openapi),
            web.get("/gtfs-rt/trip-updates", TripUpdatesFeed(self._follower).serve),
        ]

    async def _plan(self, request: web.Request) -> web.Response:
        current = self._follower.current
        plan = current.edition.bulletin.summary() | self._about_step()
        if (area := _area(request, current)) is not None:
            plan = only_area(plan, area)
        return web.json_response(plan)

    async def _timetable(self, request: web.Request) -> web.Response:
        current, about = self._follower.current, self._about_step()
        area, forecast = _area(request, current), current.edition.bulletin.forecast
        trains = await current.once(
            f"timetable {area!r}",
            lambda: msgspec.json.encode(train_times(current.legs, forecast, area)),
        )
        body = msgspec.json.encode(about | {"trains": msgspec.Raw(trains)})
        response = web.json_response(body=body)
        response.enable_compression()
        return response

    def _about_step(self) -> dict[str, Any]:
        """Which step the newest plan is of, and whether it can be relied on."""
        follower, current = self._follower, self._follower.current
        network, bulletin = current.legs.network, current.edition.bulletin
        return {
            "run": current.edition.run,
            "step": bulletin.step,
            "at_time": format_timestamp(network.origin + bulletin.now, network.timezone),
            "timezone": network.timezone,
            "age_s": round(follower.age_s(), 1),
            "stale": bool(follower.staleness()),
        }

    async def _disturbances(self, request: web.Request) -> web.Response:
        inputs = await self._follower.inputs()
        response = web.json_response(body=msgspec.json.encode(inputs.disturbances))
        response.enable_compression()
        return response

    async def _decisions(self, request: web.Request) -> web.Response:
        decisions = msgspec.to_builtins((await self._follower.inputs()).decisions)
        latest = self._follower.latest
        lapsed = latest.edition.bulletin.lapsed if latest else ()
        for each in decisions:
            del each["measures"]  # Their stored form. The plan has them for people.
        return web.json_response([each | {"lapsed": each["id"] in lapsed} for each in decisions])

    async def _disturb(self, request: web.Request) -> web.Response:
        return await self._submit(self._bus.subjects.disturb, await _body(request))

    async def _withdraw(self, request: web.Request) -> web.Response:
        withdrawal = {"kind": "withdrawn", "id": request.match_info["id"]}
        return await self._submit(self._bus.subjects.disturb, withdrawal, refused=404)

    async def _decide(self, request: web.Request) -> web.Response:
        return await self._submit(self._bus.subjects.decide, await _body(request))

    async def _undo(self, request: web.Request) -> web.Response:
        undo = {"verdict": "undo", "id": request.match_info["id"]}
        return await self._submit(self._bus.subjects.decide, undo, refused=404)

    async def _openapi(self, request: web.Request) -> web.FileResponse:
        return web.FileResponse(OPENAPI)

    async def _submit(
        self, subject: str, message: Mapping[str, object], refused: int = 422
    ) -> web.Response:
        reply = await plain.submit(self._bus, subject, message)
        if reply["accepted"]:
            return web.json_response(reply, status=202)
        if not reply.get("retry"):
            return web.json_response(reply, status=refused)
        status = 429 if reply.get("rate_limited") else 503
        return web.json_response(reply, status=status, headers=RETRY_SOON)


def _area(request: web.Request, current: Current) -> str | None:
    """The area that `?area=` names, in any letter case. None if it is left out or empty."""
    given = {text.strip() for text in request.query.getall("area", ())} - {""}
    if not given:
        return None
    areas = current.legs.network.areas
    for area in areas:
        if {text.casefold() for text in given} == {area.casefold()}:
            return area
    raise InputError(f"area must be one of {', '.join(areas)}", field="area")


async def _body(request: web.Request) -> dict[str, Any]:
    """One JSON object, whatever the Content-Type says: curl's default is a form's."""
    try:
        data = await request.clone(client_max_size=plain.MAX_REQUEST_BYTES).read()
        value = json.loads(data)
    except (ValueError, RecursionError, HttpProcessingError, web.RequestPayloadError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not isinstance(value, dict):
        raise InputError("the body must be one JSON object")
    # No column holds a list or an object, so what is inside one needn't travel.
    return {key: [] if isinstance(cell, list | dict) else cell for key, cell in value.items()}
