"""Finding things by what people type."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence

from wissel.errors import InputError
from wissel.network.types import Station

_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})
_SUGGESTED = 4
_SHOWN = 60


def fold(text: str) -> str:
    """Text without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return "".join(filter(str.isalnum, letters))


class NameIndex:
    """Looks a text up exactly, and then ever more forgivingly.

    Each level maps names to items; an earlier level's names win over a later one's.
    """

    def __init__(self, *levels: Iterable[tuple[str, int]]) -> None:
        self._levels = [_grouped(level) for level in levels]

    @functools.cached_property
    def _forgiving(self) -> list[dict[str, list[int]]]:
        return [
            _grouped((_loose(name), item) for name, items in level.items() for item in items)
            for level in self._levels
        ]

    def find(self, text: str) -> list[int]:
        """The items that go by this name; none if it is unknown."""
        found = _first(self._levels, text.strip())
        return found or _first(self._forgiving, _loose(text))

    def find_all(self, text: str) -> list[list[int]]:
        """As `find`, but also with the items of each later level that has this very name."""
        name = text.strip()
        exact = [level[name] for level in self._levels if name in level]
        return exact or list(filter(None, [self.find(text)]))

    def unknown(self, what: str, text: str, field: str) -> InputError:
        """The error for a text that wasn't found, with the nearest name if any is near."""
        if not text.strip():
            return InputError(f"{field} is empty", field=field)
        names = {fold(name): name for level in self._levels for name in level}
        typed = fold(text[:_SHOWN])
        longer = sorted((name for name in names if typed and name.startswith(typed)), key=len)
        near = difflib.get_close_matches(typed, names, n=1, cutoff=0.8)
        # A town's name begins those of all its stations, and any of them may be meant.
        near = list(dict.fromkeys([*near, *longer[:_SUGGESTED]]))
        near = near or difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
        hint = f"; did you mean {' or '.join(repr(names[n]) for n in near)}?" if near else ""
        return InputError(f"unknown {what} {text[:_SHOWN]!r}{hint}", field=field)


class StationNames:
    """Stations by id, then by code or platform id, then by name.

    Among namesakes one that is `served` wins, so that a bus stop doesn't hide its station.
    """

    def __init__(self, stations: Sequence[Station], served: Container[int] = ()) -> None:
        self._stations = stations
        self._served = served

    @functools.cached_property
    def _index(self) -> NameIndex:
        stations = list(enumerate(self._stations))
        return NameIndex(
            ((station.id, index) for index, station in stations),
            ((alias, index) for index, station in stations for alias in station.aliases),
            ((station.name, index) for index, station in stations),
        )

    def index(self, text: str, *, field: str) -> int:
        found = self._index.find(text)
        found = [index for index in found if index in self._served] or found
        if not found:
            raise self._index.unknown("station", text, field)
        if len(found) > 1:
            options = ", ".join(
                f"{self._stations[index].id} ({self._stations[index].name})" for index in found[:5]
            )
            raise InputError(f"station {text!r} is ambiguous: use one of {options}", field=field)
        return found[0]

    def station(self, text: str, *, field: str) -> Station:
        return self._stations[self.index(text, field=field)]


def _loose(text: str) -> str:
    # A spreadsheet makes 42 or 42.0 of the id 0042.
    if number := re.fullmatch(r"(\d+)(?:[.,]00?)?", text.strip(), re.ASCII):
        return number[1].lstrip("0") or "0"
    # Punctuation between digits tells things apart: 1.5 is not 15.
    return "/".join(map(fold, re.split(r"(?<=\d)[^\w\s]+(?=\d)", text)))


def _grouped(names: Iterable[tuple[str, int]]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for name, item in dict.fromkeys(names):
        groups.setdefault(name, []).append(item)
    groups.pop("", None)
    return groups


def _first(levels: Sequence[Mapping[str, list[int]]], name: str) -> list[int]:
    return next((level[name] for level in levels if name in level), [])
