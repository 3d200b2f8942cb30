"""Where compiled code is kept between runs.

numba's own cache misses a change to a callee in another file, and ignores a folder that it can't
write to. So the folder is named after all of the kernel's source, and a full one is used as it is.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SOURCE = Path(__file__).parent
_FULL = "complete"


@cache
def fingerprint() -> str:
    """A name for everything that the machine code depends on."""
    tools = (version("numba"), sys.implementation.cache_tag, os.environ.get("NUMBA_CPU_NAME"))
    digest = hashlib.sha256(repr(tools).encode())
    for path in sorted(_SOURCE.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def folder() -> Path | None:
    """The first place that holds the kernel, else the first that can; None if there is neither."""
    places = _places()
    full = next((place for place in places if _is_full(place)), None)
    return full or next((place for place in places if _is_writable(place)), None)


def is_compiled() -> bool:
    """Whether the kernel can be loaded without compiling it."""
    return any(_is_full(place) for place in _places())


def mark_full() -> None:
    """Note that every entry point has been stored."""
    if (place := folder()) and not _is_full(place):
        with contextlib.suppress(OSError):
            (place / _FULL).touch()


def _places() -> list[Path]:
    name = f"kernel-{fingerprint()}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    first = Path(chosen) if chosen else _SOURCE / "__pycache__"
    try:
        personal = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:  # A container's user may have no home.
        return [first / name]
    return [first / name, personal / "wissel" / name]


def _is_full(place: Path) -> bool:
    return os.access(place / _FULL, os.R_OK)


def _is_writable(place: Path) -> bool:
    try:
        place.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:
        return False
    return True
