"""What every service does, whatever its role."""

import asyncio
import gc
import weakref

import pytest

from benchmarks.live_system import Deployment
from tests import tiny_feed
from tests.railway import OVERTAKE
from wissel.bus.address import Address
from wissel.errors import ServiceError
from wissel.network.legs import Legs
from wissel_services import service


async def test_a_network_that_is_no_longer_used_is_freed(tmp_path, monkeypatch):
    """One is replaced at midnight, and whenever a live feed adds a train."""
    monkeypatch.setattr(service, "_COLLECT_S", 0.01)
    freed = []

    async def work():
        legs = Legs(tiny_feed.load(tmp_path, OVERTAKE).network)
        assert legs.passengers.count.any()
        gc.collect()  # It is now among the old objects, which Python seldom looks at.
        gone = weakref.ref(legs)
        del legs
        await asyncio.sleep(0.05)
        freed.append(gone() is None)

    with Deployment(tmp_path / "bus") as system, pytest.raises(ServiceError, match="for good"):
        await service.Service("timetable", service.Placement(Address(system.url)))._run(work)
    assert freed == [True]
