"""Exporting a stretch of a recorded run."""

import pytest
from msgspec import structs

from benchmarks.chaos_checks import invalid_plans
from tests.records import RUN, checkpoint_after, record, unpacked
from tests.system import wissel, wissel_json
from wissel.clock import parse_moment
from wissel.errors import InputError
from wissel.formats.codec import decode, encode
from wissel.operation.journal import Entry
from wissel.recording import read_recording
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt
from wissel_services.recorder.window import find_steps


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("whole"))


def export(folder, *options):
    return ("export", "--data-dir", folder, "--out", folder / "run.wissel", *options)


def test_a_stretch_across_midnight_has_its_steps_and_the_state_before_them(whole):
    result = wissel_json(*export(whole, "--from=23:58", "--to=00:01"))
    assert (result["from"], result["to"], result["steps"]) == (
        "2024-05-14T23:58:00+02:00",
        "2024-05-15T00:01:00+02:00",
        4,
    )
    assert (whole / "run.wissel").read_bytes().startswith(b"wissel-recording 2 ")
    recording = read_recording(whole / "run.wissel")
    assert recording.journal[1:] == RUN.journal[54:63]
    assert invalid_plans(recording) == 0 < invalid_plans(structs.replace(recording, state=b""))


@pytest.mark.parametrize(
    ("start", "end", "positions"),
    [
        ("00:00", None, [60, 62, 65]),
        ("24:01", None, [62, 65]),
        (None, "23:45:10", [2, 5]),
        ("2024-05-14 23:59", "0:00:30", [57, 60]),
        ("2024-05-14T21:59:00Z", "2024-05-14T22:00:00Z", [57]),
    ],
)
def test_moments_are_read_on_the_railways_clock(whole, start, end, positions):
    with open_database(whole) as database:
        moments = (text and parse_moment(text) for text in (start, end))
        assert find_steps(database, None, *moments)[1] == positions


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--from=12:00", "--to=13:00"], "goes from 2024-05-14T23:45:00+02:00 to 2024-05-15T00:01"),
        (["--from=2024-05-15 00:01", "--to=2024-05-15 00:00"], "--to is before --from"),
        (["--from=yesterday"], "not a time"),
    ],
)
def test_a_stretch_that_is_not_there_is_refused(whole, options, cause):
    assert cause in wissel(*export(whole, *options), status=2).stderr


def test_an_earlier_run_is_taken_if_the_latest_lacks_the_stretch(tmp_path):
    later = [structs.replace(decode(one, Entry), run="later") for one in RUN.journal[:6]]
    record(tmp_path, [*RUN.journal, *map(encode, later)])
    with open_database(tmp_path) as database:
        assert find_steps(database, None, None, None)[0].run == "later"
        assert find_steps(database, None, 23 * 3600 + 50 * 60, None)[0].run == RUN.run


def test_a_run_is_exported_up_to_a_gap_or_the_size_limit(tmp_path):
    record(tmp_path, RUN.journal[:9] + RUN.journal[10:])
    size = len(RUN.networks[RUN.started.network]) + sum(map(len, RUN.journal[:5]))
    with open_database(tmp_path) as database:
        for limit, kept, cause in [(2**20, 9, "entry 9"), (size, 5, "at most")]:
            recording, _, cut = excerpt(database, RUN.run, max_bytes=limit)
            assert recording.journal == RUN.journal[:kept] and cause in cut
    assert "Only 3 of 27 steps" in wissel(*export(tmp_path)).stderr


def test_a_checkpoint_gets_past_a_gap(tmp_path, whole):
    """The state is then the same as from the run's beginning."""
    record(tmp_path, RUN.journal[:9] + RUN.journal[10:])
    with open_database(tmp_path, create=True) as database, open_database(whole) as unbroken:
        with pytest.raises(InputError, match="entry 9"):
            excerpt(database, RUN.run, [43, 45])
        database.add_checkpoint(*checkpoint_after(whole, 39))
        ours, theirs = (excerpt(one, RUN.run, [43, 45]) for one in (database, unbroken))
        assert encode(ours.recording) == encode(theirs.recording) and not ours.cut
        _, steps, cut = excerpt(database, RUN.run, [37, 39, 41, 43])
        assert steps == [41, 43] and "entry 9" in cut
