"""A date, or a date with a time, is honoured or refused."""

import datetime as dt

import pytest

from tests.railway import Tiny, blocked, late
from tests.tiny_feed import EVERY_DAY
from wissel.clock import format_clock, parse_date
from wissel.errors import InputError
from wissel.traffic.dates import OtherDayError

RUNS = {"day": "A 10:00, B 10:10", "night": "A 23:50, B 24:20, C 24:30"}


@pytest.fixture(scope="module")
def effect(tmp_path_factory):
    """What a disturbance means on 14 May 2024, in Amsterdam's summer time."""
    tiny = Tiny(tmp_path_factory.mktemp("dates"), RUNS, calendar=EVERY_DAY)

    def of(now, columns):
        entry = tiny.entry(now, **columns)
        tiny.railway.ledger.apply(entry)
        return tiny.railway.ledger.effects[entry.disturbance.id]

    return of


@pytest.mark.parametrize(
    "text", ["2023-05-16", "20230516", "2023/5/16", "16-05-2023", "5/16/2023", "16 May 2023"]
)
def test_a_date_is_read_in_any_order_that_leaves_no_doubt(text):
    assert parse_date(text) == dt.date(2023, 5, 16)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("05-06-2023", "ambiguous: write 2023-05-06 or 2023-06-05"),
        *((text, "not a date") for text in ("16-05-23", "31-02-2023", "0001-01-01", "today")),
    ],
)
def test_a_doubtful_date_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_date(text)


@pytest.mark.parametrize(
    ("start", "end", "date", "placed"),
    [
        ("2024-05-14T08:05:00", "14/05/2024 8:30 AM", "", "08:05 08:30"),
        ("2024-05-14T06:05:00.000Z", "2024-05-14T07:30+01:00", "", "08:05 08:30"),
        ("2024-05-14 23:50", "00:30", "", "23:50 24:30"),
        ("23:50", "2024-05-15 00:30", "", "23:50 24:30"),
        ("2024-05-13 22:00", "2024-05-15 02:00", "", "-02:00 26:00"),
        ("01:00", "02:00", "2024-05-15", "25:00 26:00"),
        ("01:00", "02:00", "2024-05-14", "01:00 02:00"),
        ("01:00", "02:00", "", "25:00 26:00"),
    ],
)
def test_a_period_lies_where_its_dates_say(effect, start, end, date, placed):
    """Reported at 22:00. Only without a date is a time long past taken for tomorrow's."""
    (closed,) = effect("22:00", blocked(start, end, date=date)).restrictions
    assert " ".join(format_clock(t, seconds=False) for t in (closed.start, closed.end)) == placed


@pytest.mark.parametrize(
    ("now", "station", "date", "planned"),
    [
        ("00:05", "A", "2024-05-13", "-00:10"),
        ("00:05", "A", "2024-05-14", "23:50"),
        ("00:05", "B", "2024-05-14", "00:20"),
        ("23:55", "B", "2024-05-14", "24:20"),
        ("23:55", "B", "2024-05-15", "24:20"),
    ],
)
def test_a_trains_date_is_its_service_day_or_the_day_on_the_calendar(
    effect, now, station, date, planned
):
    begins = effect(now, late("night", station, 5, date=date)).begins
    assert format_clock(begins, seconds=False) == planned


@pytest.mark.parametrize(
    ("columns", "field"),
    [
        (late("day", "A", 5, date="2024-05-13"), "date"),
        (late("sundays only", "A", 5, date="2024-05-12"), "date"),
        (blocked("10:00", "11:00", date="2024-05-15"), "date"),
        (blocked("2024-05-13T10:00", "2024-05-13T11:00"), "start"),
    ],
)
def test_another_days_disturbance_is_refused(effect, columns, field):
    with pytest.raises(OtherDayError, match="another day than 2024-05-14") as caught:
        effect("09:00", columns)
    assert caught.value.field == field
