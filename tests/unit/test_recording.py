"""A recording is read whole or refused with the cause."""

import contextlib
import hashlib
import random
from pathlib import Path

import pytest
from msgspec import structs

from tests.damage import flipped, mutated
from wissel.errors import InputError
from wissel.recording import read_recording, write_recording

FILE = Path(__file__).parents[1] / "scenarios" / "version-1.wissel"


def read(folder, data):
    (folder / "run.wissel").write_bytes(data)
    return read_recording(folder / "run.wissel")


def test_any_cut_or_flipped_byte_is_noticed(tmp_path):
    data, draw = FILE.read_bytes(), random.Random(1)
    cut = [data[:size] for size in (*range(100), *draw.sample(range(len(data)), 100))]
    for damaged in {*cut, *(flipped(data, draw) for _ in range(300))} - {data}:
        with pytest.raises(InputError, match=r"run\.wissel is (cut off or damaged|not a Wissel)"):
            read(tmp_path, damaged)


def test_a_later_version_is_named(tmp_path):
    with pytest.raises(InputError, match="version 3 recording"):
        read(tmp_path, FILE.read_bytes().replace(b" 1 ", b" 3 ", 1))


def test_damage_under_a_right_checksum_is_refused_or_leaves_a_run(tmp_path):
    body, draw, refused = FILE.read_bytes().partition(b"\n")[2], random.Random(1), 300
    for _ in range(refused):
        damaged = mutated(body, draw)
        header = f"wissel-recording 1 {hashlib.sha256(damaged).hexdigest()}\n"
        with contextlib.suppress(InputError):
            assert read(tmp_path, header.encode() + damaged).count_steps() > 0
            refused -= 1
    assert refused > 150


@pytest.mark.parametrize(
    ("kept", "cause"), [(slice(1, None), "beginning"), (slice(2), "no finished step")]
)
def test_a_run_that_is_not_whole_is_refused(tmp_path, kept, cause):
    recording = read_recording(FILE)
    write_recording(structs.replace(recording, journal=recording.journal[kept]), tmp_path / "part")
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / "part")
