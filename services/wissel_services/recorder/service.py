"""The recorder service, which copies the journal to its database.

It acknowledges an entry only after committing it, so a crash loses none.
"""

import asyncio
import functools
from pathlib import Path

import structlog
from prometheus_client import Counter

from wissel.bus import objects, streams
from wissel.errors import ServiceError
from wissel.formats.codec import MalformedError, decode
from wissel.operation.journal import DayChanged, Entry, Started
from wissel_services.recorder.database import Database, open_database
from wissel_services.service import Placement, Service

_RECORDED = Counter("wissel_recorded_entries", "Journal entries written to the database.")

log = structlog.get_logger()


class Recorder:
    def __init__(self, service: Service, database: Database) -> None:
        self._service, self._bus, self._database = service, service.bus, database
        self._stream = service.bus.subjects.journal_stream
        # Each record has its own place in the journal, so a second or a new one gets all of it.
        self._consumer = f"recorder-{database.id}"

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
        if isinstance(entry.body, Started | DayChanged):
            await self._record_network(entry.body.network)
        _RECORDED.inc(self._database.add(entry, message))

    async def _record_network(self, name: str) -> None:
        if self._database.has_network(name):
            return
        network = await objects.get(self._bus, name)
        if network is None:
            log.error("a network has left the bus unrecorded", network=name)
        else:
            self._database.add_network(name, network)


def serve(placement: Placement, data_dir: Path) -> None:
    service = Service("recorder", placement)
    with open_database(data_dir, create=True) as database:
        recorder = Recorder(service, database)
        service.on_stop = recorder.catch_up
        service.run(recorder.work)
