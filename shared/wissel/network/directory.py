"""The stations, trains and stretches of a network, by the names that people use."""

import functools
from collections import Counter, defaultdict

from wissel.errors import InputError
from wissel.network.geometry import shortest_path
from wissel.network.names import NameIndex, StationNames
from wissel.network.numbers import short_forms
from wissel.network.types import Network

_SOON_S = 3 * 3600


class LeftOutError(InputError):
    """A name of a trip that is in the feed but is no train, such as a replacement bus."""


class Directory:
    """Each method raises InputError for what it can't find."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._stations = StationNames(network.stations)

    def station(self, text: str) -> int:
        """By id, code, platform id or name; case, accents and spaces don't matter."""
        return self._stations.index(text, field="station")

    def trains(self, text: str, near: int, station: int | None = None) -> list[int]:
        """All trips of one train, in running order, on the day when it runs nearest to `near`.

        `text` is a trip id or a train number, also with its kind in front, as in `IC 3531`.
        Of several trains that go by that name, one that passes `station` is meant.
        """
        found = self._named(text, near, station)
        trains = self._network.trains
        nearest = min(found, key=lambda index: (trains[index].seconds_from(near), index))
        date, number = trains[nearest].date, trains[nearest].number
        rivals = {trains[i].number for i in found if trains[i].trip_id != trains[nearest].trip_id}
        if rivals - {number}:
            options = ", ".join(sorted(rivals | {number})[:5])
            raise InputError(f"train {text!r} is ambiguous: use one of {options}", field="train")
        parts = [nearest] + [
            index
            for index in self._by_number[number]
            if trains[index].date == date and index != nearest
        ]
        return sorted(parts, key=lambda index: (trains[index].calls[0].departure, index))

    def sections_between(self, a: int, b: int) -> list[int]:
        """The sections from `a` to `b`, along the way that most trains take."""
        stations = self._network.stations
        if a == b:
            raise InputError(f"a stretch needs two stations, not {stations[a].name} twice")
        if b in self._section_to[a]:
            return [self._section_to[a][b]]
        if ways := self._ways(a, b):
            usual = max(ways, key=lambda way: (ways[way], -len(way)))
            return list(usual)
        graph = {
            station: {to: self._network.sections[index].length_m or 1 for to, index in out.items()}
            for station, out in self._section_to.items()
        }
        if path := shortest_path(graph, a, b):
            return [self._section_to[path[k]][path[k + 1]] for k in range(len(path) - 1)]
        raise InputError(f"no line joins {stations[a].name} and {stations[b].name}")

    def _ways(self, a: int, b: int) -> Counter[tuple[int, ...]]:
        ways: Counter[tuple[int, ...]] = Counter()
        for index in self._trains_at[a] & self._trains_at[b]:
            train = self._network.trains[index]
            seen: dict[int, int] = {}
            for position, call in enumerate(train.calls):
                if call.station in (a, b):
                    seen[call.station] = position
                    if len(seen) == 2:
                        way = train.sections[min(seen.values()) : position]
                        ways[way if call.station == b else way[::-1]] += 1
                        break
        return ways

    def _named(self, text: str, near: int, station: int | None) -> list[int]:
        """The trains that a text may mean. One train's trip id may be another's number."""
        trains = self._network.trains
        levels = self._train_names.find_all(text) or [self._with_any_kind(text)]
        if not levels[0]:
            if text.strip() in self._network.left_out:
                raise LeftOutError(f"{text.strip()!r} is not read as a train", field="train")
            raise self._train_names.unknown("train", text, "train")
        if station is not None:
            passing = ([i for i in found if self._passes(i, station)] for found in levels)
            levels = list(filter(None, passing)) or levels
        soon = ([i for i in found if trains[i].seconds_from(near) <= _SOON_S] for found in levels)
        return next(filter(None, soon), levels[0])

    def _passes(self, train: int, station: int) -> bool:
        return any(call.station == station for call in self._network.trains[train].calls)

    def _with_any_kind(self, text: str) -> list[int]:
        """People abbreviate the kind as they like, so only the number after it counts."""
        words = text.split()
        for start in range(1, min(len(words), 4)):
            if not words[start - 1].isalpha():
                break
            if found := self._train_names.find(" ".join(words[start:])):
                return found
        return []

    @functools.cached_property
    def _train_names(self) -> NameIndex:
        trains = list(enumerate(self._network.trains))
        trips = [(index, trip) for index, train in trains for trip in train.as_trips()]
        return NameIndex(
            ((trip.trip_id, index) for index, trip in trips),
            ((train.number, index) for index, train in trains),
            ((f"{trip.kind} {trip.number}".strip(), index) for index, trip in trips),
            ((name, index) for index, trip in trips for name in short_forms(trip.number)),
        )

    @functools.cached_property
    def _by_number(self) -> dict[str, list[int]]:
        numbers = defaultdict(list)
        for index, train in enumerate(self._network.trains):
            numbers[train.number].append(index)
        return numbers

    @functools.cached_property
    def _trains_at(self) -> dict[int, set[int]]:
        trains = defaultdict(set)
        for index, train in enumerate(self._network.trains):
            for call in train.calls:
                trains[call.station].add(index)
        return trains

    @functools.cached_property
    def _section_to(self) -> dict[int, dict[int, int]]:
        sections: dict[int, dict[int, int]] = defaultdict(dict)
        for index, section in enumerate(self._network.sections):
            sections[section.a][section.b] = sections[section.b][section.a] = index
        return sections
