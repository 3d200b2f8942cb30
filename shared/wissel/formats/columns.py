"""Which known column a heading, or a message's key, stands for."""

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from wissel.formats.delimited import column_name

_UNITS: Final = {"min": "minutes", "s": "seconds", "kmh": "km/h"}
"""The endings of known columns that state a unit."""
_OTHER_UNITS: Final = ("h", "hours", "ms", "mph")
_FILLERS: Final = ("no", "nr", "num", "number", "id", "code", "name", "time", "of", "in", "count")
_SPELLINGS: Final = {
    **dict.fromkeys(("mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("kph", "kmph"), "kmh"),
}
_SYNONYMS: Final = {
    "kind": ("type", "status"),
    "train": ("trip", "trainnumber", "trainno", "trainnr"),
    "station": ("stop",),
    "from": ("from_station", "from_stop"),
    "to": ("to_station", "to_stop"),
    "start": ("begin",),
    "end": ("until",),
    "date": ("day", "service_date", "service_day", "operating_day"),
    "delay_min": ("min_late", "late_min", "min_delay"),
    "speed_kmh": ("speed_limit_kmh", "max_speed_kmh"),
    "area": ("region",),
}
_KEYS_NAMED: Final = 10
"""So that a reply which names unknown keys stays within a message's size."""
_ALIKE: Final = 0.82
"""How alike two names are, from 0 to 1, before one counts as a slip for the other."""


class Match(NamedTuple):
    written: str
    column: str
    """The known column that it is read as. Empty if it isn't read."""
    renamed: bool = False
    """It is read, but under another name than its own."""


def match_columns(names: Sequence[str], known: Sequence[str]) -> list[Match]:
    """A match for each name. A column's own name wins over other names, and then the first."""
    plain = [column_name(name) for name in names]
    free = {
        _key(spelling): column
        for column in known
        if column not in plain
        for spelling in (column, *_SYNONYMS.get(column, ()))
    }
    matches = []
    for written, name in zip(names, plain, strict=True):
        if name in known:
            matches.append(Match(written, name))
        elif column := free.get(_key(written)):
            free = {key: other for key, other in free.items() if other != column}
            matches.append(Match(written, column, renamed=True))
        else:
            matches.append(Match(written, ""))
    return matches


def doubt(name: str, absent: Sequence[str]) -> str:
    """Advice for a name that is close to an absent column, but not surely it. Else empty.

    That is a slip of the pen, a longer name that ends in it, or its name with another unit.
    """
    words = [word for word in _words(name) if word not in (*_UNITS, *_OTHER_UNITS)]
    given = "_".join(words)
    for column in absent:
        stem, _, unit = column.rpartition("_")
        if unit not in _UNITS:
            stem, unit = column, ""
        slip = sorted(given) == sorted(stem) or difflib.get_close_matches(given, [stem], 1, _ALIKE)
        ends_in_it = len(stem) > 3 and any(_singular(w) == _singular(stem) for w in words[-1:])
        if slip or ends_in_it:
            in_unit = f", in {_UNITS[unit]}," if unit else ""
            return f"name it {column}{in_unit} if that is what it holds"
    return ""


def ignored_keys(keys: Sequence[str], absent: Sequence[str]) -> Iterator[str]:
    """A warning for each of a message's unknown keys. `absent` are the known ones that it lacks."""
    for key in keys[:_KEYS_NAMED]:
        advice = doubt(key, absent)
        yield f"the key {key[:40]!r} is ignored" + (f": {advice}" if advice else "")
    if len(keys) > _KEYS_NAMED:
        yield f"{len(keys) - _KEYS_NAMED} more keys are ignored"


def _key(name: str) -> str:
    """What the spellings of one name have in common. `headways` is not `headway_s`."""
    return "".join(word.upper() if word == "s" else _singular(word) for word in _words(name))


def _words(name: str) -> list[str]:
    """`trackNo` and `Track no` both give `track`; `Delay in minutes` gives `delay` and `min`."""
    spaced = column_name(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100])).replace("km_h", "kmh")
    words = [_SPELLINGS.get(word, word) for word in spaced.split("_")]
    return [word for word in words if word not in _FILLERS] or words


def _singular(word: str) -> str:
    return word.removesuffix("s")
