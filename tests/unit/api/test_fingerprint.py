"""A live run is resumed for the same options and files, also after an upgrade, and only then."""

import dataclasses
from pathlib import Path

from tests.tiny_feed import DATE
from wissel.api import fingerprint as module
from wissel.api.situation import Scenario
from wissel.formats.feed_source import FeedSource


def fingerprint(source):
    scenario = Scenario(source, at=8 * 3600, seed=1)
    return module.fingerprint(scenario, scenario.settings(overhang_s=1800))


def test_a_command_line_has_the_fingerprint_that_release_0_1_gave_it(tmp_path):
    (tmp_path / "sections.csv").write_text("from,to,tracks\n")
    source = FeedSource(None, DATE, tmp_path / "sections.csv", 2)
    assert fingerprint(source) == "7fc4c2fbef8bedd40eb4fd99eb409093"


def test_a_new_file_option_counts_by_its_contents_once_it_is_given(tmp_path):
    later = dataclasses.make_dataclass(
        "FeedSource", [("signals", Path | None, None)], bases=(FeedSource,), frozen=True
    )
    for name, text in {"one": "a", "copy": "a", "other": "b"}.items():
        (tmp_path / name).write_text(text)
    one, copy, other = (fingerprint(later(signals=tmp_path / n)) for n in ("one", "copy", "other"))
    assert fingerprint(FeedSource()) == fingerprint(later()) != one == copy != other
