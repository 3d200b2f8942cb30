"""Which edition the gateway shows."""

from msgspec import structs

from tests.railway import OVERTAKE, Tiny
from wissel.bus.messages import Edition
from wissel.operation.journal import Clock
from wissel_services.gateway.follower import supersedes


def test_it_never_goes_back_within_a_run(tmp_path):
    """A new run starts at step 1 again, and does replace the old one."""
    tiny = Tiny(tmp_path, OVERTAKE)
    first, second = (
        Edition(run="one", network="", bulletin=tiny.step(now), clock=Clock(0, 0), published=0)
        for now in ("9:55", "9:56")
    )
    assert supersedes(second, first)
    assert not supersedes(first, second)
    assert not supersedes(second, second)
    assert supersedes(structs.replace(first, run="two"), second)
