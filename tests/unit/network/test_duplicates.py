"""One train that a feed lists more than once is one train."""

import pytest

from tests.railway import Tiny, late
from tests.tiny_feed import LINE, by_name, check_network, load, named_trips, times

WHOLE = "A 8:00, B 8:10-8:11, C 8:20"
LATER = "A 8:01, B 8:11-8:12, C 8:21"


@pytest.mark.parametrize(
    ("other", "numbers", "merged"),
    [
        (WHOLE, ("7", "7"), WHOLE),
        (WHOLE, ("7", "8"), WHOLE),
        (LATER, ("7", "7"), WHOLE),
        (LATER, ("", ""), WHOLE),
        ("B 8:11, C 8:20", ("7", "8"), WHOLE),
        ("B 8:12, C 8:21", ("536", "300536"), WHOLE),
        ("B 8:11, C 8:20-8:22, D 8:30", ("7", "7"), f"{WHOLE}-8:22, D 8:30"),
        ("B 8:12, C 8:21", ("7", "8"), None),
        ("A 8:03, B 8:13-8:14, C 8:23", ("", ""), None),
        ("C 8:00, B 8:10-8:11, A 8:20", ("", ""), None),
    ],
)
def test_copies_and_overlapping_parts_are_merged(tmp_path, other, numbers, merged):
    """Not so a train with another number that is only near, one a headway behind, or one back."""
    trips = named_trips(x=numbers[0], y=numbers[1])
    loaded = load(tmp_path, {"x": WHOLE, "y": other}, trips=trips)
    network = loaded.network
    check_network(network)
    assert (loaded.trips, len(network.trains)) == (2, 1 if merged else 2)
    if merged:
        assert times(network, "x") == merged.replace("8:", "08:")
        assert [copy.trip_id for copy in network.trains[0].copies] == ["y"]


def test_each_trip_keeps_its_own_stop_sequence(tmp_path):
    """Live updates count stops as their own trip does."""
    (train,) = load(tmp_path, {"x": WHOLE, "y": "B 8:11, C 8:20"}).network.trains
    sequences = {t.trip_id: [call.stop_sequence for call in t.calls] for t in train.as_trips()}
    assert sequences == {"x": [1, 2, 3], "y": [-1, 1, 2]}


def test_portions_a_minute_apart_get_no_tracks_of_their_own(tmp_path):
    """They have one number, and part at C."""
    ends = {"D": "A {h}:00, B {h}:10, C {h}:20-{h}:22", "X": "A {h}:01, B {h}:11, C {h}:21-{h}:25"}
    runs = {f"{e}{h}": f"{ends[e]}, {e} {{h}}:40".format(h=h) for e in ends for h in range(6, 16)}
    trips = named_trips(**{trip: trip[1:] for trip in runs})
    network = load(tmp_path, runs, trips=trips, places=LINE | {"X": (25, 10)}).network
    check_network(network)
    assert (set(by_name(network).values()), len(network.couplings)) == ({2}, 20)


def test_a_delay_finds_the_train_by_any_of_its_trips(tmp_path):
    """And the whole train is late."""
    tiny = Tiny(tmp_path, {"x": WHOLE, "y": WHOLE})
    tiny.step("7:55", late("y", "A", 10))
    assert tiny.times("x") == "08:10 08:20 08:21 08:30"
