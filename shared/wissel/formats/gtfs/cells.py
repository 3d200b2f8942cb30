"""Single values of a GTFS file."""

import re
import unicodedata

from wissel.errors import InputError

# Feeds made with data frames write 2.0 for 2 in any column that has an empty cell.
_WHOLE = re.compile(r"(\d{1,10})(?:\.0)?", re.ASCII)


def whole_number(text: str, column: str) -> int:
    match = _WHOLE.fullmatch(text.strip())
    if match is None or int(match[1]) >= 2**32:
        raise InputError(f"{column} {text[:20]!r} is not a whole number of 0 or more")
    return int(match[1])


def code(text: str) -> str:
    """One of a column's few numbered options, as GTFS spells it."""
    return text.strip().removesuffix(".0")


def decimal(text: str) -> float:
    """Raises ValueError for what is no number."""
    return float(text.replace(",", "."))


def label(text: str) -> str:
    """A name on one line, with its accents stored one way."""
    return unicodedata.normalize("NFC", " ".join(text.split()))
