import datetime as dt
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.audit import violations
from tests import validator
from wissel.clock import parse_clock
from wissel.formats.delays import parse_disturbance
from wissel.formats.feed import load_feed
from wissel.formats.inputs import read_inputs
from wissel.network.rules import Rules
from wissel.operation.settings import Settings
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.scenario import random_delays

FEEDS = {
    "dutch": ("nl-2023-05-16.zip", "2023-05-16", None),
    "dutch with sections": ("nl-2023-05-16.zip", "2023-05-16", "nl-sections.csv"),
    "belgian": ("be-2019-06.zip", "2019-06-04", None),
    "romanian": ("ro-2026", "2026-06-15", None),
    "caltrain": ("caltrain-2023.zip", "2023-11-07", None),
}


@cache
def network_of(folder, name):
    if name == "bart":
        feed, date = folder / "feeds" / "bart.zip", dt.date(2019, 8, 7)
        return load_feed(feed, date=date, route_types=(1,)).network
    feed, date, sections = FEEDS[name]
    sections = sections and folder / "feeds" / sections
    date = dt.date.fromisoformat(date)
    return load_feed(folder / "feeds" / feed, date=date, sections=sections).network


def broken_rules(network, bulletin):
    times = dict(
        zip(bulletin.forecast.events.tolist(), bulletin.forecast.times.tolist(), strict=True)
    )
    return violations(network, Rules(), times, bulletin.forecast.diverted)


@pytest.mark.parametrize("name", FEEDS)
def test_no_disturbance_means_no_delay_at_any_hour(shared_data, name):
    """The horizons cover the whole day and the night after it."""
    dispatch = LocalDispatch(network_of(shared_data, name), Settings())
    for hour in range(27):
        bulletin = dispatch.step(hour * 3600)
        assert (hour, bulletin.unadvised_delay_s, bulletin.advice) == (hour, 0, ())


@pytest.mark.parametrize("name", FEEDS)
def test_plans_under_the_papers_delays_break_no_rule(shared_data, name):
    """By a check on the railway itself, in the morning and the evening peak.

    The Belgian timetable has trains change places at halts, and tracks are chosen all the same.
    """
    network = network_of(shared_data, name)
    for hour in (8, 17):
        settings = Settings(uncontrolled="timetable", priced=False, chooses_tracks=True)
        dispatch = LocalDispatch(network, settings)
        bulletin = dispatch.step(hour * 3600, random_delays(dispatch.railway.legs, hour * 3600, 1))
        assert bulletin.delay_s <= bulletin.unadvised_delay_s
        assert broken_rules(network, bulletin) == []
        assert bulletin.forecast.diverted or name in ("romanian", "caltrain")


@pytest.mark.parametrize(
    ("name", "snapshot", "at", "added", "unreported"),
    [
        ("belgian", "be-2019-06-04T1714.pb", "17:14", 0, 48),
        ("caltrain", "caltrain-2023-11-07T1705.pb", "17:05", 0, 3),
        ("bart", "bart.pb", "10:45:21", 7, 20),
    ],
)
def test_a_real_snapshot_gives_a_plan(shared_data, name, snapshot, at, added, unreported):
    """The plan leaves the past alone, and passengers get a valid feed."""
    settings = Settings(priced=False, horizon_s=30 * 60)
    dispatch, warnings = LocalDispatch(network_of(shared_data, name), settings), []
    path, now = shared_data / "feeds" / snapshot, parse_clock(at)
    bulletin = dispatch.step(now, read_inputs(path, dispatch.railway.legs, now, warnings.append))
    assert (len(bulletin.added), bulletin.trains_unreported) == (added, unreported)
    assert f"{unreported} of {bulletin.trains_running} running trains" in warnings[-1]
    feed = validator.published(SimpleNamespace(railway=dispatch.railway, bulletin=bulletin))
    assert feed.entity and validator.broken_rules(feed, dispatch.railway.legs.network) == []
    assert 0 < bulletin.delay_s <= bulletin.unadvised_delay_s
    assert bulletin.forecast.times[bulletin.forecast.in_horizon].min() >= now


def test_no_train_enters_while_utrecht_to_geldermalsen_is_blocked(shared_data):
    """And some were planned to."""
    dispatch = LocalDispatch(network_of(shared_data, "dutch"), Settings(priced=False))
    ledger, legs = dispatch.railway.ledger, dispatch.railway.legs
    ends = {"from": "Utrecht Centraal", "to": "Geldermalsen"}
    columns = {"kind": "blocked", "start": "11:05", "end": "11:35"} | ends
    bulletin = dispatch.step(39_600, [ledger.admit(parse_disturbance(columns), 39_600)[0]])
    events, times = bulletin.forecast.events, bulletin.forecast.times
    closed = ledger.directory.sections_between(*map(ledger.directory.station, ends.values()))
    entries = np.isin(legs.section[events // 2], closed) & (events % 2 == 0)
    start, end = parse_clock("11:05"), parse_clock("11:35")
    planned = legs.scheduled[events[entries]]
    assert ((start <= planned) & (planned < end)).sum() > 10
    assert not ((start <= times[entries]) & (times[entries] < end)).any()
    assert broken_rules(legs.network, bulletin) == []
