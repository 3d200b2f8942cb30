"""Links come from blocks, train numbers and transfers."""

import pytest

from tests.tiny_feed import EVERY_DAY, LINE, load, named_trips

RUNS = {"in": "A 8:00, B 8:10", "on": "B 8:12, C 8:20", "back": "B 8:30, A 8:40"}
TRANSFERS = (
    "transfer_type,from_stop_id,to_stop_id,from_trip_id,to_trip_id,min_transfer_time,"
    "from_route_id,to_route_id\n"
)


def links(loaded):
    trains = loaded.network.trains
    return [
        (link.kind, trains[link.from_train].trip_id, trains[link.to_train].trip_id, link.min_s)
        for link in loaded.network.links
    ]


@pytest.mark.parametrize(
    ("trips", "expected"),
    [
        ({"in": "1", "on": "2", "back": "3"}, []),
        ({"in": "R", "on": "R", "back": "R"}, []),
        ({"in": "1", "on": "1", "back": "3"}, [("through", "in", "on", None)]),
        ({"in": "1,b", "on": "2,b", "back": "3"}, [("through", "in", "on", None)]),
        ({"in": "1,b", "on": "2", "back": "3,b"}, [("turnaround", "in", "back", None)]),
        ({"in": "1", "on": "2,b", "back": "3,b"}, []),
    ],
)
def test_blocks_and_numbers_join_trips_that_end_where_the_next_starts(tmp_path, trips, expected):
    """A name that unrelated trips share joins nothing."""
    assert links(load(tmp_path, RUNS, trips=named_trips(**trips))) == expected


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1,B,B,in,on,60", [("connection", "in", "on", 60)]),
        ("1,B,B,in,on,600", [("connection", "in", "on", 120)]),
        ("4,,,in,on", [("through", "in", "on", None)]),
        ("5,,,in,back", [("turnaround", "in", "back", None)]),
        ("2,B,B,in,on,60", []),
        ("4,,,back,in", []),
    ],
)
def test_transfers_between_named_trips(tmp_path, row, expected):
    """A mere minimum time guarantees nothing, and no link goes back in time or to tomorrow."""
    loaded = load(tmp_path, RUNS, transfers=TRANSFERS + row, calendar=EVERY_DAY)
    assert links(loaded) == expected


@pytest.mark.parametrize("row", ["1,B,B", "1,B,B,,,,main,branch"])
def test_a_timed_transfer_at_a_station_joins_each_arrival_to_the_next_departure(tmp_path, row):
    """Not to a later one, and not to the train that goes back the same way."""
    runs = RUNS | {"on": "B 8:12, X 8:20", "later": "B 8:25, X 8:33"}
    trips = ["trip_id,route_id,service_id", "in,main,day"]
    trips += [f"{trip},branch,day" for trip in ("on", "later", "back")]
    loaded = load(
        tmp_path,
        runs,
        places=LINE | {"X": (10, 10)},
        routes="route_id,route_type\nmain,2\nbranch,2",
        trips="\n".join(trips),
        transfers=TRANSFERS + row,
    )
    assert links(loaded) == [("connection", "in", "on", None)]


def test_a_wrong_transfer_is_left_out_with_a_warning(tmp_path):
    """It doesn't sink the feed."""
    loaded = load(tmp_path, RUNS, transfers=TRANSFERS + "1,B,B,in,on,-5\n1,B,Z")
    assert links(loaded) == []
    assert "line 2 is left out: min_transfer_time '-5'" in loaded.warnings[0]
    assert "line 3 is left out: stop 'Z'" in loaded.warnings[1]
