"""Trains get the names that people use."""

import pytest

from tests.tiny_feed import load, named_trips
from wissel.advice.changes import train_name
from wissel.errors import InputError
from wissel.network.directory import Directory

RUNS = {"90011": "A 8:00, B 8:10", "90012": "A 9:00, B 9:10"}
TRIPS = "trip_id,route_id,service_id,trip_headsign,block_id\n90011,one,day,{}\n90012,two,day,{}"
ROUTES = "route_id,route_type,route_short_name,route_long_name\none,2,{}\ntwo,2,{}"
PLAIN = ["S1 08:00 to Station B", "S1 09:00 to Station B"]


@pytest.mark.parametrize(
    ("trips", "routes", "names"),
    [
        (("17610,", "17612,"), ("K1,", "K1,"), ["K1 17610", "K1 17612"]),
        (("Bee,3801", "Bee,3803"), (",Main", ",Main"), ["3801", "3803"]),
        ((",", ","), (",ICE 517", ",ICE 612"), ["ICE 517", "ICE 612"]),
        (("Bee,1", "Bee,2"), ("S1,", "S1,"), PLAIN),
        (("Pier 3,700", "Pier 3,700"), ("S1,", "S1,"), PLAIN),
    ],
)
def test_the_number_comes_from_whichever_column_has_it(tmp_path, trips, routes, names):
    """A line's name, a counter and a raw id are none. Each name finds its train."""
    files = {"trips": TRIPS.format(*trips), "routes": ROUTES.format(*routes)}
    network = load(tmp_path, RUNS, **files).network
    assert [train_name(train) for train in network.trains] == names
    assert [Directory(network).trains(name, 0) for name in names] == [[0], [1]]


@pytest.mark.parametrize(("shift", "number"), [(1, "4100"), (2, "00:00 to Station B")])
def test_ids_are_numbers_if_they_are_odd_one_way_and_even_the_other(tmp_path, shift, number):
    """As in Romania's feed."""
    runs = {f"{4100 + 10 * h}": f"A {h}:00, B {h}:10" for h in range(12)}
    runs |= {f"{4100 + 10 * h + shift}": f"B {h}:30, A {h}:40" for h in range(12)}
    trips = named_trips(**dict.fromkeys(runs, ""))
    assert load(tmp_path, runs, trips=trips).network.trains[0].number == number


def test_two_trains_with_one_number_are_told_apart(tmp_path):
    """By the station, or else the message names both."""
    runs = {"a": "A 10:00, B 10:20", "b": "D 10:00, E 10:20"}
    directory = Directory(load(tmp_path, runs, trips=named_trips(a="729", b="729")).network)
    assert directory.trains("729", 36_000, directory.station("D")) == [1]
    with pytest.raises(InputError, match=r"729 \(10:00 to Station B\), 729 \(10:00 to Station E"):
        directory.trains("729", 36_000)


def test_a_number_that_is_another_trains_id_means_the_one_that_runs_soon(tmp_path):
    """Where both do, the id wins."""
    runs = {"101": "A 6:00, B 6:10", "102": "A 18:00, B 18:10"}
    directory = Directory(
        load(tmp_path, runs, trips=named_trips(**{"101": "7", "102": "101"})).network
    )
    assert [directory.trains("101", hour * 3600) for hour in (6, 12, 18)] == [[0], [0], [1]]
