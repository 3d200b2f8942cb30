"""The scripts in examples/, on two trains. The publisher is among the live tests."""

import re
import runpy
from pathlib import Path

import pytest

from tests.tiny_feed import write_feed

EXAMPLES = Path(__file__).parents[2] / "examples"
RUNS = {"slow": "A 7:59, B 8:15", "fast": "A 8:02, B 8:18, C 8:23, D 8:28, E 8:33"}
"""Only `slow` leaves before 08:00, so it gets the random delay."""


@pytest.fixture
def minutes_printed_by(tmp_path, monkeypatch, capsys):
    def run(name):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("MPLBACKEND", "agg")
        monkeypatch.setattr("sys.argv", [name, str(write_feed(tmp_path / "feed", RUNS))])
        runpy.run_path(str(EXAMPLES / name))
        return [float(number) for number in re.findall(r"([\d.]+) min", capsys.readouterr().out)]

    return run


def test_the_study_compares_strategies_and_draws_them(minutes_printed_by, tmp_path):
    uncontrolled, *controlled = minutes_printed_by("study.py")
    assert len(controlled) == 3 and max(controlled) < uncontrolled
    assert (tmp_path / "strategies.png").read_bytes().startswith(b"\x89PNG")


def test_the_greedy_planner_saves_delay(minutes_printed_by):
    uncontrolled, greedy, built_in = minutes_printed_by("own_planner.py")
    assert built_in <= greedy < uncontrolled
