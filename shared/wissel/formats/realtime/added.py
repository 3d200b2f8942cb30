"""The trains that a snapshot adds to the timetable: new, duplicated and diverted trips."""

import datetime as dt
import itertools
from collections.abc import Sequence
from typing import Any, Final

from msgspec.structs import replace

from wissel.clock import DAY_S, format_clock
from wissel.errors import InputError
from wissel.formats.gtfs.cells import label
from wissel.formats.gtfs.stop_times import MAX_CALLS
from wissel.formats.realtime.message import seconds, text_of
from wissel.formats.realtime.remarks import Oddity, Remarks
from wissel.formats.realtime.stops import SKIPPED, StopFinder, stop_id_of
from wissel.formats.realtime.trips import TripFinder, first_time, start_date, start_time, trip_name
from wissel.network.added import Pathfinder
from wissel.network.types import FIRST_S, LAST_S, Call, Network, Train, day_origin

MAX_ADDED: Final = 2_000
"""Trains in one day's network."""
_MAX_NAME: Final = 200
_SAME_TRIP_S: Final = 3600
"""An id that is used again this long after its train has ended names another train."""


class AddedTrains:
    """Gives the train for an added trip: the one that has joined the network, or else a new one.

    Each method returns None for a trip that can't be used, and notes why.
    """

    def __init__(
        self, network: Network, trips: TripFinder, stops: StopFinder, remarks: Remarks
    ) -> None:
        self._network, self._origin = network, network.origin
        self._trips, self._stops, self._remarks = trips, stops, remarks
        self._pathfinder = Pathfinder(network)
        self._keys = {train.key for train in network.trains if train.added}
        self.new: set[str] = set()
        """The keys of the trains that are not yet in the network."""
        self.superseded: list[str] = []
        """The keys of added trains whose trip now takes another way, as a new train."""

    def from_stops(self, update: Any, original: Train | None = None) -> Train | None:
        """A trip whose updates list its whole journey, and that may replace an `original`."""
        trip_id, route = trip_name(update), text_of(update.trip.route_id)
        if original:
            trip_id, route = original.trip_id, original.route_id
        elif trip_id in self._trips.timetabled:
            trip_id += "+"
        stops, time = update.stop_time_update, first_time(update)
        start = start_time(update.trip)
        clock = original.start_time if original else "" if start is None else format_clock(start)
        earlier = self._joined(trip_id, clock, None if time is None else time - self._origin)
        if earlier and self._stops.follows(stops, earlier):
            return earlier
        siblings = self._trips.on_route(route)
        # A bus that stands in for a train calls at the same stations.
        if route and not siblings and any(train.route_id for train in self._network.trains):
            return self._lose(Oddity.OTHER_ROUTE, update)
        calls = self._calls(stops)
        if len(calls) < 2 or not trip_id:
            return self._lose(Oddity.FEW_STOPS, update)
        kind, date = siblings[0].kind if siblings else "", self._date(update.trip)
        train = original or Train(
            "", trip_id, trip_id, kind, date or self._network.date, (), (), ()
        )
        try:
            train = self._pathfinder.lay(replace(train, route_id=route, start_time=clock), calls)
        except InputError:
            return self._lose(Oddity.NO_LINE, update)
        self.superseded += [earlier.key] if earlier else []
        return self._enter(train, update)

    def duplicate(self, update: Any, described: Any) -> Train | None:
        """A copy of a timetabled trip that starts when `described` says."""
        original_id, start = text_of(update.trip.trip_id), start_time(described)
        runs = self._trips.timetabled.get(original_id)
        date = self._date(described) if start_date(described) else self._network.date
        if not runs or start is None or date is None:
            return self._lose(Oddity.NO_ORIGINAL, update)
        departure = day_origin(date, self._network.timezone) - self._origin + start
        if not FIRST_S <= departure < LAST_S:
            return self._lose(Oddity.NO_ORIGINAL, update)
        trip_id = text_of(described.trip_id)
        if not trip_id or trip_id in self._trips.timetabled:
            trip_id = f"{original_id}+{format_clock(start, seconds=start % 60 != 0)}"
        if earlier := self._joined(trip_id, format_clock(start), departure):
            return earlier
        shift = departure - runs[0].calls[0].departure
        calls = tuple(
            replace(call, arrival=call.arrival + shift, departure=call.departure + shift)
            for call in runs[0].calls
        )
        copy = replace(runs[0], trip_id=trip_id, number=trip_id, date=date, calls=calls)
        return self._enter(replace(copy, start_time=format_clock(start)), update)

    def _joined(self, trip_id: str, clock: str, near: int | None) -> Train | None:
        for train in reversed(self._trips.added.get(trip_id, [])):
            fits = near is None or train.seconds_from(near) <= _SAME_TRIP_S
            if fits and train.start_time == clock:
                return train
        return None

    def _enter(self, train: Train, update: Any) -> Train | None:
        if len(self._keys) >= MAX_ADDED or len(train.trip_id) > _MAX_NAME:
            return self._lose(Oddity.TOO_MANY_ADDED, update)
        keys = (f"{train.trip_id}@{train.date}+{count}" for count in itertools.count(1))
        key = next(key for key in keys if key not in self._keys)
        self._keys.add(key)
        self.new.add(key)
        number = label(text_of(update.trip_properties.trip_short_name)[:_MAX_NAME] or train.number)
        train = replace(train, key=key, number=number, copies=(), exact_times=True, added=True)
        # A second entity of this snapshot may be about the same trip.
        self._trips.added.setdefault(train.trip_id, []).append(train)
        return train

    def _lose(self, oddity: Oddity, update: Any) -> Train | None:
        self._remarks.note(oddity, trip_name(update))
        return None

    def _date(self, described: Any) -> dt.date | None:
        """The start_date, if it is one of the network's days."""
        days = (self._network.date + dt.timedelta(offset) for offset in (-1, 0, 1))
        return next((day for day in days if f"{day:%Y%m%d}" == start_date(described)), None)

    def _calls(self, stops: Sequence[Any]) -> list[Call]:
        """The known stations with a time. Without a scheduled time, the first forecast is that."""
        calls: list[Call] = []
        for stop in stops[:MAX_CALLS]:
            events = (stop.arrival, stop.departure)
            times = [seconds(t) - self._origin for e in events if (t := e.scheduled_time or e.time)]
            station = self._stops.station(stop)
            if station is None or not times or stop.schedule_relationship == SKIPPED:
                continue
            since = calls[0].departure if calls else times[0]
            if not FIRST_S <= since < LAST_S or any(abs(t - since) > DAY_S for t in times):
                continue
            arrival = max(times[0], calls[-1].departure if calls else times[-1])
            departure = max(arrival, times[-1])
            if calls and calls[-1].station == station:
                calls[-1] = replace(calls[-1], departure=departure)
                continue
            number = max(stop.stop_sequence % 2**31, calls[-1].stop_sequence + 1 if calls else 0)
            calls.append(Call(station, arrival, departure, True, stop_id_of(stop), number))
        if len(calls) > 1:
            calls[0] = replace(calls[0], arrival=calls[0].departure)
            calls[-1] = replace(calls[-1], departure=calls[-1].arrival)
        return calls
