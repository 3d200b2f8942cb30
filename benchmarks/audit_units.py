"""Checks that cancelling leaves no departure without a unit, sharing no code with the model."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count

from benchmarks.audit import passages_of
from wissel.clock import format_clock
from wissel.network.types import Network

TURNING_S = 360


def stranded(network: Network, times: Mapping[int, int], cancelled: Collection[int]) -> list[str]:
    """What is wrong with the rolling stock, given the times that are known and the cancelled legs.

    A cancelled stretch leaves a unit where it begins, and needs one where it ends. At each station
    these must be equal in number, and the n-th unit must be ready for the n-th departure.
    """
    passages, numbers, gone = passages_of(network, times), count(), set(cancelled)
    is_gone = {
        (t, leg): next(numbers) in gone
        for t, train in enumerate(network.trains)
        for leg in range(len(train.sections))
    }
    ties = [link for link in network.links if link.kind != "connection"]
    before = {(link.to_train, link.to_call): (link.from_train, link.from_call - 1) for link in ties}
    after = {(link.from_train, link.from_call - 1): (link.to_train, link.to_call) for link in ties}
    ready: dict[int, list[float]] = defaultdict(list)
    needed: dict[int, list[tuple[float, str]]] = defaultdict(list)
    for train, leg in (key for key, flag in is_gone.items() if flag):
        calls = network.trains[train].calls
        came = (train, leg - 1) if leg else before.get((train, 0))
        if came is None:
            ready[calls[leg].station].append(float("-inf"))
        elif not is_gone[came]:
            planned = network.trains[came[0]].calls[came[1] + 1].arrival
            arrival = passages[came].exit if came in passages else planned
            ready[calls[leg].station].append(arrival + TURNING_S)
        goes = (train, leg + 1) if leg + 2 < len(calls) else after.get((train, leg))
        if goes is None or not is_gone[goes]:
            departure = passages[goes].entry if goes in passages else float("inf")
            needed[calls[leg + 1].station].append(
                (departure, network.trains[(goes or (train,))[0]].key)
            )
    return [
        fault
        for station in {*ready, *needed}
        for fault in _at(network.stations[station].name, ready[station], needed[station])
    ]


def _at(name: str, ready: list[float], needed: list[tuple[float, str]]) -> Iterator[str]:
    if len(ready) != len(needed):
        yield f"{name} is left with {len(ready)} units for {len(needed)} departures"
    for unit, (departure, key) in zip(sorted(ready), sorted(needed), strict=False):
        if departure < unit:
            yield f"{key} leaves {name} at {format_clock(int(departure))}, before a unit is ready"
