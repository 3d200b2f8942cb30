"""Dates and times as people write them.

A time of day counts as in GTFS: in seconds from the service day's origin, also past 24:00.
"""

import datetime as dt
import re
from contextlib import suppress
from typing import Final
from zoneinfo import ZoneInfo

from wissel.errors import InputError

DAY_S: Final = 86_400

_CLOCK = re.compile(r"(\d{1,3})[:.]([0-5]\d)(?:[:.]([0-5]\d))?(?:\s*([ap])\.?m\.?)?", re.ASCII)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})", re.ASCII)
_DATE_AND_TIME = re.compile(r"([\d/.-]{8,10})[T ] ?(\d.*)", re.ASCII | re.IGNORECASE)
_WITH_MONTH_NAME: Final = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_YEARS: Final = range(1970, 3000)


def parse_clock(text: str, *, field: str | None = None) -> int:
    """Read `HH:MM` or `HH:MM:SS`, also with the AM or PM that spreadsheets add."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if match is None or (match[4] and not 1 <= int(match[1]) <= 12):
        raise InputError(f"{text!r} is not a time: write HH:MM or HH:MM:SS", field=field)
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4] == "p" else 0)
    return hours * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def parse_date(text: str, *, field: str | None = None) -> dt.date:
    """Read `2023-05-16` or `16 May 2023`, or `16-05-2023` if only one number can be the month."""
    plain = text.strip()
    readings = set()
    with suppress(ValueError):
        readings.add(dt.date.fromisoformat(plain))
    if match := _NUMERIC_DATE.fullmatch(plain):
        a, b, c = int(match[1]), int(match[3]), int(match[4])
        for year, month, day in ((a, b, c), (c, b, a), (c, a, b)):
            with suppress(ValueError):
                readings.add(dt.date(year, month, day))
    elif not readings:
        for form in _WITH_MONTH_NAME:
            with suppress(ValueError):
                readings.add(dt.datetime.strptime(re.sub("[-,.]", " ", plain), form).date())
    dates = sorted(date for date in readings if date.year in _YEARS)
    if not dates:
        raise InputError(f"{text!r} is not a date: write YYYY-MM-DD", field=field)
    if len(dates) > 1:
        raise InputError(f"{text!r} is ambiguous: write {dates[0]} or {dates[1]}", field=field)
    return dates[0]


def parse_moment(text: str, *, field: str | None = None) -> int | dt.datetime:
    """Read a time of day, or a date with a time such as `2023-05-16T08:05:00+02:00`."""
    match = _DATE_AND_TIME.fullmatch(text.strip())
    if match is None or _CLOCK.fullmatch(text.strip().lower()):
        return parse_clock(text, field=field)
    date = parse_date(match[1], field=field)
    if _CLOCK.fullmatch(match[2].lower()):
        return dt.datetime.combine(date, dt.time()) + dt.timedelta(seconds=parse_clock(match[2]))
    try:
        return dt.datetime.combine(date, dt.time.fromisoformat(match[2].upper()))
    except ValueError:
        raise InputError(f"{text!r} is not a time: write YYYY-MM-DD HH:MM", field=field) from None


def parse_day(text: str, *, field: str | None = None) -> dt.date:
    """Read a date, also with a time after it, as in a workbook. The date counts as written."""
    match = _DATE_AND_TIME.fullmatch(text.strip())
    return parse_date(match[1] if match else text, field=field)


def format_timestamp(posix: float, timezone: str) -> str:
    """Write a POSIX time as in `2023-05-16T08:05:00+02:00`."""
    return dt.datetime.fromtimestamp(int(posix), ZoneInfo(timezone)).isoformat()


def format_clock(time: int, *, seconds: bool = True) -> str:
    """Write `HH:MM:SS` or `HH:MM`; a time before the origin gets a minus sign."""
    minutes, second = divmod(abs(int(time)), 60)
    text = f"{'-' if time < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if seconds else text
