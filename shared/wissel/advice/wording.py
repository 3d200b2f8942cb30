"""The sentences of an instruction."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from wissel.advice.changes import train_name
from wissel.advice.moves import LEAST_WAIT_S, TRACK_KINDS, Move
from wissel.clock import DAY_S, format_clock
from wissel.network.legs import Legs
from wissel.network.types import Train


def clock(time: int) -> str:
    return format_clock(time % DAY_S, seconds=False)


def listing(items: Iterable[str]) -> str:
    """Such as `a, b and c`, without repeats."""
    *most, last = dict.fromkeys(items)
    return f"{', '.join(most)} and {last}" if most else last


def is_hold(moves: Sequence[Move]) -> bool:
    """Whether these moves of one train keep it standing."""
    lost_s = -sum(move.second_gains_s for move in moves if move.kind == "order")
    waits = ("entry", "connection", "restriction", "room")
    return lost_s >= LEAST_WAIT_S or any(move.kind in waits for move in moves)


class Wording:
    """Writes instructions with the names of one network. Events are numbered as in `Legs`."""

    def __init__(self, legs: Legs) -> None:
        self._legs = legs
        self._names = {station.id: station.name for station in legs.network.stations}

    def for_train(self, event: int, time: int, moves: Sequence[Move]) -> str:
        """All that is asked of one train at one place, which it leaves or enters at this time."""
        train, station = train_name(self._train_at(event)), self._station(event)
        if is_hold(moves):
            verb = "Keep holding" if any(move.under_way for move in moves) else "Hold"
            place = f"{'outside' if event % 2 else 'at'} {station}"
            said = [f"{verb} {train} {place} until {clock(time)}, {self._reasons(moves)}."]
        else:
            said = self._passes(event, time, [move for move in moves if move.kind == "order"])
        for move in (move for move in moves if move.kind in TRACK_KINDS):
            said.append(f"Run {'it' if is_hold(moves) else train} {self._other_track(move)}.")
        if feeders := self._firsts(moves, "no_connection"):
            leaves = "it go" if said else f"{train} leave {station} at {clock(time)}"
            said.append(f"Let {leaves} without the connection from {feeders}.")
        return " ".join(said)

    def for_order(self, departures: Sequence[tuple[int, int]], moves: Sequence[Move]) -> str:
        """A departure order. `departures` has each train's event and time, the first first."""
        event = departures[0][0]
        turns = ", ".join(self._turns(departures, moves))
        way = f"{self._station(event)} towards {self._station(event + 1)}"
        said = [f"From {way}, send trains in this order: {turns}."]
        for kind, why in (("room", "room at"), ("restriction", "the restriction to end towards")):
            if waiting := [move for move in moves if move.kind == kind]:
                ahead = self._names[waiting[0].route[1]]
                said.append(f"Hold {self._seconds(waiting)} for {why} {ahead}.")
        for key in dict.fromkeys(move.second_key for move in moves):
            own = [m for m in moves if m.second_key == key]
            if told := [m for m in own if m.kind in ("entry", "connection")]:
                said.append(f"{self._number(key)} waits {self._reasons(told)}.")
            if feeders := self._firsts(own, "no_connection"):
                said.append(f"{self._number(key)} goes without the connection from {feeders}.")
        diverted = [move for move in moves if move.kind in TRACK_KINDS]
        for way in dict.fromkeys(map(self._other_track, diverted)):
            own = [move for move in diverted if self._other_track(move) == way]
            is_all = len(own) == len(departures) > 2
            said.append(f"Run {'them all' if is_all else self._seconds(own)} {way}.")
        return " ".join(said)

    def _turns(self, departures: Sequence[tuple[int, int]], moves: Sequence[Move]) -> Iterator[str]:
        """Each departure, with the oncoming trains that come in between it and the one before."""
        oncoming = [move for move in moves if move.kind == "order" and move.oncoming]
        named: set[str] = set()
        for event, time in departures:
            train = self._train_at(event)
            new = [m for m in oncoming if m.second_key == train.key and m.first_key not in named]
            named.update(move.first_key for move in new)
            after = f" (after the oncoming {self._firsts(new, 'order')})" if new else ""
            yield f"{train.number} at {clock(time)}{after}"

    def _reasons(self, moves: Sequence[Move]) -> str:
        reasons = []
        if following := self._firsts([move for move in moves if not move.oncoming], "order"):
            reasons.append(following)
        if oncoming := self._firsts([move for move in moves if move.oncoming], "order"):
            reasons.append(f"the oncoming {oncoming}")
        if feeders := self._firsts(moves, "connection"):
            reasons.append(f"the connection from {feeders}")
        entries = [move for move in moves if move.kind == "entry"]
        for move in moves:
            if move.kind == "restriction":
                reasons.append(f"the restriction towards {self._names[move.route[1]]} to end")
            elif move.kind == "room" and not entries:
                reasons.append(f"room at {self._names[move.route[1]]}")
        if entries:
            station = self._names[entries[0].route[0]]
            reasons.append(
                f"room at {station}, which goes to {self._firsts(entries, 'entry')} first"
            )
        return "for " + ", and for ".join(reasons)

    def _passes(self, event: int, time: int, moves: Sequence[Move]) -> list[str]:
        """For trains that go first without keeping this one waiting."""
        train, said = train_name(self._train_at(event)), []
        late_min = round((time - int(self._legs.scheduled[event])) / 60)
        late = f", which is {late_min} min late" if late_min > 0 else ""
        if following := self._firsts([move for move in moves if not move.oncoming], "order"):
            way = f"{self._station(event)} towards {self._station(event + 1)}"
            said.append(f"Let {following} leave {way} before {train}{late}.")
        for move in (move for move in moves if move.oncoming):
            way = f"from {self._names[move.route[0]]} to {self._names[move.route[-1]]}"
            other = "it" if said else f"the oncoming {train}{late}"
            said.append(f"Let {self._number(move.first_key)} run {way} before {other}.")
        return said

    def _other_track(self, move: Move) -> str:
        start, end = self._names[move.route[0]], self._names[move.route[-1]]
        track = "the wrong track" if move.oncoming else "the parallel track"
        if (count := self._track_counts[frozenset(move.route[:2])]) > (2 if move.oncoming else 4):
            track += f" ({move.track // 2 * 2 + 1 + move.oncoming} of {count})"
        why = ", past the blockage" if move.kind == "wrong_track" else ""
        if move.first_key:
            reasons = {"second": "pass {}", "first": "let {} pass", "": "keep clear of {}"}
            why = ", to " + reasons[move.passing].format(self._number(move.first_key))
        return f"on {track} from {start} to {end}{why}"

    @cached_property
    def _track_counts(self) -> dict[frozenset[str], int]:
        stations, sections = self._legs.network.stations, self._legs.network.sections
        return {frozenset((stations[s.a].id, stations[s.b].id)): s.tracks for s in sections}

    def _firsts(self, moves: Sequence[Move], kind: str) -> str:
        numbers = [self._number(move.first_key) for move in moves if move.kind == kind]
        return listing(numbers) if numbers else ""

    def _seconds(self, moves: Sequence[Move]) -> str:
        return listing(self._number(move.second_key) for move in moves)

    def _number(self, key: str) -> str:
        return self._legs.network.trains[self._legs.by_key[key]].number

    def _train_at(self, event: int) -> Train:
        return self._legs.network.trains[int(self._legs.train[event // 2])]

    def _station(self, event: int) -> str:
        return self._legs.network.stations[int(self._legs.station[event])].name


def gains_and_losses(minutes: Iterable[tuple[str, float]]) -> str:
    """Such as `6025 loses 4 min; 3524 gains 6 min.`, from each train's number and gain."""
    said = [
        f"{number} {'gains' if gain > 0 else 'loses'} {round(abs(gain))} min"
        for number, gain in minutes
        if round(gain)
    ]
    return "; ".join(said) + "." if said else ""
