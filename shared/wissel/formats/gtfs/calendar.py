"""On which days each service runs, and in which time zone."""

import datetime as dt
import functools
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from wissel.errors import InputError
from wissel.formats.gtfs.cells import code
from wissel.formats.gtfs.files import FeedFiles

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# Feeds write 99991231 for "no end", and a day's neighbours must be dates too.
_FIRST_DAY = dt.date(1971, 1, 1).toordinal()
_LAST_DAY = dt.date(2199, 12, 31).toordinal()
_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)", re.ASCII)


class _Period(NamedTuple):
    first: int
    last: int
    weekdays: tuple[bool, ...]

    def holds(self, day: int) -> bool:
        return self.first <= day <= self.last and self.weekdays[(day - 1) % 7]


class Calendar:
    """calendar.txt and calendar_dates.txt, for the services given with their number of trains."""

    def __init__(self, files: FeedFiles, trips: Mapping[str, int]) -> None:
        if "calendar.txt" not in files and "calendar_dates.txt" not in files:
            raise InputError(f"{files.path} has neither calendar.txt nor calendar_dates.txt")
        self.path = files.path
        self._trips = trips
        self._periods: dict[str, _Period] = {}
        self._exceptions: dict[str, dict[int, bool]] = defaultdict(dict)
        self._read_periods(files)
        self._read_exceptions(files)

    def __contains__(self, service: str) -> bool:
        return service in self._periods or service in self._exceptions

    def services(self, date: dt.date, *, trains_only: bool = True) -> set[str]:
        """The services that run on a date."""
        day = date.toordinal()
        return {
            service
            for service, trains in self._trips.items()
            if (trains or not trains_only)
            and self._exceptions.get(service, {}).get(day, self._usually(service, day))
        }

    @functools.cached_property
    def trips_by_date(self) -> dict[dt.date, int]:
        """The number of trips on each date that has any, in order of date."""
        counts = np.zeros(_LAST_DAY + 1, dtype=np.int64)
        for service, period in self._periods.items():
            for day in range(period.first, period.first + 7):
                if period.holds(day):
                    counts[day : period.last + 1 : 7] += self._trips[service]
        changes: dict[int, int] = defaultdict(int)
        for service, exceptions in self._exceptions.items():
            for day, runs in exceptions.items():
                changes[day] += (runs - self._usually(service, day)) * self._trips[service]
        for day, change in changes.items():
            counts[day] += change
        days = np.flatnonzero(counts).tolist()
        return {dt.date.fromordinal(day): int(counts[day]) for day in days}

    def _usually(self, service: str, day: int) -> bool:
        return service in self._periods and self._periods[service].holds(day)

    def _read_periods(self, files: FeedFiles) -> None:
        name = "calendar.txt"
        columns = ("service_id", "start_date", "end_date", *_WEEKDAYS)
        for line, (service, start, end, *flags) in files.rows(name, columns):
            if service not in self._trips:
                continue
            try:
                if odd := set(map(code, flags)) - {"0", "1", ""}:
                    raise InputError(f"a weekday is {min(odd)!r}: write 0 or 1")
                first, last = max(_day(start), _FIRST_DAY), min(_day(end), _LAST_DAY)
            except InputError as error:
                raise InputError(f"{files.place(name, line)}: {error}") from error
            self._periods[service] = _Period(
                first, last, tuple(code(flag) == "1" for flag in flags)
            )

    def _read_exceptions(self, files: FeedFiles) -> None:
        name = "calendar_dates.txt"
        for line, (service, date, kind) in files.rows(
            name, ("service_id", "date", "exception_type")
        ):
            if service not in self._trips:
                continue
            try:
                if code(kind) not in ("1", "2"):
                    raise InputError(f"exception_type is {kind!r}: write 1 or 2")
                day = _day(date)
            except InputError as error:
                raise InputError(f"{files.place(name, line)}: {error}") from error
            if _FIRST_DAY <= day <= _LAST_DAY:
                self._exceptions[service][day] = code(kind) == "1"


def read_timezone(files: FeedFiles, trains: Mapping[str, int]) -> tuple[str, list[str]]:
    """The time zone of the agency with the most `trains`, and a warning if others differ.

    GTFS gives all of a feed's agencies the same zone.
    """
    agencies = list(files.rows("agency.txt", ("agency_timezone",), ("agency_id",)))
    if not agencies:
        raise InputError(f"{files.path}: agency.txt names no agency, so the time zone is unknown")
    line, (written, _) = max(agencies, key=lambda agency: trains.get(agency[1][1], 0))
    zone = _known_zone(written, files.place("agency.txt", line))
    others = sorted({other for _, (other, _) in agencies if other.lower() != zone.lower()} - {""})
    if not others:
        return zone, []
    return zone, [
        f"the agencies have different time zones, which GTFS doesn't allow. All times are read "
        f"in {zone}, the zone of most trains, and none in {', '.join(others[:5])}"
    ]


def _known_zone(zone: str, place: str) -> str:
    try:
        return ZoneInfo(zone).key
    except (KeyError, ValueError, OSError) as error:
        for known in available_timezones():
            if known.lower() == zone.lower():
                return known
        raise InputError(
            f"{place}: agency_timezone {zone!r} is not a time zone such as Europe/Amsterdam"
        ) from error


@functools.lru_cache(maxsize=4096)
def _day(text: str) -> int:
    try:
        if match := _DATE.fullmatch(text):
            return dt.date(*map(int, match.groups())).toordinal()
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a date: write YYYYMMDD")
