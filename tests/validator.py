"""The rules of MobilityData's GTFS-Realtime validator that bear on one body of TripUpdates.

Each is named by its code there. Wissel knows no vehicles, so W002 and W005 are not kept.
"""

import re
from itertools import pairwise

from google.transit import gtfs_realtime_pb2 as realtime

from wissel.formats.trip_updates_out import write_trip_updates

TRIP, STOP = realtime.TripDescriptor, realtime.TripUpdate.StopTimeUpdate


def published(tiny):
    """The feed for a `Tiny` railway's last plan."""
    legs, plan = tiny.railway.legs, tiny.bulletin
    data = write_trip_updates(legs, plan.forecast, plan.now, legs.network.origin + plan.now)
    return realtime.FeedMessage.FromString(data)


def broken_rules(message, network):
    """A pair (code, entity id) for each fault. `network` stands for the GTFS feed."""
    header, trips = message.header, {}
    for train in network.trains:
        for trip in () if train.added else train.as_trips():
            trips.setdefault(trip.trip_id, []).append(trip)
    stops = {name for station in network.stations for name in (station.id, *station.aliases)}
    routes = {train.route_id for train in network.trains}
    ids = [entity.id for entity in message.entity]
    described = [entity.trip_update.trip for entity in message.entity]
    instances = {(trip.trip_id, trip.start_date, trip.start_time) for trip in described}
    holds = {
        "E001, E048": _is_posix(header.timestamp),
        "E038": header.gtfs_realtime_version == "2.0",
        "E049": header.HasField("incrementality"),
        "one entity for each id and trip": len(set(ids)) == len(instances) == len(ids),
    }
    faults = [(code, None) for code, good in holds.items() if not good]
    for entity in message.entity:
        update = entity.trip_update
        runs = trips.get(update.trip.trip_id, [])
        holds = _of_the_trip(update, runs) | _of_the_stops(update, runs)
        holds["E004"] = not update.trip.route_id or update.trip.route_id in routes
        holds["E011"] = all(s.stop_id in stops for s in update.stop_time_update if s.stop_id)
        holds["E012, W001"] = _is_posix(update.timestamp) and update.timestamp <= header.timestamp
        holds["E039"] = not entity.HasField("is_deleted")
        faults += [(code, entity.id) for code, good in holds.items() if not good]
    return faults


def _is_posix(time):
    return 1_104_537_600 <= time < 10**10


def _of_the_trip(update, runs):
    trip, kind = update.trip, update.trip.schedule_relationship
    inexact = any(not run.exact_times for run in runs)
    starts = {run.start_time for run in runs}
    return {
        "E003, E016": bool(runs) != (kind == TRIP.ADDED),
        "E006": not inexact or bool(trip.start_time),
        "E013": inexact == (kind == TRIP.UNSCHEDULED),
        "E019, E023": not runs or trip.start_time in starts,
        "E020": re.fullmatch(r"(\d\d:[0-5]\d:[0-5]\d)?", trip.start_time),
        "E021": re.fullmatch(r"\d{8}", trip.start_date),
        "E041": kind == TRIP.CANCELED or update.stop_time_update,
        "W006": trip.trip_id,
        "W009": all(x.HasField("schedule_relationship") for x in (trip, *update.stop_time_update)),
    }


def _of_the_stops(update, runs):
    rows = update.stop_time_update
    times = [[e.time for e in (row.arrival, row.departure) if e.ByteSize()] for row in rows]
    timed = [own for own in times if own]
    timetabled = runs and update.trip.schedule_relationship != TRIP.REPLACEMENT
    calls = runs[0].calls if timetabled else ()
    listed = {call.last_sequence: "" for call in calls} | {
        c.stop_sequence: c.stop_id for c in calls
    }
    return {
        "E001, E044, E046": all(_is_posix(time) for own in times for time in own),
        "E002, E036": all(a.stop_sequence < b.stop_sequence for a, b in pairwise(rows)),
        "E022": all(max(before) < min(after) for before, after in pairwise(timed)),
        "E025": all(own == sorted(own) for own in times),
        "E037": all(not a.stop_id or a.stop_id != b.stop_id for a, b in pairwise(rows)),
        "E040": all(row.HasField("stop_sequence") for row in rows),
        "E042, E043": all(
            bool(own) == (row.schedule_relationship in (STOP.SCHEDULED, STOP.UNSCHEDULED))
            for row, own in zip(rows, times, strict=True)
        ),
        "E045, E051": not timetabled
        or all(
            r.stop_sequence in listed and r.stop_id in ("", listed[r.stop_sequence]) for r in rows
        ),
    }
