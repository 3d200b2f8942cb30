"""A plan as GTFS-Realtime TripUpdates, for passenger information systems."""

from collections.abc import Mapping, Sequence
from typing import Any

from google.transit import gtfs_realtime_pb2 as realtime

from wissel.network.types import Network, Train
from wissel.traffic.sightings import Moment


def write_trip_updates(
    network: Network,
    forecasts: Mapping[int, Sequence[Moment]],
    cut_short: Mapping[int, int],
    now: int,
) -> bytes:
    """A full snapshot at `now` (network time). Trains are given by their index.

    `cut_short` has, for each cancelled train, the last call that it reaches: 0 if it doesn't run.
    """
    origin = network.origin
    message = realtime.FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = realtime.FeedHeader.FULL_DATASET
    message.header.timestamp = origin + now
    for index in sorted({*forecasts, *cut_short}):
        train = network.trains[index]
        last = cut_short.get(index, len(train.calls))
        moments = [moment for moment in forecasts.get(index, ()) if train.calls[moment.call].stops]
        unserved = [call for call in train.calls[last + 1 :] if call.stops]
        if last == 0:
            _add_trip(message, train, realtime.TripDescriptor.CANCELED)
        elif moments or unserved:
            update = _add_trip(message, train, realtime.TripDescriptor.SCHEDULED)
            _add_stops(update, train, moments, origin)
            for call in unserved:
                update.stop_time_update.add(
                    stop_id=call.stop_id,
                    stop_sequence=call.stop_sequence,
                    schedule_relationship=realtime.TripUpdate.StopTimeUpdate.SKIPPED,
                )
    return bytes(message.SerializeToString())


def _add_trip(message: Any, train: Train, relationship: int) -> Any:
    update = message.entity.add(id=train.key).trip_update
    update.timestamp = message.header.timestamp
    update.trip.trip_id = train.trip_id
    update.trip.start_date = f"{train.date:%Y%m%d}"
    update.trip.schedule_relationship = relationship
    if train.start_time:
        update.trip.start_time = train.start_time
    return update


def _add_stops(update: Any, train: Train, moments: Sequence[Moment], origin: int) -> None:
    stops = {}
    for moment in sorted(moments, key=lambda moment: moment.call):
        call = train.calls[moment.call]
        if moment.call not in stops:
            stops[moment.call] = update.stop_time_update.add(
                stop_id=call.stop_id,
                stop_sequence=call.stop_sequence,
                schedule_relationship=realtime.TripUpdate.StopTimeUpdate.SCHEDULED,
            )
        stop = stops[moment.call]
        event = stop.departure if moment.departure else stop.arrival
        event.time = origin + moment.time
        event.delay = moment.time - (call.departure if moment.departure else call.arrival)
