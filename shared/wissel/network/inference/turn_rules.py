"""Turnarounds by the names of their trains, inferred or from a table, made into links."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from wissel.network.inference.links import NAMED_S
from wissel.network.names import NameIndex
from wissel.network.timetable import TurnRule
from wissel.network.types import Link, Network


def add_turnarounds(
    network: Network, inferred: Sequence[TurnRule], table: Sequence[TurnRule]
) -> tuple[Network, list[str]]:
    """The network with these turnarounds, and a warning for each row of the table without effect.

    At a station that the table names, its rows replace the inferred ones. A row also replaces
    what the feed says of its two trains.
    """
    ruled, guessed = {rule.station for rule in table}, {rule[:3] for rule in inferred}
    ends = _Ends(network)
    links: list[Link] = []
    warnings = []
    for rule in table:
        if rule.train:
            # A row that says "timetable" may have been edited since it was written.
            found = ends.join(rule if rule[:3] in guessed else rule._replace(source="table"))
            links += found
            if not found:
                warnings.append(
                    f"{rule.place} is not used: on this day, no train {rule.train} ends at "
                    f"{rule.station} before a train {rule.next_train} starts there"
                )
    links += [link for rule in inferred if rule.station not in ruled for link in ends.join(rule)]
    arrivals = {(link.from_train, link.from_call) for link in links if link.source == "table"}
    departures = {(link.to_train, link.to_call) for link in links if link.source == "table"}
    links += [
        link
        for link in network.links
        if link.kind == "connection"
        or (
            (link.from_train, link.from_call) not in arrivals
            and (link.to_train, link.to_call) not in departures
        )
    ]
    links.sort(key=lambda link: (link.from_train, link.from_call, link.to_train, link.to_call))
    return replace(network, links=tuple(links)), warnings


class _Ends:
    """The trains that end or start at each station, by name."""

    def __init__(self, network: Network) -> None:
        self._trains = network.trains
        self._at: dict[tuple[str, int], list[int]] = defaultdict(list)
        self._numbered: dict[tuple[str, int, str], list[int]] = defaultdict(list)
        for index, train in enumerate(network.trains):
            for end in (0, -1):
                station = network.stations[train.calls[end].station].id
                self._at[station, end].append(index)
                self._numbered[station, end, train.number].append(index)
        self._names: dict[tuple[str, int], NameIndex] = {}

    def join(self, rule: TurnRule) -> list[Link]:
        """A link for each day on which both of a rule's trains run."""
        trains, links = self._trains, []
        departures = self._find(rule.station, 0, rule.next_train)
        for first in self._find(rule.station, -1, rule.train):
            calls = trains[first].calls
            for second in departures:
                wait = trains[second].calls[0].departure - calls[-1].arrival
                if first != second and 0 <= wait <= NAMED_S:
                    link = Link("turnaround", first, len(calls) - 1, second, 0, source=rule.source)
                    links.append(link)
                    break
        return links

    def _find(self, station: str, end: int, name: str) -> list[int]:
        if found := self._numbered.get((station, end, name)):
            return found
        if (station, end) not in self._names:
            here = [(index, self._trains[index]) for index in self._at[station, end]]
            trips = [(index, trip) for index, train in here for trip in train.as_trips()]
            self._names[station, end] = NameIndex(
                ((name, index) for index, trip in trips for name in (trip.trip_id, trip.number)),
                ((f"{train.kind} {train.number}", index) for index, train in here),
            )
        return self._names[station, end].find(name)
