"""Results on disk survive a kill, and never mix with those of other settings."""

import pytest
from msgspec.structs import replace

from tests.tiny_feed import load
from wissel.errors import InputError
from wissel.network.rules import Rules
from wissel_services.study.design import Piece, Result, StudySetup
from wissel_services.study.store import FILE_NAME, open_store

CONDITIONS = StudySetup(at=9 * 3600, rules=Rules(), max_rounds=10)
PIECES = [Piece("1", 1), Piece("2", 1, ("global", 30))]
RESULT = Result(
    strategy="global",
    areas=1,
    horizon_min=30,
    delay_s=60,
    breaks=0,
    cost_s=60,
    cpu_s=(0.5,),
    finished=True,
)


@pytest.fixture
def network(tmp_path):
    return load(tmp_path, {"one": "A 8:00, B 8:10"}).network


def fill(folder, network, conditions=CONDITIONS):
    """Add the pieces that are missing, and return them."""
    with open_store(folder) as store:
        store.begin(network, conditions)
        missing = [piece for piece in PIECES if piece not in store.done]
        for piece in missing:
            store.add(piece, [RESULT])
        return missing


def test_a_file_cut_anywhere_is_completed(tmp_path, network):
    """Only the pieces whose lines are not whole run again."""
    fill(tmp_path, network)
    path = tmp_path / FILE_NAME
    whole = path.read_bytes()
    for size in [*range(0, len(whole), 37), len(whole) - 1, len(whole)]:
        path.write_bytes(whole[:size])
        assert fill(tmp_path, network) == PIECES[max(0, whole[:size].count(b"\n") - 1) :]
        assert path.read_bytes() == whole


def test_other_settings_are_named_and_change_nothing(tmp_path, network):
    """Neither other rules nor another timetable may join the stored results."""
    fill(tmp_path, network)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="headway_s was 180, not 120"):
        fill(tmp_path, network, replace(CONDITIONS, rules=Rules(headway_s=120)))
    with pytest.raises(InputError, match="network was"):
        fill(tmp_path, load(tmp_path, {"one": "A 8:00, B 8:11"}).network)
    assert (tmp_path / FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version":1', b'"version":2', "is version 2 of"),
        (b'"scenario":1,"loop":[', b'"scenario":"x","loop":[', "line 3: this line is damaged"),
        (b"wissel-study", b"\xff", "line 1: this line is damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, network, old, new, message):
    """The message says where the fault is."""
    fill(tmp_path, network)
    path = tmp_path / FILE_NAME
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        fill(tmp_path, network)


def test_a_folder_serves_one_study_at_a_time(tmp_path, network):
    """Two would run the same pieces and write through each other."""
    with open_store(tmp_path), pytest.raises(InputError, match="another study is running"):
        fill(tmp_path, network)
