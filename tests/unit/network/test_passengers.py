"""Estimated loads and losses, on trains whose passengers can be counted by hand."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests import tiny_feed
from wissel.network.legs import Legs

TWO_TRAINS = {"one": "A 11:00, B 11:10, C 11:20", "two": "A 11:30, B 11:40, C 11:50"}
TRANSFERS = "from_stop_id,to_stop_id,transfer_type\nB,B,1"


class Day:
    """A tiny feed with boardings; the stations that aren't named have none."""

    def __init__(self, folder, runs, boardings, **files):
        network = tiny_feed.load(folder, runs, **files).network
        if boardings is not None:
            stations = (replace(s, boardings=boardings.get(s.id, 0)) for s in network.stations)
            network = replace(network, stations=tuple(stations))
        self.legs = Legs(network)
        self.people = self.legs.passengers
        self.times = self.legs.scheduled.copy()
        self.cancelled = np.zeros(self.legs.count, bool)
        self.skipped = np.zeros(len(self.times), bool)

    def events(self, trip):
        return self.legs.train_events(
            self.legs.by_key[tiny_feed.train(self.legs.network, trip).key]
        )

    def load(self, trip):
        return self.people.on_board[np.array(self.events(trip)[::2]) // 2].tolist()

    def loss_min(self):
        counted = np.ones(len(self.times), bool)
        return self.people.loss_s(self.times, self.cancelled, counted, self.skipped) / 60


def test_boardings_are_shared_among_trains_and_go_to_large_and_near_stations(tmp_path):
    day = Day(tmp_path, TWO_TRAINS, {"A": 90, "B": 100, "C": 100})
    # B is 10 minutes away and C 20, so they draw 1 / 40 against 1 / 50: 25 and 20 of 45.
    assert day.load("one") == day.load("two") == pytest.approx([45, 20 + 50])
    assert day.people.alighting[day.events("one")] == pytest.approx([0, 25, 0, 70])
    assert day.people.counted
    assert day.loss_min() == 0


def test_without_a_table_the_service_gives_the_loads(tmp_path):
    day = Day(tmp_path, TWO_TRAINS | {"more": "B 12:00, C 12:10"}, None)
    assert not day.people.counted
    assert 0 < day.load("one")[0] < day.load("one")[1]


def test_nobody_boards_where_a_train_passes_or_takes_one_that_is_overtaken(tmp_path):
    runs = {"slow": "A 11:00, B 11:10-11:20, C 11:30", "fast": "A 11:05, B 11:14 pass, C 11:22"}
    day = Day(tmp_path, runs, {"A": 100, "B": 7, "C": 10**9})
    assert day.load("fast") == pytest.approx([100, 100], abs=0.01)
    assert day.load("slow") == pytest.approx([0, 7], abs=0.01)
    day.cancelled[day.events("fast")[0] // 2] = True
    assert day.loss_min() == pytest.approx(100 * 60, abs=1)  # The slow one has left by then.


def test_coupled_portions_share_their_passengers_and_stand_in_for_each_other(tmp_path):
    both = "A 11:00, B 11:30-11:32"
    runs = {"front": f"{both}, C 11:40", "rear": f"{both}, X 11:45", "next": "A 12:00, B 12:30"}
    day = Day(tmp_path, runs, {"A": 100}, places=tiny_feed.LINE | {"X": (10, 10)})
    assert day.legs.network.couplings
    at_b = [day.people.alighting[day.events(trip)[1]] for trip in runs]
    assert at_b[0] == at_b[1] == pytest.approx(at_b[2] / 2)
    assert sum(day.load(trip)[0] for trip in runs) == pytest.approx(100)
    to_x = day.load("rear")[1]
    day.cancelled[day.events("rear")[0] // 2] = True
    assert day.loss_min() == pytest.approx(60 * to_x)


def test_people_stay_on_a_train_that_goes_on_as_another_trip(tmp_path):
    runs = {"first": "A 11:00, B 11:10", "second": "B 11:12, C 11:20"}
    trips = tiny_feed.named_trips(first="7,", second="7,")
    day = Day(tmp_path, runs, {"A": 100, "C": 10**9}, trips=trips)
    assert day.load("second") == pytest.approx([100], abs=0.01)


@pytest.mark.parametrize(("late_min", "loss_min"), [(10, 10), (30, 30), (45, 30), (300, 30)])
def test_people_on_a_very_late_train_take_the_next(tmp_path, late_min, loss_min):
    day = Day(tmp_path, TWO_TRAINS, {"A": 100})
    day.times[day.events("one")] += 60 * late_min
    assert day.loss_min() == pytest.approx(50 * loss_min)


def test_the_loss_is_capped_for_waiting_and_for_cancelling_alike(tmp_path):
    day = Day(tmp_path, TWO_TRAINS, {"A": 100})
    day.times[day.events("two")] += 3 * 3600
    assert day.loss_min() == pytest.approx(50 * 60)
    day.times, day.cancelled[day.events("two")[0] // 2] = day.legs.scheduled, True
    assert day.loss_min() == pytest.approx(50 * 60)
    assert day.people.loss_s(day.times, day.cancelled, day.legs.scheduled < 41_400) == 0


def test_a_journey_is_cut_in_the_middle_and_by_a_skipped_stop(tmp_path):
    runs = {
        "one": "A 11:00, B 11:10, C 11:20, D 11:30",
        "two": "A 11:20, B 11:30, C 11:40, D 11:50",
    }
    day = Day(tmp_path, runs, {"A": 100, "B": 10, "D": 10**9})
    day.skipped[day.events("one")[2]] = True
    assert day.loss_min() == pytest.approx(5 * 20, abs=0.01)
    day.cancelled[day.events("one")[2] // 2] = True
    assert day.loss_min() == pytest.approx(55 * 20, abs=0.01)


def test_people_change_at_a_connection_and_wait_if_it_is_missed(tmp_path):
    runs = {
        "in1": "A 11:00, B 11:10",
        "on1": "B 11:15, C 11:25",
        "in2": "A 11:25, B 11:35",
        "on2": "B 11:40, C 11:50",
    }
    files = {
        "transfers": TRANSFERS,
        "routes": "route_id,route_short_name,route_type\ni,In,2\no,On,2",
        "trips": "\n".join(["trip_id,route_id,service_id", *(f"{t},{t[0]},day" for t in runs)]),
    }
    day = Day(tmp_path, runs, {"A": 100, "C": 10**9}, **files)
    assert day.load("on1") == pytest.approx([50], abs=0.01)
    assert day.people.missing_s / 60 == pytest.approx([50 * 25, 50 * 60], abs=0.01)
    day.times[day.events("in1")] += 3 * 60
    assert day.loss_min() == pytest.approx(0, abs=0.01)
    day.times[day.events("in1")] += 1
    assert day.loss_min() == pytest.approx(50 * 25, abs=0.01)
