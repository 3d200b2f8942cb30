"""Measured figures against their targets."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.table import row


class Figure(NamedTuple):
    what: str
    value: str
    target: str = ""
    passed: bool | None = None


def report(figures: Sequence[Figure]) -> None:
    """Print them, and exit with status 1 if a target is missed."""
    for figure in figures:
        row(*figure)
    if any(figure.passed is False for figure in figures):
        sys.exit(1)
