"""A plan as GTFS-Realtime TripUpdates, for passenger information systems."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

import numpy as np
from google.transit import gtfs_realtime_pb2 as realtime

from wissel.advice.forecast import Forecast, moments
from wissel.network.legs import Legs, entry_of, leg_of
from wissel.network.types import Call, Train

_TRIP = realtime.TripDescriptor
_STOP = realtime.TripUpdate.StopTimeUpdate
_TIE_S: Final = 60


@dataclass
class _Outlook:
    """What a plan says of one train, by the numbers of its calls and legs."""

    times: dict[tuple[int, bool], int] = field(default_factory=dict)
    """By call, and by whether it is the departure."""
    cancelled: set[int] = field(default_factory=set)
    skipped: set[int] = field(default_factory=set)


class _Visit(NamedTuple):
    """One of a trip's stops. If the train neither arrives nor leaves, it is not served."""

    call: Call
    arrives: bool
    leaves: bool
    arrival: int | None
    departure: int | None


def write_trip_updates(legs: Legs, forecast: Forecast, now: int, timestamp: int) -> bytes:
    """A full snapshot of the plan made at `now` (network time), issued at a POSIX `timestamp`."""
    message, origin, trains = realtime.FeedMessage(), legs.network.origin, legs.network.trains
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = realtime.FeedHeader.FULL_DATASET
    message.header.timestamp = timestamp
    outlooks = _outlooks(legs, forecast)
    timetabled = {_instance(train) for train in trains if not train.added}
    replaced = {
        _instance(train)
        for index, train in enumerate(trains)
        if train.added and (outlooks[index].times or not outlooks[index].cancelled)
    }
    for index, outlook in sorted(outlooks.items()):
        train = trains[index]
        if train.added:
            _complete(train, outlook)
            kind = _TRIP.REPLACEMENT if _instance(train) in timetabled else _TRIP.ADDED
        elif _instance(train) in replaced:
            continue
        else:
            kind = _TRIP.SCHEDULED if train.exact_times else _TRIP.UNSCHEDULED
        for trip in train.as_trips():
            own = trip is train
            update = _update(trip, outlook, kind, origin, delays=own and kind == _TRIP.SCHEDULED)
            if update is not None:
                update.timestamp = min(origin + now, timestamp)
                name = train.key if own else f"{train.key} as {trip.trip_id}"
                message.entity.add(id=name, trip_update=update)
    return bytes(message.SerializeToString())


def _instance(train: Train) -> tuple[object, ...]:
    return train.trip_id, train.date, train.start_time


def _outlooks(legs: Legs, forecast: Forecast) -> dict[int, _Outlook]:
    outlooks: dict[int, _Outlook] = defaultdict(_Outlook)

    def places(departures: Any) -> Iterator[tuple[int, int]]:
        trains = legs.train[leg_of(departures)].tolist()
        return zip(trains, legs.call(departures).tolist(), strict=True)

    for train, timed in moments(legs, forecast).items():
        outlooks[train].times = {(m.call, m.departure): m.time for m in timed}
    for train, leg in places(entry_of(forecast.cancelled)):
        outlooks[train].cancelled.add(leg)
    for train, call in places(np.array(forecast.skipped, dtype=np.int64)):
        outlooks[train].skipped.add(call)
    return outlooks


def _complete(train: Train, outlook: _Outlook) -> None:
    """Carry an added train's delay on to its end: no consumer has a timetable for it."""
    delay = None
    for index, call in enumerate(train.calls):
        for departure, planned in ((False, call.arrival), (True, call.departure)):
            if (index, departure) in outlook.times:
                delay = outlook.times[index, departure] - planned
            elif delay is not None:
                outlook.times[index, departure] = planned + delay


def _visits(trip: Train, outlook: _Outlook) -> Iterator[_Visit]:
    stops = [i for i, call in enumerate(trip.calls) if call.stops and call.stop_sequence >= 0]
    for index in stops:
        calls_here = index not in outlook.skipped
        arrives = calls_here and index > stops[0] and index - 1 not in outlook.cancelled
        leaves = calls_here and index < stops[-1] and index not in outlook.cancelled
        arrival = outlook.times.get((index, False)) if arrives else None
        departure = outlook.times.get((index, True)) if leaves else None
        yield _Visit(trip.calls[index], arrives, leaves, arrival, departure)


def _update(trip: Train, outlook: _Outlook, kind: Any, origin: int, *, delays: bool) -> Any:
    """The TripUpdate for one trip, or None if there is nothing to tell."""
    update = realtime.TripUpdate()
    update.trip.trip_id, update.trip.start_date = trip.trip_id, f"{trip.date:%Y%m%d}"
    update.trip.schedule_relationship = kind
    if trip.start_time:
        update.trip.start_time = trip.start_time
    if trip.added and trip.route_id:
        update.trip.route_id = trip.route_id
    visits = list(_visits(trip, outlook))
    if not any(visit.arrives or visit.leaves for visit in visits):
        # Only a trip with a place in the timetable can be cancelled.
        update.trip.schedule_relationship = _TRIP.CANCELED
        return update if kind == _TRIP.SCHEDULED and outlook.cancelled else None
    served = _STOP.UNSCHEDULED if kind == _TRIP.UNSCHEDULED else _STOP.SCHEDULED
    latest = None
    for number, visit in enumerate(visits):
        call = visit.call
        sequences = (call.stop_sequence, max(call.stop_sequence, call.last_sequence))
        if not (visit.arrives or visit.leaves or trip.added):
            for sequence in dict.fromkeys(sequences):
                _row(update, call, sequence, _STOP.SKIPPED)
        for departure, time in enumerate((visit.arrival, visit.departure)):
            if time is None:
                continue
            rows = len(update.stop_time_update)
            stop = _row(update, call, sequences[departure], served)
            # Times must rise from row to row, also where the timetable has a run of no minutes.
            if latest is not None and time > latest - _TIE_S:
                time = max(time, latest + len(update.stop_time_update) - rows)
            event, latest = stop.departure if departure else stop.arrival, time
            event.time = origin + time
            if delays:
                event.delay = time - (call.departure if departure else call.arrival)
            if not visit.leaves and number < len(visits) - 1:
                stop.stop_time_properties.pickup_type = _STOP.StopTimeProperties.NONE
            if not visit.arrives and number > 0:
                stop.stop_time_properties.drop_off_type = _STOP.StopTimeProperties.NONE
    return update if update.stop_time_update else None


def _row(update: Any, call: Call, sequence: int, relationship: int) -> Any:
    """The StopTimeUpdate with this sequence: the last one, or else a new one."""
    rows = update.stop_time_update
    if rows and rows[-1].stop_sequence == sequence:
        return rows[-1]
    # Validators refuse one stop_id twice in a row, and only a call's first row has a known one.
    named = sequence == call.stop_sequence and not (rows and rows[-1].stop_id == call.stop_id)
    return rows.add(
        stop_sequence=sequence,
        stop_id=call.stop_id if named else None,
        schedule_relationship=relationship,
    )
