import pytest

from benchmarks.live_system import Deployment
from wissel.bus import streams
from wissel.bus.address import Address
from wissel.bus.connection import connected
from wissel.bus.subjects import Subjects


@pytest.fixture
async def bus(tmp_path):
    """A connection to a server of its own, which has the live streams."""
    with Deployment(tmp_path / "bus") as system:
        async with connected(Address(system.url), Subjects(), "test") as bus:
            await streams.create_streams(bus, replicas=1)
            yield bus
