"""The plans stream, which holds one plan for each step and never a second."""

from wissel.bus import streams
from wissel.bus.connection import Bus
from wissel.bus.messages import Planned
from wissel.formats.codec import decode, encode


async def publish_once(bus: Bus, planned: Planned) -> Planned:
    """Store a step's plan unless it has one, and return the one that stands."""
    subject = bus.subjects.plan(planned.run, planned.step)
    try:
        await streams.append(bus, subject, encode(planned), after=0)
    except streams.ConflictError:
        _, stored = await streams.last(bus, bus.subjects.plans_stream, subject)
        if not stored:
            raise
        return decode(stored, Planned)
    return planned
