"""The names that people use for trains: their numbers, or else their times and destinations."""

import itertools
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from wissel.clock import DAY_S, format_clock
from wissel.network.types import Call, Station

MAX_TRIPS_A_TRAIN = 8
_MAX_TRAINS_A_NUMBER = 3
"""A name that more trains share is a line's."""
_TOGETHER_S = 1800
_SAME_START_S = 180
_MOST = 0.8
"""A column holds train numbers if this share of its values names one train each."""
_NUMBER = re.compile(r"(?:[^\W\d_]{1,5} ?)?\d{1,6}[A-Za-z]?")
_WORD = re.compile(r"(?!.*\d{5})[^\W\d_].{0,15}")
"""An id that begins with a letter and is short enough to say. Programs know a train by it."""

Calls = Sequence[Call]


class Labels(NamedTuple):
    """What a feed calls one trip, and the trip's calls."""

    id: str
    short_name: str
    others: tuple[str, ...]
    """Further columns that may hold its number, the likeliest first."""
    block: str
    calls: Calls


def train_numbers(trips: Sequence[Labels], stations: Sequence[Station]) -> dict[str, str]:
    """The numbers of one day's trips, by id. A trip that has none is left out.

    The parts and copies of one train have the same number. Where a few trains share a number,
    each gets its time and destination after it, as in `729 (10:00 to Brook)`.
    """
    numbers: dict[str, str] = {}
    for name, parts in _grouped(trips, [trip.short_name for trip in trips]).items():
        if _one_train(name, parts):
            numbers |= {trip.id: name for trip in parts}
        elif re.search(r"\d{3}", name):
            numbers |= _told_apart(name, parts, stations)
    # A name without digits will do only if no other column has a number.
    rest = [trip for trip in trips if not any(map(str.isdigit, numbers.get(trip.id, "")))]
    for column in zip(*(trip.others for trip in rest), strict=True):
        numbers |= _numbers_in(rest, column, numbers)
    if _blocks_are_numbers(rest):
        numbers |= _numbers_in(rest, [trip.block for trip in rest], numbers)
    return numbers | _numbers_in(rest, _numbers_in_ids(rest), numbers)


def plain_names(
    trips: Mapping[tuple[str, int], Calls], stations: Sequence[Station]
) -> dict[tuple[str, int], str]:
    """A different name for each of one day's trains that has no number, by trip id and start.

    It is the id if that is a word, and else the time and destination: `08:15 to Aston`.
    """
    starts = Counter(trip for trip, _ in trips)
    short = {key: _journey(key[1], calls, stations) for key, calls in trips.items()}
    shared, used = Counter(short.values()), Counter[str]()
    names = {}
    for (trip, start), calls in sorted(trips.items(), key=lambda item: item[0]):
        name = short[trip, start]
        if _WORD.fullmatch(trip):
            name = trip if starts[trip] == 1 else repeat_name(trip, start)
        elif shared[name] > 1:
            name = name.replace(" to ", f" {stations[calls[0].station].name} to ", 1)
        used[name] += 1
        names[trip, start] = name if used[name] == 1 else f"{name} ({used[name]})"
    return names


def repeat_name(number: str, start: int) -> str:
    """The name of one start of a trip that repeats, such as `12/08:30`."""
    return f"{number}/{format_clock(start, seconds=start % 60 != 0)}"


def digits_of(number: str) -> list[str]:
    """The train numbers within a name, without leading zeros: `Os 5818 /5218` has two."""
    bare = re.split(r"\d\d:\d\d", number)[0]
    return [digits.lstrip("0") or "0" for digits in re.findall(r"\d+", bare)]


def short_forms(number: str) -> list[str]:
    """What people may type for a name: it without its time and destination, kind or title."""
    if number.isdecimal():
        return [number]
    bare = re.split(r" ?\(?\d\d:\d\d .*", number)[0]
    return [bare, bare.rpartition(" ")[2], *re.findall(r"\b\d{3,}\b", bare.partition("/")[0])]


def _journey(start: int, calls: Calls, stations: Sequence[Station]) -> str:
    return f"{format_clock(start % DAY_S, seconds=False)} to {stations[calls[-1].station].name}"


def _grouped(trips: Sequence[Labels], names: Sequence[str]) -> dict[str, list[Labels]]:
    groups = defaultdict(list)
    for trip, name in zip(trips, names, strict=True):
        if name:
            groups[name].append(trip)
    return groups


