"""A GTFS feed's trains around one service day."""

import datetime as dt
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from wissel.clock import format_clock
from wissel.errors import InputError
from wissel.formats.gtfs.calendar import Calendar, read_timezone
from wissel.formats.gtfs.files import MAX_ROWS, FeedFiles
from wissel.formats.gtfs.stop_times import MAX_DAYS, Course, read_course, read_stop_times
from wissel.formats.gtfs.stops import Stops, read_stops
from wissel.formats.gtfs.transfers import read_transfers
from wissel.formats.gtfs.trips import Trip, read_starts, read_trips
from wissel.network.numbers import train_numbers
from wissel.network.timetable import ListedTrain, Timetable
from wissel.network.types import FIRST_S, LAST_S, day_origin


class NoServiceError(InputError):
    """No train runs on the date that was asked for."""


class Reading(NamedTuple):
    timetable: Timetable
    date_note: str
    trips: int
    trips_skipped: int
    warnings: list[str]


def read_gtfs(path: Path, date: dt.date | None) -> Reading:
    """Read the trains of `date`, and those of the days around it that overlap with it."""
    files = FeedFiles(path)
    timezone = read_timezone(files)
    trips = read_trips(files)
    starts = read_starts(files, trips)
    weights: Counter[str] = Counter()
    for trip in trips.values():
        weights[trip.service] += len(starts.get(trip.id, [0]))
    calendar = Calendar(files, weights)
    date, note = _choose_date(path, calendar, date, timezone)
    days = _trips_by_day(trips, calendar, date)
    stops = read_stops(files)
    wanted = {trip.id: trip for running in days.values() for trip in running}
    courses, faults = _read_courses(files, wanted, stops)

    skipped = [(trip.id, faults[trip.id]) for trip in days[date] if trip.id in faults]
    if len(skipped) == len(days[date]):
        raise InputError(f"{path}: no trip of {date} can be used. Trip {': '.join(skipped[0])}")
    skipped += [
        (trip.id, f"its service {trip.service!r} is in no calendar")
        for trip in trips.values()
        if trip.service not in calendar
    ]
    runs = _runs(path, days, courses, starts, date, timezone)
    timetable = Timetable(date, timezone, stops.stations, runs, read_transfers(files, stops))
    warnings = [*files.warnings, *(f"trip {trip} is skipped: {why}" for trip, why in skipped)]
    read = sum(len(starts.get(trip.id, [0])) for trip in days[date] if trip.id in courses)
    return Reading(timetable, note, read, len(skipped), warnings)


def _choose_date(
    path: Path, calendar: Calendar, date: dt.date | None, timezone: str
) -> tuple[dt.date, str]:
    if date is not None and calendar.services(date):
        return date, f"Service day {date}, as asked."
    today = dt.datetime.now(ZoneInfo(timezone)).date()
    if date is None and calendar.services(today):
        return today, f"Service day {today}: today."
    counts = calendar.trips_by_date()
    if not counts:
        raise NoServiceError(f"{path}: its calendars give no train any day to run", field="date")
    if date is None:
        busiest = max(counts, key=counts.__getitem__)
        return busiest, f"Service day {busiest}: the feed's busiest, since it doesn't run today."
    first, last = min(counts), max(counts)
    nearest = min(counts, key=lambda day: abs(day - date))
    covered = f"{first} to {last}; the nearest day with trains is {nearest}"
    raise NoServiceError(
        f"{path} has no trains on {date}: it covers {covered if first < last else f'only {first}'}",
        field="date",
    )


def _trips_by_day(
    trips: dict[str, Trip], calendar: Calendar, date: dt.date
) -> dict[dt.date, list[Trip]]:
    days = {}
    for offset in range(-MAX_DAYS, 2):
        day = date + dt.timedelta(offset)
        services = calendar.services(day)
        days[day] = [trip for trip in trips.values() if trip.service in services]
    return days


def _read_courses(
    files: FeedFiles, trips: dict[str, Trip], stops: Stops
) -> tuple[dict[str, Course], dict[str, str]]:
    """Each trip's course, or else its fault."""
    rows = read_stop_times(files, trips)
    courses, faults = {}, {}
    for trip in trips.values():
        try:
            if trip.fault:
                raise InputError(trip.fault)
            courses[trip.id] = read_course(rows.pop(trip.id, []), stops)
        except InputError as error:
            faults[trip.id] = str(error)
    return courses, faults


def _runs(
    path: Path,
    days: dict[dt.date, list[Trip]],
    courses: dict[str, Course],
    starts: dict[str, list[int]],
    date: dt.date,
    timezone: str,
) -> list[ListedTrain]:
    runs = []
    calls = 0
    for day, trips in days.items():
        offset = day_origin(day, timezone) - day_origin(date, timezone)
        usable = [trip for trip in trips if trip.id in courses]
        within = [
            (trip, start)
            for trip in usable
            for start in starts.get(trip.id) or [courses[trip.id].calls[0].departure]
            if day == date or _overlaps(courses[trip.id], start + offset)
        ]
        calls += sum(len(courses[trip.id].calls) for trip, _ in within)
        if calls > MAX_ROWS:
            raise InputError(f"{path} has more than {MAX_ROWS:,} calls around {date}, the limit")
        if not within:
            continue
        numbers = train_numbers([(trip.id, trip.name, courses[trip.id].calls) for trip in usable])
        for trip, start in within:
            run = _run(trip, numbers[trip.id], day, courses[trip.id], start + offset)
            runs.append(_repeated(run, start) if trip.id in starts else run)
    return sorted(runs, key=lambda run: (run.calls[0].departure, run.key))


def _overlaps(course: Course, start: int) -> bool:
    return start < LAST_S and start + course.calls[-1].arrival - course.calls[0].departure > FIRST_S


def _run(trip: Trip, number: str, day: dt.date, course: Course, start: int) -> ListedTrain:
    calls = course.calls
    if shift := start - calls[0].departure:
        calls = tuple(
            replace(call, arrival=call.arrival + shift, departure=call.departure + shift)
            for call in calls
        )
    return ListedTrain(
        key=f"{trip.id}@{day}",
        trip_id=trip.id,
        number=number,
        kind=_kind(trip, number),
        date=day,
        calls=calls,
        route=trip.route,
        direction=trip.direction,
        block=trip.block,
        distances=course.distances,
    )


def _kind(trip: Trip, number: str) -> str:
    """What goes in front of the number. A name that is no number is often just that."""
    kind = trip.kind or (trip.name if trip.name != number else "")
    return "" if kind in (number, number.partition(" ")[0]) else kind


def _repeated(run: ListedTrain, start: int) -> ListedTrain:
    """The trains of one row of frequencies.txt are told apart by their start."""
    clock = format_clock(start)
    number = f"{run.number}/{format_clock(start, seconds=start % 60 != 0)}"
    return replace(run, key=f"{run.key}T{clock}", number=number, start_time=clock, block="")
