"""Which of a network's trains a TripUpdate is about."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Final

from wissel.clock import DAY_S, parse_clock
from wissel.errors import InputError
from wissel.formats.realtime.message import seconds, text_of
from wissel.formats.realtime.remarks import Oddity, Remarks
from wissel.network.types import Network, Train, day_origin

_SAME_RUN_S: Final = 12 * 3600
_TONIGHT_S: Final = 3 * 3600
"""Only a run this near is taken to be meant by the calendar date."""
_FIRST_DWELL_S: Final = 15 * 60
"""A start_time may be the arrival at the first stop, which a network doesn't keep."""


def start_time(described: Any) -> int | None:
    """The start_time of a TripDescriptor or TripProperties, if it has one that can be read."""
    try:
        return parse_clock(text_of(described.start_time))
    except InputError:
        return None


def start_date(described: Any) -> str:
    return text_of(described.start_date).replace("-", "")


def trip_name(update: Any) -> str:
    """What to call an update's trip in a message."""
    trip = update.trip
    return text_of(trip.trip_id) or f"{text_of(trip.route_id)} {text_of(trip.start_time)}".strip()


def first_time(update: Any) -> int | None:
    """The first absolute time that an update states."""
    events = (event for stop in update.stop_time_update for event in (stop.arrival, stop.departure))
    return next((seconds(event.time) for event in events if event.time), None)


class TripFinder:
    """Finds the trains of one snapshot, which was made at `now` in the network's time."""

    def __init__(
        self, network: Network, updates: Sequence[Any], now: int | None, remarks: Remarks
    ) -> None:
        self._network, self._now, self._remarks = network, now, remarks
        self._origin, self._no_trains = network.origin, set(network.left_out)
        self._day_starts = {
            date: day_origin(date, network.timezone) - self._origin
            for date in {train.date for train in network.trains}
        }
        self.timetabled: dict[str, list[Train]] = {}
        """By trip id, the trip's runs on the network's days."""
        self.added: dict[str, list[Train]] = {}
        self._by_route: dict[str, list[Train]] = defaultdict(list)
        for train in network.trains:
            for trip in train.as_trips():
                by_id = self.added if train.added else self.timetabled
                by_id.setdefault(trip.trip_id, []).append(trip)
            if train.route_id and not train.added:
                self._by_route[train.route_id].append(train)
        # One such trip shows that the producer follows the specification.
        self._dates_by_service_day = any(
            start_date(update.trip) == f"{run.date:%Y%m%d}"
            for update in updates
            for run in self.timetabled.get(text_of(update.trip.trip_id), ())[:3]
            if self._is_tonight(run)
        )

    def on_route(self, route_id: str) -> list[Train]:
        return self._by_route.get(route_id, [])

    def start_of(self, train: Train) -> int:
        """Its first departure, as a time of its own service day."""
        return train.calls[0].departure - self._day_starts[train.date]

    def find(self, update: Any) -> Train | None:
        """The train under the update's trip id, as `Train.as_trips` gives it.

        Without a known id, a route, direction and start time name it. What isn't found is noted.
        """
        trip_id = text_of(update.trip.trip_id)
        # Of an added train's revisions, the newest counts.
        runs = self.timetabled.get(trip_id) or self.added.get(trip_id, [])[::-1]
        if not runs and trip_id in self._no_trains:
            self._remarks.note(Oddity.NO_TRAIN, trip_id)
            return None
        runs = self._by_start_time(runs, update.trip) if runs else self._described(update.trip)
        run = self._of_the_day(update, runs) if runs else None
        if run is None:
            self._remarks.note(Oddity.UNKNOWN_TRIP, trip_name(update))
        elif run.trip_id != trip_id and any(r.date == run.date and r is not run for r in runs):
            self._remarks.note(Oddity.AMBIGUOUS_TRIP, trip_name(update))
            return None
        return run

    def _by_start_time(self, runs: list[Train], trip: Any) -> list[Train]:
        """Of a trip that repeats, each day's run that starts nearest to the time given."""
        if not runs[0].start_time or (start := start_time(trip)) is None:
            return runs
        gaps = [abs(_round_the_clock(self.start_of(run) - start)) for run in runs]
        least = min(gaps)
        return [run for run, gap in zip(runs, gaps, strict=True) if gap == least]

    def _described(self, trip: Any) -> list[Train]:
        """The runs of this route and direction that start at the time given."""
        if (start := start_time(trip)) is None:
            return []
        # An id that the timetable lacks may well be another train's, so it must fit exactly.
        leeway = 0 if trip.trip_id else _FIRST_DWELL_S
        waits = [
            (wait, run)
            for run in self.on_route(text_of(trip.route_id))
            if 0 <= (wait := _round_the_clock(self.start_of(run) - start)) <= leeway
            and (not trip.HasField("direction_id") or run.direction_id in (None, trip.direction_id))
        ]
        least = min((wait for wait, _ in waits), default=0)
        return [run for wait, run in waits if wait == least]

    def _of_the_day(self, update: Any, runs: list[Train]) -> Train | None:
        """Which day's run is meant: by the update's own times, its date, or the snapshot's time."""
        date, now = start_date(update.trip), self._now
        dated = [run for run in runs if f"{run.date:%Y%m%d}" == date]
        if (time := first_time(update)) is not None:
            near = time - self._origin
            runs = [run for run in dated if run.seconds_from(near) <= _SAME_RUN_S] or runs
            run = _nearest(runs, near)
            return run if run in dated or run.seconds_from(near) <= _SAME_RUN_S else None
        if not date:
            if now is None:
                return next((run for run in runs if run.date == self._network.date), runs[0])
            run = _nearest(runs, now)
            return run if run.seconds_from(now) <= _SAME_RUN_S else None
        if not self._dates_by_service_day:
            for run in filter(self._is_tonight, runs):
                if f"{run.date + dt.timedelta(self.start_of(run) // DAY_S):%Y%m%d}" == date:
                    self._remarks.note(Oddity.CALENDAR_DATE, run.trip_id)
                    return run
        return _nearest(dated, now or 0) if dated else None

    def _is_tonight(self, run: Train) -> bool:
        """Whether it starts after its service day's midnight, and runs around now."""
        near = self._now is not None and run.seconds_from(self._now) <= _TONIGHT_S
        return near and self.start_of(run) >= DAY_S


def _nearest(runs: list[Train], time: int) -> Train:
    return min(runs, key=lambda run: run.seconds_from(time))


def _round_the_clock(difference: int) -> int:
    """The difference between two times of day, so that 00:30 is the same as 24:30."""
    return (difference + DAY_S // 2) % DAY_S - DAY_S // 2
