import contextlib
import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.problems import random_problem
from wissel.dmpc.method import Method
from wissel.dmpc.step import plan_step
from wissel.errors import InputError
from wissel.formats import json_file
from wissel.formats.problem_file import read_problem, write_problem
from wissel.solvers import earliest_times

TEXT = """{"format": "wissel-problem", "version": 1,
 "events": [{"earliest": 300, "scheduled": 0, "train": "slow", "section": "A-B", "area": 0},
            {"earliest": 360, "scheduled": 360, "weight": 3, "train": "fast", "section": "A-B"}],
 "arcs": [],
 "choices": [{"planned": [[0, 1, 180]], "changed": [[1, 0, 180]], "penalty": 0}]}"""
WITH_PLACES = (Path(__file__).parents[2] / "stored/problem-version-2.json").read_text()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("problems") / "step.json"

    def read_content(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem(path)

    return read_content


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_example_is_read_with_its_defaults(read, encoding):
    """Also as Windows saves it."""
    problem = read(TEXT.encode(encoding))
    assert (problem.weight.tolist(), problem.area.tolist()) == ([1, 3], [0, 0])
    assert (problem.train_names, problem.section_names) == (("slow", "fast"), ("A-B",))
    assert problem.side_arcs.tolist() == [[0, 1, 180], [1, 0, 180]]


def test_whole_numbers_may_have_a_decimal_point(read):
    """Many tools write every number so."""
    assert read(TEXT.replace("300", "300.0")).earliest.tolist() == [300, 360]


@pytest.mark.parametrize("name", ["step.json", "step.json.gz"])
def test_written_problem_reads_back_the_same(tmp_path, name):
    """Names may be numbered anew."""
    problems = [random_problem(seed) for seed in range(40)]
    for problem in (problem for problem in problems if earliest_times(problem, None) is not None):
        write_problem(problem, tmp_path / name)
        again = read_problem(tmp_path / name)
        for field in set(problem.__struct_fields__) - {"train", "section"}:
            if not field.endswith("names"):
                assert np.array_equal(getattr(again, field), getattr(problem, field)), field
        assert [again.train_names[n] for n in again.train] == [f"T{n}" for n in problem.train]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3', "needs a newer Wissel"),
        ("wissel-problem", "wissel-plan", "the format is 'wissel-plan'"),
        ('"arcs": []', '"arcs": [,]', "line 4: not valid JSON"),
        ('"arcs": [],', "", "missing required field `arcs`"),
        ('"arcs": []', '"arcs": [[0, 2, 5]]', "arc 0 has the bad index 2"),
        ('"arcs": []', '"arcs": [[0, 1]]', r"length 3.*arcs\[0\]"),
        ("[1, 0, 180]", "[-1, 0, 180]", "changed side of choice 0 has the bad index -1"),
        ('"arcs": []', '"arcs": [[0, 1, 1], [1, 0, 0]]', r"cycle.*events \d -> \d -> \d"),
        ('"area": 0', '"latest": 299', "event 0 can't keep its latest time 299"),
        ('"area": 0', '"lastest": 299', r"unknown field `lastest`.*events\[0\]"),
        ('"weight": 3', '"weight": NaN', "line 3.*NaN"),
        ('"weight": 3', '"weight": 1e999', r"events\[1\].weight"),
        ('"weight": 3', '"weight": -3', r">= 0.*events\[1\].weight"),
        ('"penalty": 0', '"penalty": -1', r">= 0.*choices\[0\].penalty"),
        ("300", "300.5", r"events\[0\].earliest"),
        ("300", str(2**63), r"events\[0\].earliest"),
    ],
)
def test_fault_is_named_with_the_file(read, old, new, cause):
    """One fault at a time in the example."""
    with pytest.raises(InputError, match=f"step.json.*{cause}"):
        read(TEXT.replace(old, new))


def test_only_a_problem_with_places_is_written_as_version_2(read, tmp_path):
    """So an older Wissel still reads all that it can solve."""
    problem = read(WITH_PLACES)
    assert (problem.place_names, problem.place_tracks.tolist()) == (("Meppel",), [1])
    assert problem.stays.tolist() == [[0, 0, 1, 30], [0, 2, 2, 30]]
    for text in (TEXT, WITH_PLACES):
        write_problem(read(text), tmp_path / "again.json")
        given, written = json.loads(text), json.loads((tmp_path / "again.json").read_text())
        assert written.keys() == given.keys()
        assert all(written.get(key) == given.get(key) for key in ("version", "places", "stays"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 1', "places and stays need version 2"),
        ('"tracks": 1', '"tracks": 0', r">= 1.*places\[0\].tracks"),
        ('"margin": 30', '"margin": 0', r">= 1.*stays\[0\].margin"),
        ('"leave": 2', '"leave": 3', "stay 1 has the bad index 3: there are 3 events"),
        ('"place": 0', '"place": 1', "stay 0 has the bad index 1: there are 1 places"),
    ],
)
def test_fault_in_a_place_or_stay_is_named(read, old, new, cause):
    """One fault at a time in the stored file."""
    with pytest.raises(InputError, match=f"step.json.*{cause}"):
        read(WITH_PLACES.replace(old, new))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty or cut off"),
        (gzip.compress(TEXT.encode())[:-20], "gzip data is broken"),
        (TEXT.replace("slow", "Liège").encode("latin-1"), "not UTF-8"),
        (b'{"x": ' + b"[" * 100_000, "nested too deeply"),
    ],
    ids=["empty", "gzip", "encoding", "depth"],
)
def test_damaged_file_is_refused(read, content, cause):
    """Before any of it is taken for a problem."""
    with pytest.raises(InputError, match=cause):
        read(content)


def test_missing_file_is_refused(tmp_path):
    """With the system's reason."""
    with pytest.raises(InputError, match=r"none\.json.*No such file"):
        read_problem(tmp_path / "none.json")


def test_unpacked_size_is_limited(read, monkeypatch):
    """A small file that unpacks to more than the limit."""
    monkeypatch.setattr(json_file, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="above the limit of 1 MiB"):
        read(gzip.compress(b" " * 2**21))


@given(st.integers(0, len(TEXT)), st.integers(0, 6), st.binary(max_size=4), st.booleans())
def test_any_damage_gives_a_refusal_or_a_problem(read, place, length, patch, is_packed):
    """Never another error."""
    content = gzip.compress(TEXT.encode(), mtime=0) if is_packed else TEXT.encode()
    with contextlib.suppress(InputError):
        assert read(content[:place] + patch + content[place + length :]).event_count <= 2


NUMBERS = st.sampled_from([0, 1, -1, 60, 10**10, -(10**10)])
PRICES = st.sampled_from([0, 1, 1e-300, 0.3, 10**9])
ARCS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), NUMBERS), max_size=2)
EVENTS = st.fixed_dictionaries(
    {"earliest": NUMBERS, "scheduled": NUMBERS},
    optional={"weight": PRICES, "area": NUMBERS, "train": st.text(max_size=1)},
)
CHOICES = st.fixed_dictionaries({"planned": ARCS, "changed": ARCS, "penalty": PRICES})


@given(st.lists(EVENTS, min_size=4, max_size=5), ARCS, st.lists(CHOICES, max_size=4))
def test_whatever_is_accepted_can_be_planned(read, events, arcs, choices):
    """Numbers at the limits overflow nothing: the step's own check passes."""
    document = json.loads(TEXT) | {"events": events, "arcs": arcs, "choices": choices}
    with contextlib.suppress(InputError):
        assert len(plan_step(read(json.dumps(document)), Method()).plan.times) == len(events)
