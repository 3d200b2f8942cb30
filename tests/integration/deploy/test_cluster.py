"""The manifests' NATS configuration, run as three servers on loopback."""

import asyncio
import base64
import json
import shutil
from contextlib import ExitStack, suppress

import pytest

from deploy.configure import DEPLOY, configure
from tests.secured import running, wait_for_port
from wissel.bus import streams
from wissel.bus.address import Address
from wissel.bus.connection import connected
from wissel.bus.subjects import ANY, REPLAY_ROOT, Subjects
from wissel.errors import ServiceError
from wissel_services.launch.server import free_port, server_binary

LIVE, RUN = Subjects(), Subjects("run-0123456789")


@pytest.fixture
def cluster(tmp_path):
    """A function that connects a user to one of the servers."""
    shutil.copy(DEPLOY / "compose.yaml", tmp_path)
    configure(tmp_path)
    secrets = json.loads((tmp_path / "secrets/kubernetes.json").read_text())["items"]
    text = base64.b64decode(secrets[0]["data"]["nats.conf"]).decode()
    ports = [(free_port(), free_port()) for _ in range(3)]
    for index, (_, route) in enumerate(ports):
        text = text.replace(f"nats-{index}.nats:6222", f"127.0.0.1:{route}")

    def connect(user, server, subjects=LIVE):
        password = (tmp_path / f"secrets/{user}.password").read_text().strip()
        return connected(Address(f"127.0.0.1:{ports[server][0]}", user, password), subjects, user)

    with ExitStack() as stack:
        for index, (port, route) in enumerate(ports):
            settings, path = json.loads(text), tmp_path / f"nats-{index}.conf"
            settings["listen"] = f"127.0.0.1:{port}"
            settings["cluster"]["listen"] = f"127.0.0.1:{route}"
            settings["jetstream"]["store_dir"] = str(tmp_path / path.stem)
            path.write_text(json.dumps(settings))
            command = [server_binary(), "--config", path, "--name", path.stem]
            stack.enter_context(running(command, path.with_suffix(".log")))
            wait_for_port(port)
        yield connect


async def eventually(attempt):
    """A new cluster needs a moment to elect its leaders and to spread subscriptions."""
    async with asyncio.timeout(90):
        while True:
            with suppress(ServiceError):
                return await attempt()
            await asyncio.sleep(0.1)


async def test_streams_get_three_replicas_and_replays_reach_controllers(cluster):
    """Each user is on another server."""

    async def echo(data, subject):
        return data

    async with (
        cluster("timetable", 0) as timetable,
        cluster("controller-0", 1) as controller,
        cluster("replay", 2, RUN) as replay,
        controller.listening(Subjects(ANY, REPLAY_ROOT).turn("0"), echo),
    ):
        await eventually(lambda: streams.create_streams(timetable, 3))
        await eventually(lambda: streams.create_streams(replay, 1))
        journal = await timetable.jetstream.stream_info(LIVE.journal_stream)
        assert len(journal.cluster.replicas) == 2  # beside the leader
        assert await eventually(lambda: replay.call(RUN.turn("0"), b"turn", 2)) == b"turn"
