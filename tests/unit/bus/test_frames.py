"""Large messages as frames."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wissel.bus.frames import FRAME_BYTES, HEADER, Assembler, frames
from wissel.formats.codec import MalformedError


@pytest.mark.parametrize("size", [0, FRAME_BYTES, FRAME_BYTES + 1, 3 * FRAME_BYTES])
def test_two_messages_come_whole_however_their_frames_mix(size):
    draw, assembler = random.Random(size), Assembler()
    messages = [draw.randbytes(size), draw.randbytes(size)]
    mixed = [frame for message in messages for frame in frames(message)]
    draw.shuffle(mixed)
    joined = [assembler.add(*frame) for frame in mixed]
    assert sorted(data for data in joined if data is not None) == sorted(messages)
    assert max(len(payload) for payload, _ in mixed) <= FRAME_BYTES


def test_a_message_that_lost_a_frame_is_forgotten():
    assembler = Assembler()
    for name in "abcdef":
        assert assembler.add(b"1", {HEADER: f"{name} 0 2"}) is None
    assert assembler.add(b"2", {HEADER: "f 1 2"}) == b"12"
    assert assembler.add(b"2", {HEADER: "a 1 2"}) is None


NUMBER = st.integers(-1, 3) | st.just(10**30)


@given(st.lists(st.text(max_size=8) | st.builds("a {} {}".format, NUMBER, NUMBER)))
def test_any_headers_give_a_refusal_or_a_whole_message(headers):
    assembler = Assembler()
    for header in headers:
        try:
            whole = assembler.add(b"x", {HEADER: header})
        except MalformedError:
            continue
        assert whole is None or whole == b"x" * int(header.split()[2])
