"""The recorder on a real bus, behind a journal that is written step by step."""

import asyncio
from contextlib import asynccontextmanager

from prometheus_client import REGISTRY

from benchmarks.chaos_checks import invalid_plans
from tests.live import LATE, eventually, situation_on_the_line
from wissel.formats.delays import parse_disturbance
from wissel.operation.journal import Accepted
from wissel_services.recorder import service as recorder_service
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt
from wissel_services.service import Placement, Service
from wissel_services.timetable.beginning import resume_or_start
from wissel_services.timetable.run import Journal
from wissel_services.timetable.step_runner import StepRunner


@asynccontextmanager
async def recording(bus, folder, keep_days):
    """Gives the database, a recorder at work on it, a journal and its run."""
    service, journal = Service("recorder", Placement(None)), Journal(bus)
    service.bus = bus
    run = await resume_or_start(bus, journal, situation_on_the_line(folder), 1.0)
    with open_database(folder, create=True) as database:
        recorder = recorder_service.Recorder(service, database, keep_days)
        working = asyncio.create_task(recorder.work())
        await eventually(lambda: service._states)
        await recorder.catch_up()
        try:
            yield database, recorder, journal, run
        finally:
            working.cancel()
            await asyncio.wait([working])


async def test_the_record_keeps_only_its_last_hours_and_those_can_be_replayed(bus, tmp_path):
    async with recording(bus, tmp_path, keep_days=2 / 24) as (database, recorder, journal, run):
        runner = StepRunner(bus, journal, 0.01)
        for hour in range(8, 14):
            await runner.step(run, hour * 3600, run.started.clock)
            await journal.checkpoint_if_due(run, force=True)
            await recorder.catch_up()
        hours = [closed.now // 3600 for closed in database.outcomes(run.id)]
        kept, steps, cut = excerpt(database, run.id)
    # The recorder may come to a step before or after its checkpoint is made.
    assert hours[-2:] == [12, 13] and hours[0] >= 10
    assert (len(steps), cut, invalid_plans(kept)) == (len(hours), "", 0)


async def test_a_full_disk_is_counted_and_loses_no_entry(bus, tmp_path, monkeypatch):
    """SQLite's limit on a file's pages gives the error of a full disk."""
    monkeypatch.setattr(recorder_service, "_RETRY_S", 0.01)
    before = REGISTRY.get_sample_value("wissel_record_failures_total")
    async with recording(bus, tmp_path, keep_days=0) as (database, recorder, journal, run):
        database._connection.execute("PRAGMA max_page_count = 1")
        for number in range(40):
            late = parse_disturbance(LATE | {"id": f"{number:060}"})
            await journal.write(run, Accepted(run.railway.ledger.admit(late, 8 * 3600)[0]))
        await eventually(lambda: REGISTRY.get_sample_value("wissel_record_failures_total") > before)
        assert not recorder._service._states
        database._connection.execute("PRAGMA max_page_count = 1000000")
        await recorder.catch_up()
        assert [position for position, *_ in database.entries(run.id, 0, 99)] == [*range(41)]
        assert recorder._service._states
