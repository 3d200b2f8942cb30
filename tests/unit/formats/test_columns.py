"""A heading is read as a known column only where it surely means that one."""

import pytest

from wissel.formats.columns import doubt, match_columns
from wissel.formats.delays import COLUMNS

KNOWN = (*COLUMNS, "headway_s")


@pytest.mark.parametrize(
    ("column", "names"),
    [
        ("track", ["Track no", "Track Nr.", "tracks", "trackNumber", "Track #"]),
        ("train", ["Train Number", "trip_id", "TrainNo"]),
        ("station", ["Station name", "stop_id"]),
        ("kind", ["type", "Status"]),
        ("delay_min", ["Delay (min)", "Delay in minutes", "delayMins", "Minutes late"]),
        ("speed_kmh", ["Speed (km/h)", "Speed limit, kph"]),
        ("headway_s", ["Headway (seconds)", "headway_sec"]),
        ("start", ["Start time"]),
        ("from", ["From station"]),
        ("date", ["Service date"]),
    ],
)
def test_other_names_for_a_column_are_read(column, names):
    assert {match_columns([name], KNOWN)[0].column for name in names} == {column}


@pytest.mark.parametrize(
    ("column", "names"),
    [
        ("headway_s", ["headway", "headways", "Headway (min)", "Minimum headway"]),
        ("delay_min", ["delay", "delay_s", "Departure delay"]),
        ("speed_kmh", ["Speed (mph)"]),
        ("track", ["trak", "Blocked track"]),
        ("kind", ["knid"]),
        ("date", ["Start date"]),
        ("", ["Remarks", "Delay reason", "Train type", "Incident id", "Updated", "Operator"]),
    ],
)
def test_a_slip_or_another_unit_is_not_read_but_gets_advice(column, names):
    for name in names:
        assert match_columns([name], KNOWN)[0].column == ""
        assert doubt(name, KNOWN).replace(",", "").split()[2:3] == column.split()


def test_a_columns_own_name_wins_and_then_the_first_other_name():
    matches = match_columns(["type", "kind", "Train no", "trip_id"], KNOWN)
    assert [match.column for match in matches] == ["", "kind", "train", ""]
