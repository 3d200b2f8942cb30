"""The journal on a real server: recovery, fencing, and what happens when part of it is lost."""

import asyncio
import dataclasses
import time

import pytest
from google.transit import gtfs_realtime_pb2 as realtime
from msgspec import structs

from tests.live import LATE, eventually, situation_on_the_line, with_added_trip
from wissel.bus import objects, plain, streams
from wissel.bus.messages import Planned
from wissel.bus.plans import publish_once
from wissel.bus.roster import Roster
from wissel.dmpc.method import Method
from wissel.dmpc.step import plan_step
from wissel.errors import ServiceError
from wissel.formats.codec import encode
from wissel.formats.delays import parse_disturbance
from wissel.operation.journal import Accepted, Opened
from wissel.operation.railway import Railway
from wissel_services.service import Placement, Service
from wissel_services.timetable import live
from wissel_services.timetable.beginning import resume_or_start
from wissel_services.timetable.intake import Intake
from wissel_services.timetable.run import Journal
from wissel_services.timetable.step_runner import StepRunner

NOW = 8 * 3600


@pytest.fixture
def situation(tmp_path):
    return situation_on_the_line(tmp_path)


async def begin(bus, situation):
    journal = Journal(bus)
    return journal, await resume_or_start(bus, journal, situation, 1.0)


async def disturb(journal, run, **columns):
    entry, _ = run.railway.ledger.admit(parse_disturbance(columns), NOW)
    await journal.write(run, Accepted(entry))


def blocked(name, start, end):
    return {"kind": "blocked", "id": name, "from": start, "to": end, "start": "8:10", "end": "8:20"}


async def test_a_recovered_run_states_the_same_problem(bus, situation):
    """From a checkpoint and later entries, also with an id that was withdrawn and is back."""
    journal, run = await begin(bus, situation)
    first, second = blocked("one", "A", "B"), blocked("two", "D", "E") | {"end": "8:25"}
    for columns in (first, second, {"kind": "withdrawn", "id": "one"}, first):
        await disturb(journal, run, **columns)
    await journal.checkpoint_if_due(run)
    await disturb(journal, run, **LATE)
    await StepRunner(bus, journal, 0.1).step(run, NOW, run.started.clock)
    _, again = await begin(bus, situation)
    assert (again.id, again.position) == (run.id, run.position)
    problems = [r.railway.prepare(r.railway.open(NOW + 60)).problem for r in (run, again)]
    assert encode(problems[0]) == encode(problems[1])


async def test_a_writer_that_was_replaced_can_store_nothing(bus, situation):
    old = await begin(bus, situation)
    await disturb(*await begin(bus, situation), **LATE, id="new")
    for _ in range(2):
        with pytest.raises(ServiceError):
            await disturb(*old, **LATE, id="old")
    assert not old[1].railway.ledger.effects
    assert list((await begin(bus, situation))[1].railway.ledger.effects) == ["new"]


async def test_a_step_keeps_its_first_plan(bus, situation):
    railway = Railway(situation.network, situation.settings)
    outcome = plan_step(railway.prepare(railway.open(NOW)).problem, Method())
    for rounds in (1, 2):
        planned = Planned(run="run", step=1, outcome=structs.replace(outcome, rounds=rounds))
        assert (await publish_once(bus, planned)).outcome.rounds == 1


async def test_a_checkpoint_without_its_chunks_leaves_the_one_before(bus, situation):
    journal, run = await begin(bus, situation)
    for name in "ab":
        await disturb(journal, run, **LATE, id=name)
        await journal.checkpoint_if_due(run, force=True)
    bucket = bus.subjects.bucket
    info = await (await bus.jetstream.object_store(bucket)).get_info("checkpoint-b")
    await bus.jetstream.purge_stream(f"OBJ_{bucket}", subject=f"$O.{bucket}.C.{info.nuid}")
    await bus.jetstream.purge_stream(bus.subjects.journal_stream, keep=1)
    assert await objects.get(bus, "checkpoint-b") is None
    _, again = await begin(bus, situation)
    assert again.id == run.id and list(again.railway.ledger.effects) == ["a", "b"]


@pytest.mark.parametrize("kept", [0, 1])
async def test_a_run_that_lost_entries_is_not_resumed(bus, situation, kept):
    """It would give their positions to other entries, and so spoil the record."""
    journal, run = await begin(bus, situation)
    await journal.checkpoint_if_due(run)
    for name in "ab":
        await disturb(journal, run, **LATE, id=name)
    await bus.jetstream.purge_stream(bus.subjects.journal_stream, keep=kept)
    assert (await begin(bus, situation))[1].id != run.id


