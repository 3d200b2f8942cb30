"""Polling a mock operator's TripUpdates into a real journal."""

import asyncio
import gzip
import itertools
import time
from contextlib import asynccontextmanager
from email.utils import formatdate

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from prometheus_client import REGISTRY

from tests.live import eventually, situation_on_the_line, snapshot
from wissel.errors import InputError
from wissel.operation.inputs import Sighted
from wissel.traffic.sightings import Sighting
from wissel_services.service import configure_logs
from wissel_services.timetable.beginning import resume_or_start
from wissel_services.timetable.intake import Intake, pieces
from wissel_services.timetable.realtime import Realtime, _retry_after_s, poll
from wissel_services.timetable.run import Journal
from wissel_services.timetable.step_runner import StepRunner

NOW = 8 * 3600
POSIX_NOW = 1_715_644_800 + NOW


def late(age_s, delay_s=300):
    return snapshot(POSIX_NOW - age_s, "slow-A-0800", "B", delay_s)


def polls(result):
    return REGISTRY.get_sample_value("wissel_realtime_polls_total", {"result": result}) or 0


@pytest.fixture
async def polling(bus, tmp_path, capfd, monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    journal = Journal(bus)
    run = await resume_or_start(bus, journal, situation_on_the_line(tmp_path), 1.0)
    intake = Intake(bus, journal, run, StepRunner(bus, journal, 1), lambda: NOW)

    @asynccontextmanager
    async def polling(realtime):
        configure_logs("debug")
        task = asyncio.create_task(poll(realtime, intake))
        yield run.railway.state
        assert not task.done()
        task.cancel()

    return polling


async def play(polling, answers, **settings):
    """Serve these answers in turn, then the last for ever. Gives the state and the requests."""
    requests = []

    async def handle(request):
        answer = answers[min(len(requests), len(answers) - 1)]
        requests.append((time.monotonic(), request.path, request.headers.get("X-Key")))
        if callable(answer):
            return answer(request)
        if answer == "silence":
            await asyncio.Future()
        if isinstance(answer, int):
            return web.Response(status=answer, headers={"Location": "/elsewhere"})
        return web.Response(body=answer)

    app = web.Application()
    app.router.add_get("/{path}", handle)
    async with TestServer(app) as server:
        url = str(server.make_url("/feed?key=url-secret"))
        async with polling(Realtime(url, "X-Key: header-secret", 0.02, **settings)) as state:
            await eventually(lambda: len(requests) > len(answers))
    return state, requests


async def test_only_news_is_taken_in(polling):
    """Not what is too old, a repeat, older than the last, or from the future."""
    stale = polls("stale")
    state, _ = await play(
        polling, [late(3600), late(60), late(60), late(90), late(-3600), late(30)]
    )
    assert (state.inputs, state.book.sighted_at) == (2, POSIX_NOW - 30)
    assert polls("stale") - stale >= 4


async def test_failures_are_waited_out_ever_longer_and_no_key_is_logged(polling, capfd):
    failed = polls("failed")
    answers = [500, 302, b"<html>", "silence", 401, late(0)]
    state, requests = await play(polling, answers, timeout_s=1)
    assert state.inputs == 1 and polls("failed") - failed == 5
    assert {request[1:] for request in requests} == {("/feed", "header-secret")}
    pauses = [after[0] - before[0] for before, after in itertools.pairwise(requests)]
    assert all(pause >= 0.039 * 2**count for count, pause in enumerate(pauses[:5]))
    log = capfd.readouterr().err
    assert "answered 401" in log and "TimeoutError" in log and "secret" not in log


async def test_a_server_is_asked_only_for_news_and_left_alone_as_long_as_it_says(polling):
    marks = {"ETag": '"one"', "Last-Modified": "Tue, 14 May 2024 08:00:00 GMT"}
    asked, failed = [], polls("failed")

    def packed(request):
        headers = marks | {"Content-Encoding": request.headers["Accept-Encoding"]}
        return web.Response(body=gzip.compress(late(60)), headers=headers)

    def unchanged(request):
        asked.append([request.headers.get(key) for key in ("If-None-Match", "If-Modified-Since")])
        return web.Response(status=304)

    def busy(request):
        return web.Response(status=429, headers={"Retry-After": "1"})

    state, requests = await play(polling, [packed, unchanged, busy, unchanged])
    assert asked[:2] == [list(marks.values())] * 2
    assert (state.inputs, polls("failed") - failed) == (1, 1)
    assert requests[3][0] - requests[2][0] >= 1


def test_retry_after_is_seconds_or_a_date_and_at_most_an_hour():
    assert 100 < _retry_after_s(formatdate(time.time() + 120, usegmt=True)) <= 120
    assert [_retry_after_s(text) for text in ("7", "86400", "-1", "soon", "")] == [7, 3600, 0, 0, 0]


@asynccontextmanager
async def proxy():
    """One that answers by itself, and refuses tunnels. Gives its address and what it was sent."""
    heard = []

    async def answer(reader, writer):
        heard.append((await reader.readuntil(b"\r\n\r\n")).decode())
        status, body = (403, b"") if heard[-1].startswith("CONNECT") else (200, late(0))
        writer.write(b"HTTP/1.0 %d -\r\nContent-Length: %d\r\n\r\n%b" % (status, len(body), body))
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1") as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}", heard


async def test_the_environments_proxy_is_used(polling, monkeypatch, capfd):
    """A tunnel hides the key and the path from it. NO_PROXY goes round it."""
    async with proxy() as (address, heard), proxy() as (operator, direct):
        monkeypatch.setenv("HTTPS_PROXY", f"http://user:secret@{address}")
        async with polling(Realtime(f"https://{operator}/secret", "X-Key: secret", 0.02)):
            await eventually(lambda: len(heard) > 1)
        assert heard[0].startswith(f"CONNECT {operator} ") and "secret" not in heard[0]
        assert "Proxy-Authorization: Basic" in heard[0]
        log = capfd.readouterr().err
        assert "the proxy answered 403" in log and "secret" not in log

        monkeypatch.setenv("HTTP_PROXY", address)
        async with polling(Realtime(f"http://{operator}/feed")) as state:
            await eventually(lambda: state.inputs == 1)
        assert heard[-1].startswith(f"GET http://{operator}/feed ") and not direct

        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        async with polling(Realtime(f"http://{operator}/feed")):
            await eventually(lambda: direct)
        assert direct[0].startswith("GET /feed ")


async def test_a_file_is_read_when_it_appears_and_when_it_changes(polling, tmp_path):
    file, failed = tmp_path / "live.pb", polls("failed")
    async with polling(Realtime(str(file), interval_s=0.02)) as state:
        await eventually(lambda: polls("failed") > failed)
        for count in (1, 2):
            (tmp_path / "new").write_bytes(late(60 // count))
            (tmp_path / "new").replace(file)
            await eventually(lambda count=count: state.inputs == count)


def test_only_a_large_snapshots_last_piece_marks_it_as_taken():
    """A replay hands in the pieces again, which must stay as they are."""
    whole = Sighted(5, tuple(Sighting(str(number)) for number in range(1001)), "full")
    assert [again for piece in pieces(whole) for again in pieces(piece)] == pieces(whole)
    assert [piece.timestamp for piece in pieces(whole)] == [None, None, 5]
    assert sum((piece.sightings for piece in pieces(whole)), ()) == whole.sightings


@pytest.mark.parametrize("header", ["secret", "X-Key: secret\r\nOther: 1"])
def test_a_bad_header_is_refused_without_being_quoted(header):
    with pytest.raises(InputError) as error:
        Realtime("live.pb", header)
    assert "secret" not in str(error.value)
