"""From an operator's reports on a train to what is known of it.

The past is never wrong, and a train's very next event is beyond a dispatcher's reach. A later
forecast is no constraint: it may be the very delay that another order of trains would save.
"""

import itertools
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


class _Estimate(NamedTuple):
    moment: Moment
    stated: bool
    """Whether a report gives this time itself, rather than a delay that is carried on."""


def weigh_reports(
    train: Train, reports: Sequence[StopReport], trip_delay: int | None, now: int | None
) -> Sighting:
    """What has happened by `now`, and what can't happen sooner. Without `now`, nothing has.

    There is at most one report for each call. A train runs from the first to the last stop that
    it doesn't skip.
    """
    by_call = {report.call: report for report in reports}
    skipped = {report.call for report in reports if report.skipped}
    timed = {r.call for r in reports if (r.arrival_delay, r.departure_delay) != (None, None)}
    stops = {index for index, call in enumerate(train.calls) if call.stops}
    served = sorted((stops | timed) - skipped)
    if len(served) < 2:
        return Sighting(train.key, cancelled=True)
    first, last = served[0], served[-1]
    estimates = _monotone(_estimates(train, by_call, trip_delay, first, last))
    past = tuple(moment for moment, _ in estimates if now is not None and moment.time <= now)
    ahead = estimates[len(past) :]
    bounds = [moment for moment, _ in ahead[:1]]
    if past and bounds and now is not None:
        if _event(bounds[0]) != _event(past[-1]) + 1:
            bounds = []
        elif not bounds[0].departure:
            bounds = _under_way(ahead, next(call for call in served if call > past[-1].call), now)
    return Sighting(
        train.key,
        observed=past,
        not_before=tuple(bounds),
        skipped=tuple(call for call in sorted(skipped) if first < call < last),
        first_call=first,
        last_call=last if last < len(train.calls) - 1 else None,
    )


def _under_way(ahead: list[_Estimate], next_stop: int, now: int) -> list[Moment]:
    """The bounds on a train between two calls: it hasn't arrived, and its next forecast holds.

    A delay that is merely carried on is no forecast. The train may make some of that up.
    """
    not_yet = Moment(ahead[0].moment.call, False, now)
    forecast = next((m for m, stated in ahead if stated and m.call <= next_stop), None)
    if forecast is None:
        return [not_yet]
    return [forecast] if forecast == ahead[0].moment else [not_yet, forecast]


def _event(moment: Moment) -> int:
    return 2 * moment.call + moment.departure


def _estimates(
    train: Train, reports: dict[int, StopReport], delay: int | None, first: int, last: int
) -> list[_Estimate]:
    """Each event from the call `first` to the call `last` that the reports say anything of."""
    estimates = []
    for index, call in enumerate(train.calls[first : last + 1], start=first):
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
            if delay is not None and index != (last if departure else first):
                # A train that is early waits for its time, unless it is reported not to.
                time = planned + (max(delay, 0) if stated is None else stated)
                estimates.append(_Estimate(Moment(index, departure, time), stated is not None))
    return estimates


def _monotone(estimates: list[_Estimate]) -> list[_Estimate]:
    """A carried delay gives way to the next stated time; then no time may go back."""
    times = []
    ceiling = None
    for moment, stated in reversed(estimates):
        ceiling = moment.time if stated else ceiling
        times.append(moment.time if ceiling is None else min(moment.time, ceiling))
    rising = itertools.accumulate(reversed(times), max)
    return [
        _Estimate(Moment(moment.call, moment.departure, time), stated)
        for (moment, stated), time in zip(estimates, rising, strict=True)
    ]
