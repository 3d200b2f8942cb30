"""From an operator's reports on a train to what is known of it.

The past is never wrong, but a forecast is no constraint: it may be the very delay that another
order of trains would save.
"""

from collections.abc import Sequence
from typing import NamedTuple

from wissel.network.types import Train
from wissel.traffic.sightings import Moment, Sighting


class StopReport(NamedTuple):
    call: int
    arrival_delay: int | None = None
    departure_delay: int | None = None
    skipped: bool = False
    no_data: bool = False
    """Nothing is known from here until the next report with a delay."""


def weigh_reports(
    train: Train, reports: Sequence[StopReport], trip_delay: int | None, now: int | None
) -> Sighting:
    """What has happened by `now`, and what can't happen sooner. Without `now`, nothing has."""
    by_call = {report.call: report for report in reports}
    skipped = tuple(sorted(call for call, report in by_call.items() if report.skipped))
    if all(index in skipped for index, call in enumerate(train.calls) if call.stops):
        return Sighting(train.key, cancelled=True)
    moments = _monotone(_estimates(train, by_call, trip_delay))
    past = tuple(moment for moment in moments if now is not None and moment.time <= now)
    ahead = moments[len(past) : len(past) + 1]
    if past and ahead and now is not None:
        if _event(ahead[0]) != _event(past[-1]) + 1:
            ahead = []
        elif not ahead[0].departure:
            ahead = [Moment(ahead[0].call, False, now)]
    return Sighting(train.key, observed=past, not_before=tuple(ahead), skipped=skipped)


def _event(moment: Moment) -> int:
    return 2 * moment.call + moment.departure


def _estimates(
    train: Train, reports: dict[int, StopReport], delay: int | None
) -> list[tuple[Moment, bool]]:
    """Each event that the reports say anything of, and whether they state its time themselves."""
    estimates = []
    last = len(train.calls) - 1
    for index, call in enumerate(train.calls):
        report = reports.get(index, StopReport(index))
        if report.no_data:
            delay = None
        arrives, leaves = report.arrival_delay, report.departure_delay
        if index == last and arrives is None:
            arrives = leaves
        for departure, planned, stated in (
            (False, call.arrival, arrives),
            (True, call.departure, leaves),
        ):
            delay = delay if stated is None else stated
            if delay is not None and index != (last if departure else 0):
                # A train that is early waits for its time, unless it is reported not to.
                time = planned + (max(delay, 0) if stated is None else stated)
                estimates.append((Moment(index, departure, time), stated is not None))
    return estimates


def _monotone(estimates: list[tuple[Moment, bool]]) -> list[Moment]:
    """A carried delay gives way to the next stated time; then no time may go back."""
    times = []
    ceiling = None
    for moment, stated in reversed(estimates):
        ceiling = moment.time if stated else ceiling
        times.append(moment.time if ceiling is None else min(moment.time, ceiling))
    moments: list[Moment] = []
    for (moment, _), time in zip(estimates, reversed(times), strict=True):
        floor = moments[-1].time if moments else time
        moments.append(Moment(moment.call, moment.departure, max(time, floor)))
    return moments
