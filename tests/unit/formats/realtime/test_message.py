"""The encodings of a snapshot, their limits, and damage to each."""

import gzip
import json
import random

import pytest
from google.protobuf import json_format, text_format
from google.transit import gtfs_realtime_pb2 as realtime

from tests.damage import flipped
from tests.railway import Tiny
from tests.snapshots import SKIP, snapshot, stop, update
from tests.validator import broken_rules, published
from wissel.errors import InputError
from wissel.formats.realtime import binary, limits, message, textual
from wissel.formats.trip_updates import is_trip_updates, read_trip_updates

RUNS = {"1": "A 8:00, B 8:10-8:12, C 8:20, D 8:30", "2": "D 8:05, C 8:15, B 8:25, C 8:35"}
BINARY = snapshot(
    "8:11",
    update("1", stop("A", None, "8:05"), stop("B", 3, 2, stop_sequence=2), stop("D", **SKIP)),
    update("2", stop("C", "8:16"), stop("A", "8:40"), kind="REPLACEMENT", start_date="20240514"),
    update("x", stop("B", None, "8:14"), stop("D", "8:30"), kind="ADDED", start_time="08:14:00"),
)
MESSAGE = realtime.FeedMessage.FromString(BINARY)
JSON = json_format.MessageToJson(MESSAGE, indent=None)
TEXT = text_format.MessageToString(MESSAGE, as_one_line=True)
ENCODINGS = {
    "binary": BINARY,
    "JSON": JSON.encode(),
    "JSON with protobuf's names and numbers": json_format.MessageToJson(
        MESSAGE, preserving_proto_field_name=True, use_integers_for_enums=True
    ).encode(),
    "JSON from .NET": JSON.replace('"tripId": "1"', '"TripId": 1, "RouteId": null')
    .replace("header", "Header")
    .encode("utf-16"),
    "text": f"# A comment\n{TEXT}".encode("utf-8-sig"),
    "gzip": gzip.compress(BINARY, mtime=0),
    "JSON, gzipped twice": gzip.compress(gzip.compress(JSON.encode(), mtime=0), mtime=0),
}
HEADER = snapshot("8:11")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return Tiny(tmp_path_factory.mktemp("message"), RUNS).network


@pytest.mark.parametrize("name", ENCODINGS)
def test_every_encoding_gives_the_same(network, name):
    """And is told from a table also when it is cut off, so that the message is about a snapshot."""
    data = ENCODINGS[name]
    assert read_trip_updates(data, network) == read_trip_updates(BINARY, network)
    assert is_trip_updates(data) and is_trip_updates(data[:-4])
    with pytest.raises(InputError, match="snapshot"):
        read_trip_updates(data[:-4], network)


def test_a_table_is_no_snapshot():
    table = b"train,station,delay_min\n"
    others = b"", b"\n\n\n\n1,2", table, gzip.compress(table), b"header,train\n"
    assert not any(map(is_trip_updates, others))


def test_what_json_has_beyond_the_specification_is_named(network):
    """A key is left out with a warning. A value can't be, since the default would be read."""
    updates = read_trip_updates(JSON.replace('"delay"', '"dealy"').encode(), network)
    assert "'dealy'" in updates.warnings[0]
    with pytest.raises(InputError, match="CANCELLED"):
        read_trip_updates(JSON.replace("ADDED", "CANCELLED").encode(), network)


def test_vehicle_positions_alone_are_refused(network):
    """As a full snapshot without trips, they would undo all that the right feed has said."""
    positions = realtime.FeedMessage(entity=[{"id": "v", "vehicle": {"timestamp": 1}}])
    positions = positions.SerializePartialToString()
    with pytest.raises(InputError, match="1 vehicle position and no TripUpdates"):
        read_trip_updates(HEADER + positions, network)
    assert read_trip_updates(BINARY + positions, network).sightings
    assert read_trip_updates(HEADER, network).sightings == []


@pytest.mark.parametrize(
    ("module", "limit", "value", "name"),
    [
        (limits, "MAX_SNAPSHOT_BYTES", 100, "binary"),
        (message, "MAX_SNAPSHOT_BYTES", 100, "gzip"),
        (message, "MAX_STOP_UPDATES", 6, "binary"),
        (binary, "MAX_ENTITIES", 2, "binary"),
        (binary, "MAX_ENTITY_BYTES", 40, "binary"),
        (textual, "MAX_TEXT_OBJECTS", 9, "JSON"),
        (textual, "MAX_TEXT_BYTES", 100, "text"),
        (textual, "MAX_TEXT_MARKS", 50, "JSON"),
    ],
)
def test_a_snapshot_past_a_limit_is_refused(network, monkeypatch, module, limit, value, name):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match="the limit"):
        read_trip_updates(ENCODINGS[name], network)


@pytest.mark.parametrize(
    "data",
    [b'{"a":' * 50_000, b"header { [a.b] " + b"{ a " * 50_000, TEXT.encode() + b" " * 10_001],
    ids=["JSON", "text", "blanks"],
)
def test_deep_nesting_and_endless_blanks_are_refused(network, data):
    with pytest.raises(InputError, match="snapshot"):
        read_trip_updates(data, network)


def with_other_value(draw):
    """Still JSON, but with one value changed, however deep it lies."""
    values = [None, True, -1, 0, 2**31 - 1, 2**62, 1e300, "", "A", "NEW", "\ud800", [], {}, [[]]]
    holder = document = json.loads(JSON)
    while True:
        key = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not isinstance(holder[key], dict | list) or draw.random() < 0.1:
            holder[key] = draw.choice(values)
            return json.dumps(document).encode()
        holder = holder[key]


def damaged(draw):
    yield with_other_value(draw)
    yield from (flipped(ENCODINGS[name], draw) for name in ("binary", "JSON", "text", "gzip"))


def test_a_damaged_snapshot_is_refused_or_gives_a_sound_plan(tmp_path):
    """They follow each other on one railway, and what it publishes stays valid."""
    tiny, draw, used = Tiny(tmp_path, RUNS, strategy="none"), random.Random(1), 0
    for data in (data for _ in range(100) for data in damaged(draw)):
        is_trip_updates(data)
        try:
            updates = read_trip_updates(data, tiny.railway.legs.network, 8 * 3600 + 660)
        except InputError as error:
            assert "snapshot" in str(error)
            continue
        for sighting in updates.sightings:
            times = [moment.time for moment in sighting.observed + sighting.not_before]
            assert times == sorted(times)
        tiny.step("8:11", updates.as_input())
        assert broken_rules(published(tiny), tiny.network) == []
        used += 1
    assert used > 50
