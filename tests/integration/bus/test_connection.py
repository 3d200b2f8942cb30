"""What a client says when a real server won't have it."""

import asyncio
import socket
import struct
import threading
from contextlib import contextmanager, suppress

import pytest
from structlog.testing import capture_logs

from tests.secured import secured_server
from wissel.bus import connection
from wissel.bus.address import Address
from wissel.bus.connection import Bus
from wissel.bus.subjects import Subjects
from wissel.errors import InputError, ServiceError


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with secured_server(tmp_path_factory.mktemp("connection"), 1) as bus:
        yield bus


@contextmanager
def resetting_relay(port, *, silent=0):
    """A way to the server that always ends in a reset, as a busy machine's often does.

    The first `silent` refusals are lost to that reset. It yields its address, and its refusals.
    """
    refusals = []

    def relay(listener):
        with suppress(OSError):
            while True:
                client, _ = listener.accept()
                with client, socket.create_connection(("127.0.0.1", port)) as upstream:
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    client.sendall(upstream.recv(4096))
                    with client.makefile("rb") as lines:
                        login, _ping = lines.readline(), lines.readline()
                    upstream.sendall(login)
                    refusals.append(upstream.recv(4096))
                    if len(refusals) > silent:
                        client.sendall(refusals[-1])

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, args=(listener,), daemon=True).start()
        yield Address(f"nats://127.0.0.1:{listener.getsockname()[1]}"), refusals
        listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("silent", [0, 2])
async def test_a_command_names_the_refusal_and_not_the_reset(server, silent):
    """The reset may come just after the reason, or in its place."""
    with (
        resetting_relay(server.port, silent=silent) as (address, _),
        pytest.raises(ServiceError, match="Authorization Violation"),
    ):
        await Bus(Subjects(), "test").connect(address, patient=False)


async def test_a_service_logs_a_repeated_refusal_once(server):
    """It keeps trying, and the resets in between are no news."""
    with resetting_relay(server.port) as (address, refusals), capture_logs() as logs:
        connecting = asyncio.create_task(Bus(Subjects(), "test").connect(address, patient=True))
        async with asyncio.timeout(60):
            while len(refusals) < 4:
                await asyncio.sleep(0.05)
        connecting.cancel()
    (logged,) = logs
    assert "Authorization Violation" in logged["reason"]


async def test_no_login_is_sent_when_tls_was_asked_of_a_plain_server(server):
    """The right password would get in, and the server's log would name a wrong one's user."""
    url = server.url.replace("nats://", "tls://")
    for password in (server.password("reader"), "wrong"):
        with pytest.raises(ServiceError, match="secure connection"):
            await Bus(Subjects(), "test").connect(Address(url, "reader", password), patient=False)
    assert "reader" not in server.logs()


async def test_a_server_that_is_too_old_is_refused_by_a_service_too(server, monkeypatch):
    monkeypatch.setattr(connection, "LEAST_SERVER", (2, 99))
    address = Address(server.url, "recorder", server.password("recorder"))
    with pytest.raises(InputError, match=r"has version 2\.\d+; Wissel needs 2\.99 or later"):
        await Bus(Subjects(), "test").connect(address, patient=True)
