"""The timestamps and headers of the feed for passengers, on a clock that the test sets."""

from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer
from google.transit import gtfs_realtime_pb2 as realtime

from tests.railway import OVERTAKE, Tiny, late
from tests.snapshots import posix
from wissel.bus.messages import Edition
from wissel.operation.journal import Clock
from wissel_services.gateway import trip_updates
from wissel_services.gateway.follower import Current

START = posix("9:55")


class Gateway:
    """Stands in for the follower, and for real time."""

    def __init__(self, tiny):
        self.tiny, self.now, self.stale, self.speed = tiny, START, None, 1.0

    def staleness(self):
        return self.stale

    async def sleep(self, seconds):
        self.now += seconds

    def publish(self, minutes):
        self.now += 0.25
        bulletin = self.tiny.step("9:55", late("slow", "A", minutes, id="late"))
        clock = Clock(START, START, self.speed)
        edition = Edition(run="run", network="", bulletin=bulletin, clock=clock, published=self.now)
        self.current = Current(edition, self.tiny.railway.legs)

    async def read(self, path="/one"):
        """Seconds from the start to the header's timestamp, and the delay of `slow` in minutes."""
        message = realtime.FeedMessage.FromString(await (await self.client.get(path)).read())
        delay = message.entity[0].trip_update.stop_time_update[0].departure.delay
        return message.header.timestamp - START, delay // 60


@pytest.fixture
async def gateway(tmp_path, monkeypatch):
    gateway, app = Gateway(Tiny(tmp_path, OVERTAKE, strategy="none")), web.Application()
    monkeypatch.setattr(trip_updates, "time", SimpleNamespace(time=lambda: gateway.now))
    monkeypatch.setattr(trip_updates, "sleep", gateway.sleep)
    for path in ("/one", "/other"):
        app.router.add_get(path, trip_updates.TripUpdatesFeed(gateway).serve)
    async with TestClient(TestServer(app)) as gateway.client:
        yield gateway


@pytest.mark.parametrize("speed", [1, 0.001])
async def test_each_body_has_a_later_timestamp(gateway, speed):
    """Also when plans come faster than seconds. On the real clock it is never in the future."""
    gateway.speed, read = speed, []
    for minutes in (1, 2, 3):
        gateway.publish(minutes)
        read.append(await gateway.read())
        assert read[-1][0] <= gateway.now - START
    first = read[0][0]
    assert read == [(first, 1), (first + 1, 2), (first + 2, 3)]


async def test_a_quiet_feed_is_refreshed_alike_on_every_gateway_until_it_is_stale(gateway):
    gateway.publish(1)
    read = []
    for gateway.now in (START + 5, START + 30, START + 31, START + 70):
        read.append((await gateway.read())[0])
    assert read == [1, 1, 31, 61]
    assert await gateway.read("/other") == (61, 1)
    gateway.now, gateway.stale = START + 200, "the next plan is overdue"
    assert await gateway.read() == (61, 1)


async def test_it_is_gzipped_and_sent_only_when_it_has_changed(gateway):
    gateway.publish(1)

    async def get(name, value):
        return await gateway.client.get("/one", headers={name: value})

    packed, plain = [await get("Accept-Encoding", one) for one in ("br, gzip", "gzip;q=0")]
    assert [one.headers.get("Content-Encoding") for one in (packed, plain)] == ["gzip", None]
    assert await packed.read() == await plain.read()
    marks = plain.headers
    conditions = ("If-None-Match", marks["ETag"]), ("If-Modified-Since", marks["Last-Modified"])
    assert [(await get(*condition)).status for condition in conditions] == [304, 304]
    gateway.publish(2)
    assert [(await get(*condition)).status for condition in conditions] == [200, 200]
