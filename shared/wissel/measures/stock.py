"""Rolling stock after a cancellation: it is where its train stopped, and not where it was due."""

from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

from wissel.advice.changes import short_id, train_name
from wissel.measures.outlook import Outlook, Tie
from wissel.traffic.cuts import Cut, LineMeasures, Stop, turning_s
from wissel.traffic.effects import Effect

_AHEAD_S: Final = 2 * 3600
_TRIPS_FOLLOWED: Final = 6


class Gap(NamedTuple):
    """Cancelled legs between where a unit is left and its next departure that is to run."""

    cancelled: int
    """The first of those legs. The unit is at its start."""
    arrival: Tie | None
    """How the unit gets there, if it isn't in a siding."""
    departure: int


def gaps(outlook: Outlook, supplied: Collection[int] = ()) -> Iterator[Gap]:
    """Those before the next hours' departures, except where measures have `supplied` a unit."""
    legs, cancelled, ties = outlook.legs, outlook.conditions.cancelled, outlook.legs.turnarounds
    ties = ties[cancelled[ties[:, 0] // 2] & (legs.scheduled[ties[:, 1]] < outlook.now + _AHEAD_S)]
    seen = set(supplied)
    for arrival, departure, _ in ties.tolist():
        train = legs.train[departure // 2]
        running = [
            leg for leg in range(departure // 2, legs.first[train + 1]) if not cancelled[leg]
        ]
        if running and (first := 2 * running[0]) not in seen and not outlook.traffic.done[first]:
            seen.add(first)
            if outlook.comes_from(first) is None and outlook.comes_from(departure) is None:
                yield Gap(*_left_at(outlook, arrival // 2), first)


def turns_in_place(outlook: Outlook, supplied: Collection[int]) -> Effect:
    """Where a unit is left at the very station of its next departure, that waits for it."""
    legs, turns = outlook.legs, []
    for gap in gaps(outlook, supplied):
        if gap.arrival and legs.station[2 * gap.cancelled] == legs.station[gap.departure]:
            planned = int(legs.scheduled[gap.departure] - legs.scheduled[gap.arrival.event])
            turns.append((gap.arrival.event, gap.departure, min(turning_s(legs), planned)))
    return Effect(begins=outlook.now, turns=tuple(turns))


def without_a_unit(outlook: Outlook, supplied: Collection[int]) -> Iterator[LineMeasures]:
    """For each departure whose unit is elsewhere, the cuts until it can take up its trips again."""
    legs = outlook.legs
    for gap in gaps(outlook, supplied):
        if legs.station[2 * gap.cancelled] != legs.station[gap.departure]:
            lacking, stopped = (
                legs.network.trains[legs.train[leg]] for leg in (gap.departure // 2, gap.cancelled)
            )
            id_, cuts = short_id("unit", lacking.key), _until_it_returns(outlook, gap)
            yield LineMeasures(id=id_, cause=stopped.key, line=train_name(lacking), cuts=cuts)


def _left_at(outlook: Outlook, leg: int) -> tuple[int, Tie | None]:
    """Go back from a cancelled leg to the first one of its unit, and the arrival before that."""
    legs, cancelled = outlook.legs, outlook.conditions.cancelled
    while True:
        while not legs.starts[2 * leg] and cancelled[leg - 1]:
            leg -= 1
        if not legs.starts[2 * leg]:
            return leg, Tie(2 * leg - 1, 0)
        before = legs.turnarounds[legs.turnarounds[:, 1] == 2 * leg, 0]
        if (tie := outlook.comes_from(2 * leg)) or not len(before):
            return leg, tie
        leg = int(before[0]) // 2


def _until_it_returns(outlook: Outlook, gap: Gap) -> tuple[Cut, ...]:
    """If the unit's trips don't come back to where it is, just the next one is cancelled."""
    legs, station = outlook.legs, int(outlook.legs.station[2 * gap.cancelled])
    arrival = Stop.at(legs, gap.arrival.event) if gap.arrival else None
    can_turn = legs.network.stations[station].turn
    run = outlook.run_of(gap.departure // 2)
    cuts: list[Cut] = []
    for _ in range(_TRIPS_FOLLOWED):
        start, onward = Stop.at(legs, 2 * run.start), outlook.goes_on_as(2 * run.stop - 1)
        for leg in range(run.start + 1, run.stop + 1):
            if legs.station[2 * leg - 1] == station and (can_turn or leg == run.stop):
                event = 2 * leg if leg < run.stop else onward and onward.event
                departure = None if event is None else Stop.at(legs, event)
                end = Stop.at(legs, 2 * leg - 1)
                return (*cuts, Cut(start=start, end=end, arrival=arrival, departure=departure))
        cuts.append(Cut(start=start, end=Stop.at(legs, 2 * run.stop - 1)))
        if onward is None:
            break
        run = outlook.run_of(onward.event // 2)
    return tuple(cuts[:1])
