"""Which trains belong to a service day, and at which times."""

import datetime as dt

import pytest

from tests.tiny_feed import CALENDAR, DATE, EVERY_DAY, load
from wissel.formats.feed import NoServiceError

HOUR = 3600
RUNS = {"week": "A 8:00, B 8:10", "extra": "A 9:00, B 9:10"}
WEEKDAYS = {
    "trips": "trip_id,route_id,service_id\nweek,rail,week\nextra,rail,extra",
    "calendar": f"{CALENDAR}\nweek,1,1,1,1,1,0,0,20240501,20240531",
    "calendar_dates": "service_id,date,exception_type\nweek,20240520,2\nweek,20240525,1\n"
    "extra,20240523,1",
}


@pytest.mark.parametrize(("day", "trips"), [(1, 1), (23, 2), (25, 1), (31, 1)])
def test_calendars_and_exceptions_decide_what_runs(tmp_path, day, trips):
    """Both end dates count, and an exception adds a day."""
    assert load(tmp_path, RUNS, date=dt.date(2024, 5, day), **WEEKDAYS).trips == trips


@pytest.mark.parametrize("date", ["2024-05-18", "2024-05-20", "0001-01-01", "9999-12-31"])
def test_a_date_without_service_names_the_dates_covered(tmp_path, date):
    """A Saturday, a day taken out, and days far outside the feed."""
    with pytest.raises(NoServiceError, match=f"{date}: it covers 2024-05-01 to 2024-05-31"):
        load(tmp_path, RUNS, date=dt.date.fromisoformat(date), **WEEKDAYS)


def test_an_expired_feed_gives_its_busiest_day(tmp_path):
    """The note says why."""
    loaded = load(tmp_path, RUNS, date=None, **WEEKDAYS)
    assert loaded.network.date == dt.date(2024, 5, 23)
    assert "busiest" in loaded.date_note


def test_today_is_in_the_time_zone_of_the_feed(tmp_path):
    """These two zones are always on different dates."""
    endless = EVERY_DAY.replace("20241231", "99991231")
    east, west = (
        load(tmp_path, RUNS, date=None, calendar=endless, agency=f"agency_timezone\n{zone}")
        for zone in ("Pacific/Kiritimati", "Pacific/Pago_Pago")
    )
    assert east.network.date > west.network.date
    assert east.date_note.endswith("today.")


def test_neighbouring_days_lend_the_trains_that_overlap(tmp_path):
    """Yesterday's night train is still under way, and tomorrow's first is about to start."""
    runs = {"first": "A 5:00, B 5:10", "noon": "A 12:00, B 12:10", "night": "A 23:30, B 25:00"}
    loaded = load(tmp_path, runs, calendar=EVERY_DAY)
    assert loaded.trips == 3
    assert [(train.key, train.calls[-1].arrival // HOUR) for train in loaded.network.trains] == [
        ("night@2024-05-13", 1),
        ("first@2024-05-14", 5),
        ("noon@2024-05-14", 12),
        ("night@2024-05-14", 25),
        ("first@2024-05-15", 29),
    ]


def test_a_train_of_several_days_is_there_once_for_each(tmp_path):
    """The one that left three days ago arrives this morning."""
    network = load(tmp_path, {"far": "A 10:00, B 80:00"}, calendar=EVERY_DAY).network
    assert [(DATE - train.date).days for train in network.trains] == [3, 2, 1, 0]


@pytest.mark.parametrize(("date", "hour"), [("2024-03-31", 2), ("2024-10-27", 0)])
def test_a_change_of_the_clocks_shifts_yesterdays_trains(tmp_path, date, hour):
    """The two days' origins are 23 or 25 hours apart."""
    date = dt.date.fromisoformat(date)
    network = load(tmp_path, {"night": "A 23:30, B 25:00"}, date=date, calendar=EVERY_DAY).network
    assert [train.calls[-1].arrival for train in network.trains] == [hour * HOUR, 25 * HOUR]


def test_yesterdays_trains_run_on_a_day_without_service(tmp_path):
    """But the day after that has none."""
    runs = {"night": "A 23:50, B 24:10"}
    loaded = load(tmp_path, runs, date=DATE + dt.timedelta(1))
    assert (loaded.trips, [train.calls[-1].arrival for train in loaded.network.trains]) == (
        0,
        [600],
    )
    with pytest.raises(NoServiceError, match="covers only 2024-05-14"):
        load(tmp_path, runs, date=DATE + dt.timedelta(2))


def test_a_nearly_empty_day_is_compared_with_the_busiest(tmp_path):
    """As when the timetable has run out, but one trip's calendar hasn't."""
    runs = {f"t{hour}": f"A {hour}:00, B {hour}:10" for hour in range(6, 12)}
    rows = (f"{trip},rail,{'day' if trip == 't6' else 'extra'}" for trip in runs)
    trips = "\n".join(["trip_id,route_id,service_id", *rows])
    dates = "service_id,date,exception_type\nextra,20240201,1"
    (alert,) = load(tmp_path, runs, trips=trips, calendar=EVERY_DAY, calendar_dates=dates).alerts
    assert "only 1 trip, against 6 on the feed's busiest day" in alert
    assert alert.endswith("--date 2024-02-01")
