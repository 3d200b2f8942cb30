"""Polling a mock operator's TripUpdates into a real journal."""

import asyncio
import itertools
import time
from contextlib import asynccontextmanager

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
from wissel_services.timetable.realtime import Realtime, poll
from wissel_services.timetable.run import Journal
from wissel_services.timetable.step_runner import StepRunner

NOW = 8 * 3600
POSIX_NOW = 1_715_644_800 + NOW


def late(age_s, delay_s=300):
    return snapshot(POSIX_NOW - age_s, "slow-A-0800", "B", delay_s)


def polls(result):
    return REGISTRY.get_sample_value("wissel_realtime_polls_total", {"result": result}) or 0


@pytest.fixture
async def polling(bus, tmp_path, capfd):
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


async def test_a_file_is_read_when_it_appears_and_when_it_changes(polling, tmp_path):
    file, failed = tmp_path / "live.pb", polls("failed")
    async with polling(Realtime(str(file), interval_s=0.02)) as state:
        await eventually(lambda: polls("failed") > failed)
        for count in (1, 2):
            (tmp_path / "new").write_bytes(late(60 // count))
            (tmp_path / "new").replace(file)
            await eventually(lambda count=count: state.inputs == count)


def test_only_a_large_snapshots_last_piece_marks_it_as_taken():
    whole = Sighted(5, tuple(Sighting(str(number)) for number in range(1001)))
    assert [piece.timestamp for piece in pieces(whole)] == [None, None, 5]
    assert sum((piece.sightings for piece in pieces(whole)), ()) == whole.sightings


@pytest.mark.parametrize("header", ["secret", "X-Key: secret\r\nOther: 1"])
def test_a_bad_header_is_refused_without_being_quoted(header):
    with pytest.raises(InputError) as error:
        Realtime("live.pb", header)
    assert "secret" not in str(error.value)
