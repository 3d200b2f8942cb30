"""Finding the recorded steps between two moments."""

import datetime as dt
from bisect import bisect_left, bisect_right
from typing import TypeAlias
from zoneinfo import ZoneInfo

from wissel.clock import format_timestamp
from wissel.errors import InputError
from wissel.formats.codec import decode
from wissel.network.types import Network, day_origin
from wissel.operation.journal import Closed
from wissel_services.recorder.database import Database

Moment: TypeAlias = int | dt.datetime
"""A time of day in seconds, or a date and time. Without an offset, that is in the feed's zone."""


class RecordedSteps:
    """A run's finished steps, on the railway's clock. `positions` are those of their entries."""

    def __init__(self, database: Database, run: str) -> None:
        self._database, self.run = database, run
        self.positions = database.steps(run)
        network = next(filter(None, map(database.network, database.network_names(run))), None)
        self._timezone = decode(network, Network).timezone if network else "UTC"

    def timestamp(self, position: int) -> str:
        return format_timestamp(self._time(position), self._timezone)

    def between(self, start: Moment | None, end: Moment | None) -> list[int]:
        """The positions of the steps from `start` to `end`, both included.

        A time of day is the last such time that the run has reached. As an `end`, it is the first
        such time from `start` on.
        """
        first = None if start is None else self._posix(start)
        last = None if end is None else self._posix(end, after=first)
        if first is not None and last is not None and last < first:
            raise InputError("--to is before --from")
        low = 0 if first is None else bisect_left(self.positions, first, key=self._time)
        high = None if last is None else bisect_right(self.positions, last, key=self._time)
        return self.positions[low:high]

    def _time(self, position: int) -> int:
        return step_time(self._database.outcome(self.run, position), self._timezone)

    def _date(self, posix: int) -> dt.date:
        return dt.datetime.fromtimestamp(posix, ZoneInfo(self._timezone)).date()

    def _posix(self, moment: Moment, after: int | None = None) -> int:
        if isinstance(moment, dt.datetime):
            return int(moment.replace(tzinfo=moment.tzinfo or ZoneInfo(self._timezone)).timestamp())

        def on(date: dt.date, days_later: int) -> int:
            return day_origin(date + dt.timedelta(days_later), self._timezone) + moment

        if after is not None:
            return min(t for days in (-1, 0, 1, 2) if (t := on(self._date(after), days)) >= after)
        began, reached = (self._time(self.positions[index]) for index in (0, -1))
        today = self._date(reached)
        passed = [t for days in (0, -1, -2) if (t := on(today, days)) <= reached]
        return passed[0] if passed and self._date(passed[0]) >= self._date(began) else on(today, 0)


def step_time(closed: Closed, timezone: str) -> int:
    """A step's moment, as POSIX time."""
    return day_origin(dt.date.fromisoformat(closed.date), timezone) + closed.now


def find_steps(
    database: Database, run: str | None, start: Moment | None, end: Moment | None
) -> tuple[RecordedSteps, list[int]]:
    """The run of that name, or else the latest with steps between these moments, and those."""
    chosen, spans = database.choose(run), []
    for name in [chosen] if run else reversed(database.runs()):
        steps = RecordedSteps(database, name)
        if positions := steps.between(start, end):
            return steps, positions
        first, last = (steps.timestamp(steps.positions[index]) for index in (0, -1))
        spans.append(f"run {name} goes from {first} to {last}")
    raise InputError(f"no step was recorded in that time: {'; '.join(spans[:3])}")
