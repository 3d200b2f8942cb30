"""A disturbance's dates and times, as seconds of a network's service day."""

import datetime as dt
from typing import Final
from zoneinfo import ZoneInfo

from wissel.clock import DAY_S, parse_moment
from wissel.errors import InputError
from wissel.network.types import FIRST_S, LAST_S, Network, day_origin
from wissel.traffic.disturbances import Disturbance

MAX_PERIOD_S: Final = 7 * DAY_S
ASSUMED_S: Final = 3600
"""How long a blockage without a known end is taken to go on."""


class OtherDayError(InputError):
    """A disturbance whose date puts it outside the network's day."""

    def __init__(self, network: Network, *, field: str) -> None:
        super().__init__(f"it is about another day than {network.date}", field=field)


def day_start(date: dt.date, network: Network) -> int:
    """When a service day begins, in the network's time."""
    return day_origin(date, network.timezone) - network.origin


def _place_time(text: str, date: str, network: Network, shift: int = 0) -> int:
    """A time in the network's terms.

    One without a date of its own counts from `date`, or from `shift` if that is empty.
    A date and time without an offset from UTC is in the network's time zone.
    """
    moment = parse_moment(text)
    if isinstance(moment, int):
        return moment + (day_start(dt.date.fromisoformat(date), network) if date else shift)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(network.timezone))
    return int(moment.timestamp()) - network.origin


def known_from(disturbance: Disturbance, network: Network) -> int:
    """When a row with a `known_at` becomes known."""
    known = _place_time(disturbance.known_at, disturbance.date, network)
    times = (disturbance.known_at, disturbance.start, disturbance.end)
    dated = [bool(text) and isinstance(parse_moment(text), dt.datetime) for text in times]
    if dated == [True, False, False] and not disturbance.date and not FIRST_S <= known < LAST_S:
        raise InputError(
            f"known_at is on another day than {network.date}: give the date that the row is about",
            field="date",
        )
    return known


def period(disturbance: Disturbance, network: Network, near: int, shift: int) -> tuple[int, int]:
    """Its start and end. Times of day around midnight are taken as people mean them.

    It was reported at `near`, on the day that began at `shift`.
    """
    texts, date = (disturbance.start, disturbance.end or disturbance.start), disturbance.date
    first, last = map(parse_moment, texts)
    if own := [moment for moment in (first, last) if isinstance(moment, dt.datetime)]:
        date = date or own[0].date().isoformat()
    start, end = (_place_time(text, date, network, shift) for text in texts)
    if not disturbance.end:
        end = start + ASSUMED_S
    elif start - end > DAY_S // 2 and isinstance(last, int):
        end += DAY_S
    elif start - end > DAY_S // 2 and isinstance(first, int):
        start -= DAY_S
    if end <= start:
        raise InputError(f"the end, {disturbance.end}, is not after the start", field="end")
    if end - start > MAX_PERIOD_S:
        raise InputError(f"a period is at most {MAX_PERIOD_S // DAY_S} days", field="end")
    if date:
        if end <= FIRST_S or start >= LAST_S:
            raise OtherDayError(network, field="start" if own else "date")
        return start, end
    if near - end > DAY_S // 2:
        return start + DAY_S, end + DAY_S
    if near < end - DAY_S and start < shift + DAY_S and start - near > DAY_S // 2:
        return start - DAY_S, end - DAY_S
    return start, end
