"""The trains that a blockage stops, line by line, and where each could be cut short."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from wissel.advice.changes import short_id
from wissel.measures.outlook import Outlook
from wissel.network.legs import Legs
from wissel.traffic.cuts import LineMeasures
from wissel.traffic.effects import Effect, Restriction

REACH_S: Final = 4 * 3600
"""How far ahead measures are planned. Those for a longer blockage are extended as it goes on."""
_RENEWAL_S: Final = 2 * 3600
_WAY_BACK_S: Final = 3600
"""A train that is due this long after the end may be cut too, to bring a unit back in place."""
_ROLLING_S: Final = 15 * 60
_CHOICES_A_SIDE: Final = 3
_TRIPS_FOLLOWED: Final = 6


class Line(NamedTuple):
    """Trains that can take each other's place."""

    id: str
    name: str
    trains: frozenset[int]


@dataclass(frozen=True)
class Blockage:
    """One disturbance that closes tracks, as far as measures look ahead."""

    id: str
    restrictions: tuple[Restriction, ...]
    start: int
    end: int

    @classmethod
    def of(cls, id_: str, restrictions: Sequence[Restriction], now: int) -> "Blockage":
        """An end that moves on with the clock is rounded up, so that the measures don't."""
        start, end = restrictions[0].start, restrictions[0].end
        if restrictions[0].open_ended:
            end += (start - end) % _ROLLING_S
        reach = start + REACH_S + max(0, now - start) // _RENEWAL_S * _RENEWAL_S
        return cls(id_, tuple(restrictions), start, min(end, reach))

    @property
    def sections(self) -> list[int]:
        return [restriction.section for restriction in self.restrictions]

    def digest(self, legs: Legs) -> str:
        """It changes when the blockage is revised, but not with the service day."""
        places = [(legs.section_names[r.section], r.track) for r in self.restrictions]
        return short_id(places, *(legs.network.origin + time for time in (self.start, self.end)))


def blockages_in(disturbances: Mapping[str, Effect], now: int) -> dict[str, Blockage]:
    """Those of the disturbances that close tracks, by id."""
    return {
        id_: Blockage.of(id_, effect.restrictions, now)
        for id_, effect in disturbances.items()
        if effect.restrictions and effect.restrictions[0].blocked
    }


class Crossing(NamedTuple):
    """A train that is due through the blockage. All numbers but `wait_s` are legs."""

    run: range
    blocked: range
    wait_s: int
    """How long it stands before the blockage if it isn't cut."""
    starts: list[int]
    """The legs with which a cut can begin, the nearest to the blockage first."""
    ends: list[int]
    """The legs with which it can resume. `run.stop` means that it doesn't."""


def lines_through(legs: Legs, cause: str, sections: Sequence[int]) -> list[Line]:
    """The lines over these sections, the one with the most passengers there first.

    A line is a route of the feed that runs both ways. Other trains are grouped by their kind.
    """
    network, on = legs.network, np.flatnonzero(np.isin(legs.section, sections))
    ways: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for leg in on.tolist():
        ways[network.trains[legs.train[leg]].route_id].add(
            (legs.section[leg], legs.station[2 * leg])
        )
    members: dict[tuple[str, str], list[int]] = defaultdict(list)
    for leg in on.tolist():
        train = network.trains[legs.train[leg]]
        both_ways = len(ways[train.route_id]) > len(
            {section for section, _ in ways[train.route_id]}
        )
        members[train.route_id if both_ways else "", train.kind].append(leg)
    on_board = legs.passengers.on_board
    lines = []
    for key, own in sorted(members.items(), key=lambda item: -on_board[item[1]].mean()):
        trains = frozenset(legs.train[own].tolist())
        lines.append(Line(short_id("line", cause, key), _name(legs, trains), trains))
    return lines


def lines_cut(legs: Legs, blockage: Blockage) -> tuple[str, ...]:
    """The names of the lines with a train that is due through a blockage."""
    on = np.isin(legs.section, blockage.sections) & (legs.scheduled[1::2] > blockage.start)
    due = set(legs.train[on & (legs.scheduled[0::2] < blockage.end)].tolist())
    lines = lines_through(legs, blockage.id, blockage.sections)
    return tuple(dict.fromkeys(line.name for line in lines if line.trains & due))


def _name(legs: Legs, trains: frozenset[int]) -> str:
    """Such as `Intercity Groningen - Rotterdam Centraal`, after its most usual ends."""
    network, own = legs.network, [legs.network.trains[index] for index in sorted(trains)]
    ends = Counter(
        " - ".join(sorted(network.stations[train.calls[end].station].name for end in (0, -1)))
        for train in own
    )
    return f"{own[0].kind} {ends.most_common(1)[0][0]}".strip()


