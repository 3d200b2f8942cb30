"""Times of day as GTFS counts them: seconds from the service day's origin, also past 24:00."""

import re
from typing import Final

from wissel.errors import InputError

DAY_S: Final = 86_400

_CLOCK = re.compile(r"(\d{1,3})[:.]([0-5]\d)(?:[:.]([0-5]\d))?(?:\s*([ap])\.?m\.?)?", re.ASCII)


def parse_clock(text: str, *, field: str | None = None) -> int:
    """Read `HH:MM` or `HH:MM:SS`, also with the AM or PM that spreadsheets add."""
    match = _CLOCK.fullmatch(text.strip().lower())
    if match is None or (match[4] and not 1 <= int(match[1]) <= 12):
        raise InputError(f"{text!r} is not a time: write HH:MM or HH:MM:SS", field=field)
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4] == "p" else 0)
    return hours * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def format_clock(time: int, *, seconds: bool = True) -> str:
    """Write `HH:MM:SS` or `HH:MM`; a time before the origin gets a minus sign."""
    minutes, second = divmod(abs(int(time)), 60)
    text = f"{'-' if time < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if seconds else text
