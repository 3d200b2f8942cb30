"""Where benchmarks find their data, and how they print a figure."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import click

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
DUTCH_FEED = Path("feeds/nl-2023-05-16.zip")

data_option = click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default=DATA,
    help="The folder with feeds/ and problems/.",
)


class Figure(NamedTuple):
    what: str
    value: str
    target: str = ""
    passed: bool | None = None
    is_aim: bool = False
    """An aim is reported as missed, but doesn't make the benchmark fail."""


def report(figures: Iterable[Figure]) -> None:
    """Print each as it comes, and exit with status 1 if a target is missed."""
    missed = False
    for what, value, target, passed, is_aim in figures:
        kind, failure = ("aim", "missed") if is_aim else ("target", "FAIL")
        verdict = "" if passed is None else f"  ({kind} {target}: {'pass' if passed else failure})"
        print(f"{what:<58} {value}{verdict}", flush=True)
        missed |= passed is False and not is_aim
    if missed:
        sys.exit(1)
