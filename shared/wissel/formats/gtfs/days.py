"""Which service day is read, and what its user should know about that choice."""

import datetime as dt
from zoneinfo import ZoneInfo

from wissel.errors import InputError
from wissel.formats.gtfs.calendar import Calendar
from wissel.formats.gtfs.stop_times import MAX_DAYS

_NEARLY_EMPTY = 0.25
"""A day with less than this share of the busiest day's trips is no ordinary Sunday."""


class NoServiceError(InputError):
    """No train runs on the date that was asked for."""


def choose_date(calendar: Calendar, date: dt.date | None, timezone: str) -> tuple[dt.date, str]:
    """The service day, and a sentence that says why.

    A date without service is taken if an earlier day's trains could still be running.
    """
    if date is not None:
        if calendar.services(date):
            return date, f"Service day {date}, as asked."
        if any(0 < (date - day).days <= MAX_DAYS for day in calendar.trips_by_date):
            return date, f"Service day {date}, as asked. Only earlier days' trains run on it."
        raise no_service(calendar, date)
    today = dt.datetime.now(ZoneInfo(timezone)).date()
    if calendar.services(today):
        return today, f"Service day {today}: today."
    if not calendar.trips_by_date:
        raise no_service(calendar, today)
    busiest = _busiest(calendar)
    return busiest, f"Service day {busiest}: the feed's busiest, since it doesn't run today."


def no_service(calendar: Calendar, date: dt.date) -> NoServiceError:
    """The error for a date without trains, which names the dates that have some."""
    path, counts = calendar.path, calendar.trips_by_date
    if not counts:
        return NoServiceError(f"{path}: its calendars give no train any day to run", field="date")
    first, last = min(counts), max(counts)
    nearest = min(counts, key=lambda day: abs(day - date))
    covered = f"{first} to {last}; the nearest day with trains is {nearest}"
    return NoServiceError(
        f"{path} has no trains on {date}: it covers {covered if first < last else f'only {first}'}",
        field="date",
    )


def check_fullness(calendar: Calendar, date: dt.date) -> list[str]:
    """A warning if the day has far fewer trips than the feed's busiest."""
    busiest = _busiest(calendar)
    trips, most = calendar.trips_by_date.get(date, 0), calendar.trips_by_date[busiest]
    if not 0 < trips < _NEARLY_EMPTY * most:
        return []
    return [
        f"{date} has only {trips:,} trip{'s' * (trips > 1)}, against {most:,} on the feed's "
        f"busiest day; the feed may not cover it, so try --date {busiest}"
    ]


def _busiest(calendar: Calendar) -> dt.date:
    return max(calendar.trips_by_date, key=calendar.trips_by_date.__getitem__)
