"""Messages come back as they were sent, and anything else is refused."""

import contextlib
import zlib

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from msgspec import Struct

from wissel.arrays import Flags, Floats, Ints
from wissel.bus import plain
from wissel.formats import codec
from wissel.formats.codec import MalformedError, decode, encode


class Sample(Struct):
    whole: Ints
    flags: Flags
    real: Floats


def sample(whole=(1, 2)):
    return Sample(np.asarray(whole), np.array([True, False]), np.array([0.5]))


def changed(**keys):
    return msgpack.packb(msgpack.unpackb(encode(sample())) | keys)


@given(arrays(np.int64, st.sampled_from([(0,), (1,), (5000,), (0, 3), (7, 3)])))
def test_arrays_come_back_exactly(whole):
    back = decode(encode(sample(whole)), Sample)
    assert back.whole.shape == whole.shape and (back.whole == whole).all()
    assert (back.flags.tolist(), back.real.tolist()) == ([True, False], [0.5])


def test_unknown_keys_are_ignored():
    body = msgpack.unpackb(encode(sample()))["body"] | {"new": 1}
    assert decode(changed(body=body, new=1), Sample).whole.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (changed(v=2), "version 2"),
        (changed(type="Other"), "'Other'"),
        (changed(zlib=zlib.compress(b"\x80" * 99)[:-5]), "cut off"),
        (encode(Sample(np.array([1]), np.array([True]), np.array([np.nan]))), "NaN"),
        (encode(Sample(np.array([1.5]), np.array([True]), np.array([1.0]))), "int64"),
        (b"\x91" * 100_000, "broken msgpack"),
        (changed(zlib=zlib.compress(b"\x81\xa5whole\xdd\xff\xff\xff\xff")), "broken msgpack"),
    ],
    ids=range(7),
)
def test_the_refusal_names_the_cause(data, cause):
    with pytest.raises(MalformedError, match=cause):
        decode(data, Sample)


def test_an_empty_array_cannot_claim_endless_rows():
    body = msgpack.unpackb(encode(sample()))["body"]
    body["whole"] = {"dtype": "<i1", "shape": [2**50, 0], "data": b""}
    with pytest.raises(MalformedError, match="columns"):
        decode(changed(body=body), Sample)


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(codec, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(MalformedError, match="more than 1000 bytes"):
        decode(encode(sample(np.zeros(5000, np.int64))), Sample)


@given(st.binary(max_size=40), st.integers(0, 200))
def test_any_bytes_are_refused_or_read_as_the_right_types(junk, place):
    good = encode(sample())
    for data in (junk, good[:place] + junk, good[:place] + junk + good[place + len(junk) :]):
        with contextlib.suppress(MalformedError):
            assert decode(data, Sample).whole.dtype == np.int64
        with contextlib.suppress(MalformedError):
            assert isinstance(plain.read_request(data), dict)