@pytest.mark.parametrize(("hours", "resumed"), [(1, True), (7, False)])
async def test_real_time_is_resumed_unless_it_stood_still_for_long(bus, situation, hours, resumed):
    """The disturbances stand either way."""
    then = dataclasses.replace(situation, at_given=False, loaded=time.time() - hours * 3600)
    journal, run = await begin(bus, then)
    await disturb(journal, run, **blocked("long", "A", "B") | {"end": "23:00"})
    now = dataclasses.replace(then, at=NOW + hours * 3600, loaded=time.time())
    _, again = await begin(bus, now)
    assert (again.id == run.id) == resumed and list(again.railway.ledger.effects) == ["long"]


async def test_a_step_that_fails_leaves_its_cause_open_to_withdrawal(bus, situation, monkeypatch):
    """Also when a restart finds that step open."""
    prepare = Railway.prepare
    monkeypatch.setattr(Railway, "prepare", lambda r, o: 1 / 0 if o.effects else prepare(r, o))
    journal, run = await begin(bus, situation)
    await disturb(journal, run, **LATE, id="poison")
    await journal.write(run, Opened(1, NOW))
    service, heard = Service("timetable", Placement(None)), []
    service.bus, failed = bus, live.STEPS.labels("failed").collect
    before = failed()[0].samples[0].value

    async def hear(data, subject):
        heard.append(data)

    term = live.Live(service, situation, live.Operation(1.0, 0.1, 1, None), Roster(bus))
    async with bus.listening(bus.subjects.advice, hear):
        working = asyncio.create_task(term.work())
        await eventually(lambda: failed()[0].samples[0].value == before + 2)
        assert not heard
        await plain.submit(bus, bus.subjects.disturb, {"kind": "withdrawn", "id": "poison"})
        await eventually(lambda: heard)
        working.cancel()
    assert (await begin(bus, situation))[1].id == run.id


async def test_every_stream_is_bounded(bus):
    infos = await bus.jetstream.streams_info()
    assert len(infos) == 5 and all(0 < info.config.max_bytes <= 2**29 for info in infos)
    with pytest.raises(ServiceError, match="too many"):
        await streams.append(bus, bus.subjects.journal, bytes(2**20), after=0)


async def test_a_write_whose_confirmation_was_lost_is_told_from_anothers(bus, monkeypatch):
    subject, stream = bus.subjects.journal, bus.subjects.journal_stream
    publish, first_tries = bus.jetstream.publish, []

    async def lossy(*arguments, **options):
        if not first_tries:
            return await publish(*arguments, **options)
        is_own = first_tries.pop()
        await (publish(*arguments, **options) if is_own else publish(subject, b"same"))
        raise TimeoutError

    monkeypatch.setattr(bus.jetstream, "publish", lossy)
    first_tries.append(True)
    assert await streams.append(bus, subject, b"same", after=0, stream=stream) == 1
    first_tries.append(False)
    with pytest.raises(streams.ConflictError):
        await streams.append(bus, subject, b"same", after=1, stream=stream)
    assert await streams.last(bus, stream, subject) == (2, b"same")


async def test_a_backlog_of_messages_leaves_time_for_other_work(bus):
    """Such as renewing the lease. The handler itself never waits."""
    others, loop, done = [], asyncio.get_running_loop(), []

    async def handle(data, subject):
        others.append(len(done))
        loop.call_soon(done.append, data)

    async with bus.listening(bus.subjects.disturb, handle):
        for _ in range(50):
            await bus.send(bus.subjects.disturb, b"{}")
        await eventually(lambda: len(others) == 50)
    assert others == list(range(50))


async def test_an_added_train_that_makes_a_disturbance_ambiguous_is_named(bus, situation):
    journal, run = await begin(bus, situation)
    intake, warnings = Intake(bus, journal, run, StepRunner(bus, journal, 1), lambda: NOW), []
    message = realtime.FeedMessage.FromString(with_added_trip(situation.network.origin + NOW + 600))

    async def add(name):
        message.entity[0].trip_update.trip.trip_id = name
        await intake.sight(message.SerializeToString(), warnings.append)
        run.railway.open(NOW)
        return [train.number for train in run.railway.state.added]

    assert await add("IC 8") == ["IC 8"]
    await disturb(journal, run, train="8", station="A", delay_min=3)
    assert not any("ambiguous" in warning for warning in warnings)
    assert await add("RE 8") == ["IC 8"]
    assert "added trips are left out" in warnings[-1] and "IC 8, RE 8" in warnings[-1]
