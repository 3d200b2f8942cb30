"""Which trip names are train numbers."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from wissel.network.types import Call

MAX_TRIPS_A_TRAIN = 8
_TOGETHER_S = 1800

Calls = Sequence[Call]


def train_numbers(trips: Sequence[tuple[str, str, Calls]]) -> dict[str, str]:
    """The number of each of one day's trips (id, name, calls), by id.

    Some feeds put the kind of train or the line in the name. Such a trip goes by its id.
    """
    named: dict[str, list[Calls]] = defaultdict(list)
    for _, name, calls in trips:
        named[name].append(calls)
    numbers = {name for name, parts in named.items() if name and _one_train(name, parts)}
    return {trip: name if name in numbers else trip for trip, name, _ in trips}


def _one_train(name: str, parts: list[Calls]) -> bool:
    if len(parts) == 1:
        return True
    if len(parts) > MAX_TRIPS_A_TRAIN:
        return False
    parts = sorted(parts, key=lambda calls: calls[0].departure)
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
    ends = {first[0].station, first[-1].station} == {second[0].station, second[-1].station}
    return ends and first[0].departure != second[0].departure


def _meet(first: Calls, second: Calls) -> bool:
    times = {call.station: call.arrival for call in first}
    return any(
        abs(times[call.station] - call.arrival) <= _TOGETHER_S
        for call in second
        if call.station in times
    )
