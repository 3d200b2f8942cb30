"""From trips, which run on many days, to the named trains around one service day."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from wissel.clock import format_clock
from wissel.errors import InputError
from wissel.formats.gtfs.files import MAX_ROWS
from wissel.formats.gtfs.stop_times import Course
from wissel.formats.gtfs.trips import Trip
from wissel.network.numbers import Labels, plain_names, repeat_name, train_numbers
from wissel.network.timetable import ListedTrain
from wissel.network.types import FIRST_S, LAST_S, Station, day_origin


class _Start(NamedTuple):
    trip: Trip
    course: Course
    time: int
    """On the trip's own service day."""


def list_runs(
    days: Mapping[dt.date, list[Trip]],
    courses: Mapping[str, Course],
    stations: Sequence[Station],
    date: dt.date,
    timezone: str,
) -> list[ListedTrain]:
    """The trains of `date` and those of other days that overlap with it, in order of departure."""
    runs: list[ListedTrain] = []
    calls = 0
    for day, trips in days.items():
        offset = day_origin(day, timezone) - day_origin(date, timezone)
        starts = [
            _Start(trip, course, time)
            for trip in trips
            if (course := courses.get(trip.id))
            for time in trip.starts or [course.calls[0].departure]
        ]
        within = [start for start in starts if day == date or _overlaps(start, offset)]
        calls += sum(len(start.course.calls) for start in within)
        if calls > MAX_ROWS:
            raise InputError(f"the feed has more than {MAX_ROWS:,} calls around {date}, the limit")
        if within:
            runs += _named(starts, within, stations, day, offset)
    return sorted(runs, key=lambda run: (run.calls[0].departure, run.key))


def _overlaps(start: _Start, offset: int) -> bool:
    calls, time = start.course.calls, start.time + offset
    return time < LAST_S and time + calls[-1].arrival - calls[0].departure > FIRST_S


def _named(
    starts: list[_Start],
    within: list[_Start],
    stations: Sequence[Station],
    day: dt.date,
    offset: int,
) -> Iterator[ListedTrain]:
    """Names come from all of a day's `starts`, so that they are the same in the next network."""
    labels = {trip.id: _labels(trip, course) for trip, course, _ in starts}
    numbers = train_numbers(list(labels.values()), stations)
    plain = plain_names(
        {(trip.id, time): course.calls for trip, course, time in starts if trip.id not in numbers},
        stations,
    )
    suffix = f"@{day}"
    for trip, course, time in within:
        calls = course.calls
        if shift := time + offset - calls[0].departure:
            calls = tuple(
                replace(call, arrival=call.arrival + shift, departure=call.departure + shift)
                for call in calls
            )
        number = numbers.get(trip.id, "")
        run = ListedTrain(
            key=trip.id + suffix,
            trip_id=trip.id,
            number=number or plain[trip.id, time],
            numbered=bool(number),
            kind=_kind(trip, number),
            date=day,
            calls=calls,
            route=trip.route.id,
            direction=trip.direction,
            # A block that only holds the number says nothing of the unit.
            block="" if trip.block == number != trip.name else trip.block,
            distances=course.distances,
        )
        yield _repeated(run, trip, time) if trip.starts else run


def _labels(trip: Trip, course: Course) -> Labels:
    others = trip.headsign, trip.route.short_name, trip.route.long_name
    return Labels(trip.id, trip.name, others, trip.block, course.calls)


def _kind(trip: Trip, number: str) -> str:
    """What goes in front of the number. A name that is no number is often just that."""
    number = number.partition(" (")[0]
    kind = trip.route.short_name or (trip.name if trip.name != number else "")
    return "" if kind in (number, number.partition(" ")[0]) else kind


def _repeated(run: ListedTrain, trip: Trip, start: int) -> ListedTrain:
    """The trains of one row of frequencies.txt are told apart by their start."""
    clock = format_clock(start)
    return replace(
        run,
        key=f"{run.key}T{clock}",
        number=repeat_name(run.number, start) if run.numbered else run.number,
        start_time=clock,
        exact_times=trip.starts[start] if trip.starts else True,
        block="",
    )
