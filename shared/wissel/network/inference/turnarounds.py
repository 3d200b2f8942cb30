"""Turnarounds that the feed doesn't give: which arriving train forms which departure.

A wrong one would hold a train for another that it doesn't need, so only clear patterns count.
"""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from wissel.network.timetable import ListedTrain, TurnRule
from wissel.network.types import Link, Network, Train

TIMES_A_DAY = 3
"""A pattern must repeat this often."""
_RUNNING_S, _TURNING_S = (1440, 2400, 6000, 24_000), (180, 300, 300, 1200)
"""The least time to turn after a run of each length, unless the unit is its line's only one.

Planners allow more after a long run, for delays and for cleaning.
"""
MOST_S = 3600
"""After a longer wait, the unit may as well be another."""
_SHUTTLE_S = 3600
"""No unit turns at once after a longer run than this."""
_ALIKE_S = 120
_RUNS_ON_S = 600
_NEARLY_ALL = 0.8


class _Turn(NamedTuple):
    arriving: int
    leaving: int
    wait_s: int


_LINES = (itemgetter(0, 2), itemgetter(1, 2), itemgetter(0))
"""Which of its route, kind and other terminus make a train's line, the surest choice first."""


def infer_turnarounds(network: Network, runs: Sequence[ListedTrain]) -> list[TurnRule]:
    """The turnarounds that the timetable suggests. `network.trains[i]` is made from `runs[i]`.

    At a terminus, a departure takes the unit of the last train of its line that came in by the
    same section and had time to turn.
    """
    trains = network.trains
    arriving, leaving = _free_ends(network, runs)
    turns: list[_Turn] = []
    for line in _LINES:
        groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, (ends, near, far) in enumerate(((arriving, -1, 0), (leaving, 0, -1))):
            for index in sorted(ends):
                train = trains[index]
                place = train.calls[near].station, train.sections[near]
                traits = train.route_id, train.kind, train.calls[far].station
                groups[place, line(traits)][side].append(index)
        for arrivals, departures in groups.values():
            if min(len(arrivals), len(departures)) >= TIMES_A_DAY:
                found = _one_unit(trains, arrivals, departures)
                found = found or _pattern(trains, arrivals, departures)
                turns += found
                arriving -= {turn.arriving for turn in found}
                leaving -= {turn.leaving for turn in found}
    return list(_as_rules(network, turns))


def _free_ends(network: Network, runs: Sequence[ListedTrain]) -> tuple[set[int], set[int]]:
    """The trains of which the feed doesn't say where their unit goes, or comes from."""
    links = [link for link in network.links if link.kind != "connection"]
    blocked = {index for index, run in enumerate(runs) if run.block}
    free = set(range(len(runs)))
    if _blocks_are_units(blocked, links):
        planned = {runs[index].route for index in blocked}
        # A feed that gives nearly all units has left the rest open on purpose.
        complete = len(blocked) >= _NEARLY_ALL * len(runs)
        free = set() if complete else {i for i in free if runs[i].route not in planned}
    ends = [(link.from_train, link.to_train) for link in links]
    ends += _may_run_on(network.trains, sorted(i for i in free if not runs[i].numbered))
    return free - {first for first, _ in ends}, free - {second for _, second in ends}


def _may_run_on(trains: Sequence[Train], unnumbered: list[int]) -> Iterator[tuple[int, int]]:
    """Two trips that may be one train, cut in two at a border: only numbers would tell."""
    starting = defaultdict(list)
    for index in unnumbered:
        starting[trains[index].calls[0].station].append((trains[index].calls[0].departure, index))
    for index in unnumbered:
        end = trains[index].calls[-1]
        starts = starting.get(end.station, [])
        low, high = (bisect.bisect_left(starts, (end.arrival + s,)) for s in (0, _RUNS_ON_S + 1))
        for _, other in starts[low:high]:
            if trains[other].sections[0] != trains[index].sections[-1]:
                yield index, other


def _blocks_are_units(blocked: set[int], links: list[Link]) -> bool:
    """Whether blocks follow units through turnarounds, so that where one ends, none follows."""
    turning = sum(link.kind == "turnaround" and link.from_train in blocked for link in links)
    return 4 * turning >= len(blocked)


def _one_unit(trains: Sequence[Train], arrivals: list[int], departures: list[int]) -> list[_Turn]:
    """The turns of a shuttle, whose trips never overlap. These may be brief and irregular."""
    trips = sorted({*arrivals, *departures})
    ins, outs, turns = set(arrivals), set(departures), []
    for first, second in itertools.pairwise(trips):
        wait = trains[second].calls[0].departure - trains[first].calls[-1].arrival
        running = trains[first].calls[-1].arrival - trains[first].calls[0].departure
        if wait < (0 if running <= _SHUTTLE_S else _TURNING_S[1]):
            return []
        if first in ins and second in outs and wait <= MOST_S:
            turns.append(_Turn(first, second, wait))
    return turns if _repeats(trains, turns) and 2 * len(turns) >= len(arrivals) else []


def _pattern(trains: Sequence[Train], arrivals: list[int], departures: list[int]) -> list[_Turn]:
    """The turns whose wait comes back through the day, if that is so for most trains."""
    starts, ends = np.array(
        [(trains[index].calls[0].departure, trains[index].calls[-1].arrival) for index in arrivals]
    ).T
    turned = ends + np.interp(ends - starts, _RUNNING_S, _TURNING_S).astype(np.int64)
    ready = sorted(zip(turned.tolist(), arrivals, strict=True))
    waiting: list[int] = []
    taken, turns = 0, []
    for index in departures:
        time = trains[index].calls[0].departure
        until = bisect.bisect_left(ready, (time + 1,))
        waiting += [arrival for _, arrival in ready[taken:until]]
        taken = until
        if waiting and (wait := time - trains[waiting[-1]].calls[-1].arrival) <= MOST_S:
            turns.append(_Turn(waiting.pop(), index, wait))
    turns.sort(key=lambda turn: turn.wait_s)
    waits = [turn.wait_s for turn in turns]
    usual = {
        wait
        for wait in set(waits)
        if _repeats(
            trains,
            turns[
                bisect.bisect_left(waits, wait - _ALIKE_S) : bisect.bisect(waits, wait + _ALIKE_S)
            ],
        )
    }
    regular = [turn for turn in turns if turn.wait_s in usual]
    return regular if 2 * len(regular) >= min(len(arrivals), len(departures)) else []


def _repeats(trains: Sequence[Train], turns: list[_Turn]) -> bool:
    days: dict[object, int] = defaultdict(int)
    for turn in turns:
        days[date := trains[turn.leaving].date] += 1
        if days[date] >= TIMES_A_DAY:
            return True
    return False


def _as_rules(network: Network, turns: list[_Turn]) -> Iterator[TurnRule]:
    """A rule holds on every day, so other days only add those for trains that today lacks."""
    trains = network.trains
    today = {train.number for train in trains if train.date == network.date}
    arrived: set[tuple[str, str]] = set()
    left: set[tuple[str, str]] = set()
    for turn in sorted(turns):
        first, second = trains[turn.arriving], trains[turn.leaving]
        repeated = first.number in today or second.number in today
        if repeated and network.date not in (first.date, second.date):
            continue
        station = network.stations[second.calls[0].station].id
        if (station, first.number) not in arrived and (station, second.number) not in left:
            arrived.add((station, first.number))
            left.add((station, second.number))
            yield TurnRule(station, first.number, second.number, "", "timetable")
