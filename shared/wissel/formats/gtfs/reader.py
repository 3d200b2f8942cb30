"""A GTFS feed's trains around one service day."""

import datetime as dt
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from wissel.errors import InputError
from wissel.formats.gtfs.calendar import Calendar, read_timezone
from wissel.formats.gtfs.days import check_fullness, choose_date, no_service
from wissel.formats.gtfs.files import FeedFiles, Record
from wissel.formats.gtfs.left_out import LeftOut, count_left_out
from wissel.formats.gtfs.runs import list_runs
from wissel.formats.gtfs.shapes import read_trace
from wissel.formats.gtfs.stop_times import MAX_DAYS, Course, read_course, read_stop_times, stops_in
from wissel.formats.gtfs.stops import Stops, read_stops
from wissel.formats.gtfs.transfers import read_transfers
from wissel.formats.gtfs.trips import Trip, read_trips
from wissel.network.doubts import Doubt
from wissel.network.namesakes import join_namesakes
from wissel.network.positions import drop_wrong_positions
from wissel.network.timetable import Timetable

_NAMED = 3
"""So many wrong positions are alerts, and any more are plain warnings."""
_MANY_SKIPPED = 0.2
"""With this share of the day's trips missing, plans can't be trusted."""


class Reading(NamedTuple):
    timetable: Timetable
    date_note: str
    trips: int
    trips_skipped: int
    left_out: list[LeftOut]
    alerts: list[str]
    """The warnings that no user may miss, such as that many trains are missing."""
    warnings: list[str]
    """All warnings, the alerts first."""
    doubts: list[Doubt]


def read_gtfs(path: Path, date: dt.date | None, route_types: Collection[int] = ()) -> Reading:
    """Read the trains of `date`, and those of the days around it that overlap with it.

    Trips of the `route_types` are read as trains too.
    """
    files = FeedFiles(path)
    trips, others = read_trips(files, route_types)
    timezone, alerts = read_timezone(files, Counter(trip.route.agency for trip in trips))
    weights = Counter(dict.fromkeys((trip.service for trip in others), 0))
    for trip in trips:
        weights[trip.service] += len(trip.starts or [0])
    calendar = Calendar(files, weights)
    date, note = choose_date(calendar, date, timezone)
    days = _trips_by_day(trips, calendar, date)
    running = calendar.services(date, trains_only=False)
    others = [trip for trip in others if trip.service in running]

    wanted = {trip.id: trip for running_then in days.values() for trip in running_then}
    rows, visited = read_stop_times(files, wanted, {t.id: t.route.id for t in others})
    stops = read_stops(files).served_first(stops_in(rows))
    courses, faults = _read_courses(wanted, rows, stops)
    skipped = [(trip.id, faults[trip.id]) for trip in days[date] if trip.id in faults]
    if skipped and len(skipped) == len(days[date]):
        raise InputError(f"{path}: no trip of {date} can be used. Trip {': '.join(skipped[0])}")
    stops, courses, doubts = _mend_stations(stops, courses)
    runs = list_runs(days, courses, stops.stations, date, timezone)
    if not days[date] and not any(run.date < date and run.calls[-1].arrival > 0 for run in runs):
        raise no_service(calendar, date)

    shapes = ((wanted[trip].shape, course.calls) for trip, course in courses.items())
    trace = read_trace(files, shapes, stops.stations)
    timetable = Timetable(date, timezone, stops.stations, runs, read_transfers(files, stops), trace)
    left_out = count_left_out(others, visited, stops.station_of, timetable.served())
    skipped += [
        (trip.id, f"its service {trip.service!r} is in no calendar")
        for trip in trips
        if trip.service not in calendar
    ]
    read = sum(len(trip.starts or [0]) for trip in days[date] if trip.id in courses)
    alerts += check_fullness(calendar, date) + _missing_trains(read, skipped, left_out)
    misplaced = [doubt.text for doubt in doubts if doubt.kind == "position"]
    alerts += misplaced[:_NAMED]
    warnings = [
        *alerts,
        *files.warnings,
        *misplaced[_NAMED:],
        *(f"trip {trip} is skipped: {why}" for trip, why in skipped),
    ]
    return Reading(timetable, note, read, len(skipped), left_out, alerts, warnings, doubts)


def _trips_by_day(
    trips: list[Trip], calendar: Calendar, date: dt.date
) -> dict[dt.date, list[Trip]]:
    days = {}
    for offset in range(-MAX_DAYS, 2):
        day = date + dt.timedelta(offset)
        services = calendar.services(day)
        days[day] = [trip for trip in trips if trip.service in services]
    return days


def _read_courses(
    trips: dict[str, Trip], rows: dict[str, list[Record]], stops: Stops
) -> tuple[dict[str, Course], dict[str, str]]:
    """Each trip's course, or else its fault."""
    courses, faults = {}, {}
    for trip in trips.values():
        try:
            if trip.fault:
                raise InputError(trip.fault)
            courses[trip.id] = read_course(rows.pop(trip.id, []), stops)
        except InputError as error:
            faults[trip.id] = str(error)
    return courses, faults


def _mend_stations(
    stops: Stops, courses: dict[str, Course]
) -> tuple[Stops, dict[str, Course], list[Doubt]]:
    """Ignore wrong positions, and join the stations that are one."""
    patterns = {
        tuple([call.station for call in course.calls]): course.calls for course in courses.values()
    }
    stations, misplaced = drop_wrong_positions(stops.stations, patterns.values())
    stations, moved, twins = join_namesakes(stations, patterns)
    if moved:
        courses = {trip: _moved(course, moved) for trip, course in courses.items()}
    station_of = {stop: moved.get(index, index) for stop, index in stops.station_of.items()}
    return Stops(stations, station_of), courses, misplaced + twins


def _moved(course: Course, moved: dict[int, int]) -> Course:
    calls = (
        replace(call, station=moved[call.station]) if call.station in moved else call
        for call in course.calls
    )
    return course._replace(calls=tuple(calls))


def _missing_trains(
    read: int, skipped: list[tuple[str, str]], left_out: list[LeftOut]
) -> list[str]:
    """Warnings that trains are missing, or may be."""
    warnings = [
        f"left out: {entry.text}; to read them as trains, add --route-types {entry.route_type}"
        for entry in left_out
        if entry.suspect
    ]
    if len(skipped) > max(1, _MANY_SKIPPED * (read + len(skipped))):
        trip, why = skipped[0]
        warnings.append(
            f"{len(skipped):,} of {read + len(skipped):,} rail trips are skipped, so plans lack "
            f"those trains. The first is {trip}: {why}"
        )
    return warnings