def crossings(
    outlook: Outlook, line: Line, blockage: Blockage | None, earlier: LineMeasures | None = None
) -> list[Crossing]:
    """The line's trains that the blockage concerns, and those that `earlier` measures have cut."""
    legs, times = outlook.legs, outlook.times
    spans: dict[int, range] = {}
    if blockage and blockage.end > outlook.now:
        on = np.flatnonzero(
            np.isin(legs.section, blockage.sections) & ~outlook.conditions.cancelled
        )
        on = on[~outlook.traffic.done[2 * on] & (times[2 * on + 1] > blockage.start)]
        for leg in on[times[2 * on] < blockage.end + _WAY_BACK_S].tolist():
            if (train := int(legs.train[leg])) in line.trains:
                first = spans.get(train, range(leg, leg)).start
                if leg in outlook.run_of(first):
                    spans[train] = range(first, leg + 1)
    for cut in earlier.cuts if earlier else ():
        first, end = cut.legs(legs) or (0, 0)
        still_open = [leg for leg in range(first, end) if not outlook.traffic.done[2 * leg]]
        if still_open and not outlook.conditions.cancelled[still_open[0] : end].any():
            train = int(legs.train[first])
            if not (train in spans and first <= spans[train].start < spans[train].stop <= end):
                spans[train] = range(still_open[0], end)
    found = _with_extra_stops(outlook, [_crossing(outlook, s, blockage) for s in spans.values()])
    return sorted(
        found, key=lambda crossing: (times[2 * crossing.blocked.start], crossing.run.start)
    )


def _crossing(outlook: Outlook, blocked: range, blockage: Blockage | None) -> Crossing:
    run, done = outlook.run_of(blocked.start), outlook.traffic.done
    before = [leg for leg in range(blocked.start, run.start - 1, -1) if not done[2 * leg]]
    after = range(blocked.stop, run.stop + 1)
    wait_s = max(_closed_for(outlook, leg, blockage) for leg in blocked)
    return Crossing(
        run, blocked, wait_s, _turning(outlook, run, before), _turning(outlook, run, after)
    )


def _with_extra_stops(outlook: Outlook, found: list[Crossing]) -> list[Crossing]:
    """A train that has left its last stop to turn at may turn at a station that it would pass.

    The trains of the other direction may then be taken over there.
    """
    legs, stations = outlook.legs, outlook.legs.network.stations

    def can_turn(leg: int) -> bool:
        return not outlook.traffic.done[2 * leg] and bool(stations[legs.station[2 * leg]].turn)

    extra = set()
    for crossing in found:
        if not crossing.starts:
            before = range(crossing.blocked.start, crossing.run.start, -1)
            crossing.starts.extend(filter(can_turn, before))
            extra |= {int(legs.station[2 * leg]) for leg in crossing.starts}
    for crossing in found:
        after = range(crossing.blocked.stop, crossing.run.stop)
        ends = {*crossing.ends, *(leg for leg in after if legs.station[2 * leg] in extra)}
        crossing.ends[:] = sorted(ends)
    return found


def _closed_for(outlook: Outlook, leg: int, blockage: Blockage | None) -> int:
    """The seconds until a track of this leg's section is open."""
    section, entry = int(outlook.legs.section[leg]), int(outlook.times[2 * leg])
    if blockage is None or section not in blockage.sections:
        return 0
    closures = [
        (r.track, max(r.end, blockage.end) if r in blockage.restrictions else r.end)
        for r in outlook.conditions.restrictions
        if r.blocked and r.section == section and r.start < outlook.times[2 * leg + 1]
    ]
    opens = (
        max((end for closed, end in closures if closed in (None, track)), default=entry)
        for track in range(outlook.legs.section_tracks[section])
    )
    return max(0, min(opens) - entry)


def _turning(outlook: Outlook, run: range, candidates: Iterable[int]) -> list[int]:
    """Of the calls before these legs, the first few where the train can turn, and the run's end."""
    legs = outlook.legs
    index = int(legs.train[run.start])
    calls, found = legs.network.trains[index].calls, []
    for leg in candidates:
        call = calls[leg - legs.first[index]]
        can_turn = legs.network.stations[call.station].turn
        if leg in (run.start, run.stop):
            if can_turn or not _goes_through(outlook, run, leg):
                found.append(leg)
        elif call.stops and can_turn and len(found) < _CHOICES_A_SIDE:
            found.append(leg)
    return found


def _goes_through(outlook: Outlook, run: range, leg: int) -> bool:
    """Whether the run's unit only changes its trip at this end of it, and goes on the same way."""
    own = 2 * leg if leg == run.start else 2 * leg - 1
    tie = outlook.comes_from(own) if leg == run.start else outlook.goes_on_as(own)
    section = outlook.legs.section
    return tie is not None and section[tie.event // 2] != section[own // 2]


def next_crossings(outlook: Outlook, found: Sequence[Crossing]) -> Iterator[tuple[int, int, int]]:
    """Rows of a crossing, the next one of the same unit, and the delay that is lost in between."""
    by_start = {crossing.run.start: index for index, crossing in enumerate(found)}
    scheduled, times = outlook.legs.scheduled, outlook.times
    for index, crossing in enumerate(found):
        run, slack_s = crossing.run, 0
        for _ in range(_TRIPS_FOLLOWED):
            if (tie := outlook.goes_on_as(2 * run.stop - 1)) is None:
                break
            slack_s += int(scheduled[tie.event] - scheduled[2 * run.stop - 1]) - tie.seconds
            run = outlook.run_of(tie.event // 2)
            if run.start in by_start:
                if not outlook.traffic.done[tie.event]:
                    late_s = int(times[tie.event] - scheduled[tie.event])
                    yield index, by_start[run.start], slack_s + late_s
                break
