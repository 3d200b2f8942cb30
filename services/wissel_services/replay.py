"""Running a recording again through real services, and comparing the plans."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from msgspec import structs

from wissel.bus.address import Address
from wissel.clock import format_clock
from wissel.dmpc.method import Method
from wissel.network.added import with_trains
from wissel.network.legs import Legs
from wissel.operation.bulletin import Bulletin
from wissel.operation.journal import Accepted, Body, Closed, DayChanged, Opened
from wissel.recording import Recording
from wissel_services.launch.remote import bus_dispatch

_NAMED_TRAINS = 10


@dataclass(frozen=True)
class StepComparison:
    """One step as recorded and as replayed. Delays are in seconds."""

    step: int
    now: int
    recorded_delay_s: int
    delay_s: int
    trains: tuple[str, ...]
    """The numbers of the trains whose times differ."""

    def describe(self) -> str:
        more = len(self.trains) - _NAMED_TRAINS
        names = ", ".join(self.trains[:_NAMED_TRAINS]) + (f" and {more} more" if more > 0 else "")
        return (
            f"step {self.step} at {format_clock(self.now)} differs: {self.delay_s / 60:.1f} min of "
            f"delay, recorded {self.recorded_delay_s / 60:.1f}; trains {names}"
        )


def replay(
    recording: Recording,
    *,
    method: Method | None = None,
    address: Address | None = None,
    on_step: Callable[[], object] = lambda: None,
) -> list[StepComparison]:
    """With the recorded method, stop at the first difference. With `method`, run every step.

    With an `address`, the controllers are those deployed on that bus.
    """
    started = recording.started
    settings = structs.replace(
        started.settings, method=method or started.settings.method, priced=False
    )
    legs = Legs(recording.network(started.network))
    steps: list[StepComparison] = []
    with bus_dispatch(
        legs.network,
        settings,
        address,
        deployed_controllers=address is not None,
        recorded=False,
        later_networks=map(recording.network, recording.networks.keys() - {started.network}),
        state=recording.first_state(),
    ) as dispatch:
        for entry in _in_order_of_effect(recording.entries()):
            if isinstance(entry, Accepted):
                dispatch.accept(entry.input)
            elif isinstance(entry, DayChanged):
                legs = Legs(recording.network(entry.network))
                dispatch.change_day(legs.network, entry.now)
            elif isinstance(entry, Closed):
                missed = () if method else entry.outcome.missed
                bulletin = dispatch.step(entry.now, missed=missed)
                legs = with_trains(legs, bulletin.added)
                steps.append(_compare(legs, entry, bulletin))
                on_step()
                if steps[-1].trains and not method:
                    break
    return steps


def _in_order_of_effect(entries: Iterable[Body]) -> Iterator[Body]:
    """Inputs that came while a step was open belong after it."""
    waiting: list[Body] | None = None
    for entry in entries:
        if waiting is not None and isinstance(entry, Accepted):
            waiting.append(entry)
            continue
        if isinstance(entry, Closed):
            yield entry
        yield from waiting or ()
        waiting = [] if isinstance(entry, Opened) else None
        if isinstance(entry, Accepted | DayChanged):
            yield entry


def _compare(legs: Legs, recorded: Closed, bulletin: Bulletin) -> StepComparison:
    forecast, events = bulletin.forecast, recorded.events
    times = recorded.outcome.plan.times if recorded.held is None else recorded.held
    before = set(zip(events.tolist(), times.tolist(), strict=False))
    planned = np.column_stack([forecast.events, forecast.times])[forecast.in_horizon]
    differing = {event for event, _ in before ^ set(map(tuple, planned.tolist()))}
    trains = {legs.network.trains[legs.train[event // 2]].number for event in differing}
    return StepComparison(
        recorded.step, recorded.now, recorded.delay_s, bulletin.delay_s, tuple(sorted(trains))
    )
