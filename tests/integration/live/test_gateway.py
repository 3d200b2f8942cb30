"""The timetable service and the gateway in one process, on a real bus and without controllers."""

import asyncio
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from google.transit import gtfs_realtime_pb2 as realtime

from tests.live import LATE, eventually, situation_on_the_line, with_added_trip
from tests.validator import broken_rules
from wissel.bus import plain
from wissel.bus.roster import Roster
from wissel_services.gateway.api import Api
from wissel_services.gateway.console import Console
from wissel_services.gateway.follower import Follower
from wissel_services.gateway.replies import json_errors
from wissel_services.service import Placement, Service
from wissel_services.timetable import intake, live


@asynccontextmanager
async def serving(bus, situation, monkeypatch):
    """Gives an HTTP client, and the gateway's follower from its first plan on."""
    monkeypatch.setattr(live, "_GATHER_S", 0)
    service, follower = Service("timetable", Placement(None)), Follower(bus)
    service.bus = bus
    term = live.Live(service, situation, live.Operation(0.001, 0.01, 1, None), Roster(bus))
    tasks = [asyncio.create_task(work) for work in (term.work(), follower.follow(lambda: None))]
    app = web.Application(middlewares=[json_errors])
    app.add_routes([*Api(bus, follower).routes(), *Console(follower).routes()])
    try:
        async with TestClient(TestServer(app)) as client:
            await eventually(lambda: follower.latest)
            yield client, follower
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def test_an_added_train_is_shown_and_published_also_after_a_restart(
    bus, tmp_path, monkeypatch
):
    situation = situation_on_the_line(tmp_path)

    async def check(client):
        runs = (await (await client.get("/console/plan")).json())["runs"]
        assert [len(run["stations"]) for run in runs if run["number"] == "extra"] == [8]
        body = await (await client.get("/gtfs-rt/trip-updates")).read()
        message = realtime.FeedMessage.FromString(body)
        assert broken_rules(message, situation.network) == []
        assert message.entity[-1].trip_update.trip.trip_id == "extra"
        plan = await (await client.get("/api/v1/plan")).json()
        assert plan["trains_running"] == plan["trains_unreported"] == 4
        return plan["run"]

    async with serving(bus, situation, monkeypatch) as (client, follower):
        data = with_added_trip(situation.network.origin + situation.at + 300)
        reply = await plain.submit(bus, bus.subjects.trip_updates, data)
        assert "4 of 4 running trains are not in the snapshot" in reply["warnings"][0]
        await eventually(lambda: follower.current.edition.bulletin.inputs == reply["inputs"])
        run = await check(client)
    async with serving(bus, situation, monkeypatch) as (client, _):
        assert await check(client) == run


async def test_too_many_writes_get_429_and_other_passing_refusals_503(bus, tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "BURST", 1)
    monkeypatch.setattr(intake, "RATE_PER_S", 0)
    async with serving(bus, situation_on_the_line(tmp_path), monkeypatch) as (client, _):

        async def busy(*arguments):
            raise plain.ServiceError("too many messages are waiting to be stored")

        monkeypatch.setattr(intake.Intake, "store", busy)
        answers = [await client.post("/api/v1/disturbances", json=LATE) for _ in range(2)]
        assert [answer.status for answer in answers] == [503, 429]
        assert [(await answer.json()).get("rate_limited") for answer in answers] == [None, True]


async def test_a_decision_that_is_over_is_taken_back_and_makes_room(bus, tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "MAX_DECISIONS", 1)
    monkeypatch.setattr(live.Live, "_now", lambda self: clock[0])
    clock = [8 * 3600]

    async def post(path, **body):
        reply = await (await client.post(f"/api/v1/{path}", json=body)).json()
        await eventually(lambda: follower.current.edition.bulletin.inputs >= reply.get("inputs", 0))
        return reply["accepted"]

    def hold(at):
        trains = {"train": f"slow-A-{at}", "feeder": f"slow-E-{at}"}
        return post("decisions", verdict="hold", station="C", **trains)

    async with serving(bus, situation_on_the_line(tmp_path), monkeypatch) as (client, follower):
        assert await hold("0800") and not await hold("0900")
        clock[0] += 55 * 60
        for minutes in (1, 2):
            await post("disturbances", train="fast-A-0930", station="A", delay_min=minutes)
        await eventually(lambda: not follower.current.edition.bulletin.decisions)
        assert await hold("0900")
