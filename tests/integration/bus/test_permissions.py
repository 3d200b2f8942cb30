"""What a real server lets each user of `wissel access` do."""

import asyncio
import signal
from contextlib import asynccontextmanager

import nats
import pytest
from nats.js.api import RePublish
from nats.js.errors import NotFoundError

from benchmarks.live_system import until
from tests.secured import secured_server
from tests.system import wissel
from wissel.bus import streams
from wissel.bus.address import Address
from wissel.bus.connection import connected
from wissel.bus.lease import Lease, lead
from wissel.bus.subjects import ANY, REPLAY_ROOT, Subjects, inbox

LIVE, RUN = Subjects(), Subjects("run-0123456789")
PUBLISHERS = {
    LIVE.disturb: {"publisher", "gateway"},
    LIVE.trip_updates: {"publisher"},
    LIVE.decide: {"gateway"},
    LIVE.ask_inputs: {"gateway"},
    LIVE.journal: {"timetable"},
    LIVE.bulletin: {"timetable"},
    LIVE.advice: {"timetable"},
    LIVE.assign: {"timetable"},
    LIVE.part("0"): {"timetable"},
    LIVE.plan("run", 1): {"coordinator", "timetable"},
    LIVE.turn("0"): {"coordinator"},
    LIVE.orders("0"): {"controller-0"},
    LIVE.boundary("0", "1"): {"controller-0"},
    LIVE.boundary("1", "0"): {"controller-1"},
    LIVE.lease("controller.1"): {"controller-1"},
    LIVE.lease("coordinator"): {"coordinator"},
    LIVE.health("controller.1"): {"controller-1"},
    RUN.orders("1"): {"controller-1", "replay"},
    RUN.turn("1"): {"replay"},
    f"{inbox('timetable')}.jetstream.answer": set(),
}
USERS = {"timetable", "coordinator", "controller-0", "controller-1", "recorder", "gateway"}
USERS |= {"publisher", "reader", "replay"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with secured_server(tmp_path_factory.mktemp("permissions"), 2) as bus:
        yield bus


@asynccontextmanager
async def client(server, user, **options):
    """A stock client, and the list of errors that the server has sent it."""
    errors = []

    async def note(error):
        errors.append(str(error))

    password = server.password(user)
    async with await nats.connect(
        server.url, user=user, password=password, error_cb=note, **options
    ) as connection:
        yield connection, errors


async def settled(connection):
    """The client sends a ping ahead of what it has queued, so the first may prove nothing."""
    await connection.flush()
    await connection.flush()


def wissel_client(server, user, subjects=LIVE):
    return connected(Address(server.url, user, server.password(user)), subjects, user)


async def refused(server, user, act, subjects):
    async with client(server, user) as (connection, errors):
        for subject in subjects:
            await getattr(connection, act)(subject)
        await settled(connection)
    return {subject for subject in subjects if any(f'"{subject.lower()}"' in e for e in errors)}


@pytest.mark.parametrize("user", sorted(USERS))
async def test_each_subject_has_only_its_own_publishers(server, user):
    """So a controller sends no plan, journal entry or other area's times or orders."""
    foreign = {subject for subject, users in PUBLISHERS.items() if user not in users}
    assert await refused(server, user, "publish", PUBLISHERS) == foreign


@pytest.mark.parametrize("user", sorted(USERS - {"replay"}))
async def test_nobody_can_empty_the_journal(server, user):
    """Not even the timetable service, which writes it."""
    verbs = ("DELETE", "PURGE", "UPDATE", "MSG.DELETE")
    calls = {f"$JS.API.STREAM.{verb}.{LIVE.journal_stream}" for verb in verbs}
    assert await refused(server, user, "publish", calls) == calls


@pytest.mark.parametrize("user", ["controller-0", "publisher", "reader"])
async def test_users_hear_only_what_is_theirs(server, user):
    """A controller sees its own part alone, and nobody hears another's replies."""
    others = {">", LIVE.part("1"), LIVE.assign, LIVE.journal, f"{inbox('gateway')}.>"}
    assert await refused(server, user, "subscribe", others) == others


async def test_a_stock_publisher_gets_its_replies_and_no_others(server):
    """It needs no inbox prefix, yet a reply to the gateway passes it by."""

    async def echo(data, subject):
        return data

    async with (
        wissel_client(server, "timetable") as timetable,
        timetable.listening(LIVE.disturb, echo),
        wissel_client(server, "gateway") as gateway,
        client(server, "publisher") as (publisher, errors),
    ):
        await timetable.jetstream.add_stream(name=LIVE.plans_stream, subjects=[LIVE.plans])
        every_reply = await publisher.subscribe("_INBOX.>")
        await settled(publisher)
        assert await gateway.call(LIVE.disturb, b"private", 10) == b"private"
        assert (await publisher.request(LIVE.disturb, b"own", 10)).data == b"own"
        assert (await every_reply.next_msg(10)).data == b"own"
        assert not errors


async def test_a_reader_gets_the_advice(server):
    """That is its one subject."""
    async with (
        client(server, "reader") as (reader, _),
        wissel_client(server, "timetable") as timetable,
    ):
        advice = await reader.subscribe(LIVE.advice)
        await settled(reader)
        await timetable.send(LIVE.advice, b"{}")
        assert (await advice.next_msg(10)).data == b"{}"


async def test_a_replay_has_streams_of_its_own(server):
    """It makes and removes them freely, and the live ones aren't there for it."""
    async with (
        wissel_client(server, "timetable") as timetable,
        wissel_client(server, "replay", RUN) as replay,
    ):
        await streams.create_streams(timetable, 1)
        await streams.create_streams(replay, 1)
        await streams.delete_streams(replay)
        with pytest.raises(NotFoundError):
            await replay.jetstream.stream_info(LIVE.journal_stream)
        assert await timetable.jetstream.stream_info(LIVE.journal_stream)


async def test_a_replays_streams_neither_reach_nor_hear_the_live_subjects(server):
    """A stream can take in and publish on subjects that are closed to its owner."""
    crossed = Subjects(LIVE.channel, REPLAY_ROOT)
    async with (
        client(server, "replay", inbox_prefix=inbox("replay")) as (replay, _),
        client(server, "controller-0") as (controller, _),
    ):
        live, other = [
            await controller.subscribe(Subjects(ANY, root).turn("0"))
            for root in (LIVE.root, REPLAY_ROOT)
        ]
        await settled(controller)
        jetstream, rule = replay.jetstream(), RePublish(src=RUN.journal, dest=LIVE.turn("0"))
        await jetstream.add_stream(name="turns", subjects=[RUN.journal], republish=rule)
        await jetstream.add_stream(name="orders", subjects=[LIVE.orders()])
        await jetstream.publish(RUN.journal, b"turn")
        for subjects in (LIVE, crossed):
            await controller.publish(subjects.orders("0"), subjects.root.encode())
        await settled(controller)
        assert (await other.next_msg(10)).subject == crossed.turn("0") and not live.pending_msgs
        async with asyncio.timeout(10):
            while not (await jetstream.stream_info("orders")).state.messages:
                await asyncio.sleep(0.01)
        assert (await jetstream.get_msg("orders", 1)).data == REPLAY_ROOT.encode()
        for name in ("turns", "orders"):
            await jetstream.delete_stream(name)


@pytest.mark.parametrize("job", ["timetable", "coordinator", "controller.0"])
async def test_a_service_that_stops_hands_its_lease_over_at_once(server, job):
    """The next one gets a higher fencing token, and nobody gets the lease from that one."""
    fences = asyncio.Queue()

    async def work(fence):
        fences.put_nowait(fence)
        await asyncio.Future()

    async with (
        wissel_client(server, "timetable") as timetable,
        wissel_client(server, job.replace(".", "-")) as bus,
    ):
        await streams.create_streams(timetable, 1)
        leading = asyncio.create_task(lead(bus, job, work, on_setback=None))
        first = await asyncio.wait_for(fences.get(), 10)
        leading.cancel()
        await asyncio.wait([leading])
        assert await Lease(bus, job).win() > first
        with pytest.raises(streams.ConflictError):
            await Lease(bus, job).win()


@pytest.mark.parametrize("login", ["", "publisher:not-the-password@"])
def test_nobody_gets_in_without_a_password(server, login):
    """The message gives the cause, and doesn't repeat what was tried."""
    url = server.url.replace("//", f"//{login}")
    result = wissel("disturb", "--train=1", "--station=A", "--delay-min=1", "--nats", url, status=1)
    assert "authorization violation" in result.stderr.lower()
    assert "not-the-password" not in result.stderr + server.logs()


async def test_a_running_server_takes_more_areas(tmp_path):
    """After a reload the new controller gets in, and the others stay connected."""
    with secured_server(tmp_path, 1) as bus:
        async with client(bus, "controller-0", allow_reconnect=False) as (old, errors):
            wissel("access", tmp_path, "--areas=2", f"--listen=127.0.0.1:{bus.port}")
            bus.server.send_signal(signal.SIGHUP)
            await asyncio.to_thread(until, lambda: "Reloaded server configuration" in bus.logs())
            assert not await refused(bus, "controller-1", "publish", [LIVE.orders("1")])
            await settled(old)
            assert not errors
