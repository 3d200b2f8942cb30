"""Ending a search early, with the best plan that it has."""

import threading
import time
from typing import Final

INTERRUPTED: Final = threading.Event()
"""While this is set, as after Ctrl-C, every search in the process acts as if its time were up."""


def is_past(deadline: float) -> bool:
    """Whether a search with this deadline on the monotonic clock must end."""
    return time.monotonic() >= deadline or INTERRUPTED.is_set()