def _numbers_in(
    trips: Sequence[Labels], column: Sequence[str], known: Mapping[str, str]
) -> dict[str, str]:
    """The numbers that a column gives to the trips that lack one, if it is a column of numbers."""
    groups = _grouped(trips, [value if _NUMBER.fullmatch(value) else "" for value in column])
    single = {name: parts for name, parts in groups.items() if _one_train(name, parts)}
    if sum(map(len, single.values())) < _MOST * sum(map(len, groups.values())):
        return {}
    taken = set(known.values()) if single else set()
    return {
        trip.id: name
        for name, parts in single.items()
        for trip in parts
        if name not in taken and not any(map(str.isdigit, known.get(trip.id, "")))
    }


def _blocks_are_numbers(trips: Sequence[Labels]) -> bool:
    """Whether the blocks are train numbers, rather than a vehicle's day or a counter."""
    blocks = Counter(trip.block for trip in trips if _NUMBER.fullmatch(trip.block))
    if not blocks or "1" in blocks or all(trip.block in ("", trip.id) for trip in trips):
        return False
    alone = sum(count == 1 for count in blocks.values())
    digits = statistics.median(sum(map(str.isdigit, block)) for block in blocks)
    return digits >= 3 and alone >= _MOST * len(blocks)


def _numbers_in_ids(trips: Sequence[Labels]) -> list[str]:
    """The digits of each trip's id, if they behave as train numbers do; else empty texts.

    Railways number their trains odd in one direction and even in the other, and leave gaps.
    """
    found = [re.fullmatch(r"\D*(\d{1,6})", trip.id) for trip in trips]
    numbered = [(int(match[1]), trip) for match, trip in zip(found, trips, strict=True) if match]
    values = {number for number, _ in numbered}
    if len(values) >= 20 and max(values) - min(values) > 2 * len(values):
        votes: dict[tuple[int, int], Counter[tuple[bool, int]]] = defaultdict(Counter)
        for number, trip in numbered:
            for a, b in itertools.pairwise(call.station for call in trip.calls):
                votes[min(a, b), max(a, b)][a < b, number % 2] += 1
        busy = [vote for vote in votes.values() if vote.total() >= 6]
        agree = sum(max(v[True, 0] + v[False, 1], v[True, 1] + v[False, 0]) for v in busy)
        if agree > 0.85 * sum(vote.total() for vote in busy):
            return [match[1] if match else "" for match in found]
    return [""] * len(trips)


def _told_apart(name: str, trips: list[Labels], stations: Sequence[Station]) -> dict[str, str]:
    """Names for the few trains that share a number. None if they are many: it is a line's."""
    trains = list(itertools.islice(_trains(name, trips), _MAX_TRAINS_A_NUMBER + 1))
    journeys = [_journey(first.calls[0].departure, first.calls, stations) for first, *_ in trains]
    if len(trains) > _MAX_TRAINS_A_NUMBER or len(set(journeys)) < len(trains):
        return {}
    return {
        trip.id: f"{name} ({journey})"
        for journey, parts in zip(journeys, trains, strict=True)
        for trip in parts
    }


def _trains(name: str, trips: list[Labels]) -> Iterator[list[Labels]]:
    """Trips of one name, gathered into trains."""
    rest = sorted(trips, key=lambda trip: (trip.calls[0].departure, trip.id))
    while rest:
        train, others = [rest[0]], list[Labels]()
        for trip in rest[1:]:
            (train if _one_train(name, [*train, trip]) else others).append(trip)
        yield train
        rest = others


def _one_train(name: str, trips: list[Labels]) -> bool:
    if len(trips) == 1:
        return True
    if len(trips) > MAX_TRIPS_A_TRAIN:
        return False
    parts = sorted((trip.calls for trip in trips), key=lambda calls: calls[0].departure)
    if any(_repeats(*pair) for pair in itertools.combinations(parts, 2)):
        return False
    # A bus may replace the middle of a numbered train, which leaves parts that never meet.
    may_have_gaps = any(map(str.isdigit, name))
    return all(
        any(_meet(earlier, calls) for earlier in parts[:index])
        or (may_have_gaps and parts[index - 1][-1].arrival <= calls[0].departure)
        for index, calls in enumerate(parts[1:], start=1)
    )


def _repeats(first: Calls, second: Calls) -> bool:
    """Whether the second is the next service on the line, or the way back."""
    if {first[0].station, first[-1].station} != {second[0].station, second[-1].station}:
        return False
    later = second[0].departure - first[0].departure >= _SAME_START_S
    return later or first[0].station != second[0].station


def _meet(first: Calls, second: Calls) -> bool:
    times = {call.station: call.arrival for call in first}
    return any(
        abs(times[call.station] - call.arrival) <= _TOGETHER_S
        for call in second
        if call.station in times
    )
