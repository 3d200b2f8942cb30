"""The recorder service, which copies the journal to its database.

It acknowledges an entry only after committing it, so neither a crash nor a full disk loses one.
Each hour of a live run it also keeps a checkpoint, and deletes what has been kept long enough.
"""

import asyncio
import functools
import shutil
import sqlite3
from pathlib import Path
from typing import Final

import structlog
from prometheus_client import Counter, Gauge

from wissel.bus import objects, streams
from wissel.bus.checkpoints import Checkpoints
from wissel.bus.subjects import LIVE
from wissel.clock import DAY_S
from wissel.errors import ServiceError
from wissel.formats.codec import MalformedError, decode
from wissel.operation.journal import Closed, DayChanged, Entry, Started
from wissel_services.recorder.database import Database, open_database
from wissel_services.recorder.window import step_time
from wissel_services.service import Placement, Service

CHECKPOINT_S: Final = 3600
"""In railway time."""
_RETRY_S: Final = 1.0

_RECORDED = Counter("wissel_recorded_entries", "Journal entries written to the database.")
_FAILURES = Counter("wissel_record_failures", "Writes to the database that failed.")

log = structlog.get_logger()


class Recorder:
    """`keep_days` is how long a live run's entries are kept; 0 is for ever."""

    def __init__(self, service: Service, database: Database, keep_days: float) -> None:
        self._service, self._bus, self._database = service, service.bus, database
        self._stream = service.bus.subjects.journal_stream
        # Each record has its own place in the journal, so a second or a new one gets all of it.
        self._consumer = f"recorder-{database.id}"
        self._is_live, self._keep_s = service.bus.subjects.channel == LIVE, keep_days * DAY_S
        self._tended = ("", 0)
        """The run and the railway time of the last look for a checkpoint."""

    async def work(self) -> None:
        on_ready = functools.partial(self._service.post, "active")
        while True:
            try:
                await streams.follow(
                    self._bus, self._stream, self._consumer, self._record, on_ready
                )
            except ServiceError as error:
                self._service.post(None)
                log.debug("waiting for the journal", reason=str(error))
                await asyncio.sleep(0.25)

    async def catch_up(self) -> None:
        """Wait until every entry of the journal is in the database."""
        while await streams.backlog(self._bus, self._stream, self._consumer):
            await asyncio.sleep(0.02)

    async def _record(self, message: bytes) -> None:
        try:
            entry = decode(message, Entry)
        except MalformedError as error:
            await self._bus.set_aside(self._bus.subjects.journal, message, error)
            return
        failing = False
        while True:
            try:
                await self._store(entry, message)
                break
            except sqlite3.OperationalError as error:
                _FAILURES.inc()
                if not failing:
                    log.error("can't write the record; the journal waits", reason=str(error))
                failing = True
                self._service.post(None)
                await asyncio.sleep(_RETRY_S)
        if failing:
            log.warning("the record is written again")
            self._service.post("active")

    async def _store(self, entry: Entry, message: bytes) -> None:
        body = entry.body
        if isinstance(body, Started | DayChanged):
            await self._record_network(body.network)
        _RECORDED.inc(self._database.add(entry, message, expires=self._is_live))
        if isinstance(body, Closed) and self._is_live:
            (run, then), now = self._tended, step_time(body, "UTC")
            if run != entry.run or abs(now - then) >= CHECKPOINT_S:
                await self._tend(entry.run)
                self._tended = entry.run, now

    async def _tend(self, run: str) -> None:
        """Keep the timetable service's newest checkpoint, and trim the record."""
        checkpoint, message = await Checkpoints(self._bus).newest() or (None, b"")
        if checkpoint and checkpoint.run == run and checkpoint.state.history:
            await self._record_network(checkpoint.network)
            self._database.add_checkpoint(checkpoint, message)
        while self._keep_s and self._database.trim(self._keep_s):
            await asyncio.sleep(0)

    async def _record_network(self, name: str) -> None:
        if self._database.has_network(name):
            return
        network = await objects.get(self._bus, name)
        if network is None:
            log.error("a network has left the bus unrecorded", network=name)
        else:
            self._database.add_network(name, network)


def serve(placement: Placement, data_dir: Path, keep_days: float) -> None:
    service = Service("recorder", placement)
    with open_database(data_dir, create=True) as database:
        recorder = Recorder(service, database, keep_days)
        free = Gauge("wissel_record_free_bytes", "What is left of the disk that holds the record.")
        free.set_function(lambda: shutil.disk_usage(data_dir).free)
        service.on_stop = recorder.catch_up
        service.run(recorder.work)
