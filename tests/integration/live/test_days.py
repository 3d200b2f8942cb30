"""The live timetable service from day to day, on a clock that the test sets."""

import asyncio
import json

from benchmarks.live_line import write_line
from tests.live import eventually, situation_on_the_line
from wissel.bus.roster import Roster
from wissel.operation.journal import Clock
from wissel_services.service import Placement, Service
from wissel_services.timetable import live


async def test_days_without_service_or_a_readable_feed_are_passed(bus, tmp_path, monkeypatch):
    """No train starts on the 16th or 17th. At the start of the 19th the feed is being replaced.

    The 16th still has a network, for the trains of the 15th that run past midnight.
    """
    situation, feed = situation_on_the_line(tmp_path), tmp_path / "feed"
    idle = "service_id,date,exception_type\nday,20240516,2\nday,20240517,2\n"
    (feed / "calendar_dates.txt").write_text(idle)
    service, heard, hours = Service("timetable", Placement(None)), [], [8]
    service.bus = bus
    monkeypatch.setattr(live, "_GATHER_S", 0)
    monkeypatch.setattr(Clock, "at", lambda *_: situation.network.origin + hours[-1] * 3600)

    async def hear(data, subject):
        plan = json.loads(data)
        heard.append((plan["run"], plan["date"], plan["at"], plan["trains"] > 0))

    def start():
        term = live.Live(service, situation, live.Operation(1000.0, 0.01, 1, None), Roster(bus))
        return asyncio.create_task(term.work())

    async def expect(hour, *plan):
        hours.append(hour)
        heard.clear()
        await eventually(lambda: plan in (one[1:] for one in heard), 30)
        return heard[-1][0]

    async with bus.listening(bus.subjects.advice, hear):
        working = start()
        run = await expect(8, "2024-05-14", "08:00:00", True)
        await expect(24 + 23, "2024-05-15", "23:00:00", True)
        await expect(72 + 8, "2024-05-16", "32:00:00", False)
        working.cancel()
        await asyncio.wait([working])
        working = start()
        await expect(72 + 9, "2024-05-16", "33:00:00", False)
        await expect(96 + 8, "2024-05-18", "08:00:00", True)
        (feed / "trips.txt").unlink()
        await expect(120 + 1, "2024-05-18", "25:00:00", True)
        write_line(feed)
        assert await expect(120 + 2, "2024-05-19", "02:00:00", True) == run
        working.cancel()
