"""Which of a train's calls each stop time update is about, and what it says of that call."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Final, NamedTuple

from google.transit import gtfs_realtime_pb2 as realtime

from wissel.formats.realtime.message import seconds, text_of
from wissel.formats.realtime.remarks import Oddity, Remarks
from wissel.network.types import Call, Network, Train
from wissel.traffic.evidence import StopReport

MAX_DEVIATION_S: Final = 24 * 3600
"""A time further from the timetable than this is taken for a fault in the feed."""

_MOST_EARLY_S: Final = 600
SKIPPED: Final = realtime.TripUpdate.StopTimeUpdate.SKIPPED
_NO_DATA: Final = realtime.TripUpdate.StopTimeUpdate.NO_DATA
# How unlikely a reading is, as seconds of unexplained delay.
_BACKWARDS: Final = 10**6
_ODD: Final = 10**4
_EARLY_FACTOR: Final = 4
_READINGS_KEPT: Final = 4


class Placed(NamedTuple):
    call: int
    stop: Any
    """The StopTimeUpdate."""


class _Reading(NamedTuple):
    """One way to place the updates so far, as a chain from the last of them back."""

    cost: float
    delay: int
    last: Placed | None
    before: "_Reading | None"


def stop_id_of(stop: Any) -> str:
    return text_of(stop.stop_id or stop.stop_time_properties.assigned_stop_id)


class StopFinder:
    """Places the stop time updates of one snapshot, which was made at `now` in network time."""

    def __init__(self, network: Network, now: int | None, remarks: Remarks) -> None:
        self._network, self._origin, self._now = network, network.origin, now
        self._remarks = remarks
        stations = list(enumerate(network.stations))
        self._stations = {alias: index for index, s in stations for alias in s.aliases}
        self._stations |= {station.id: index for index, station in stations}

    def station(self, stop: Any) -> int | None:
        """The station that an update names, by its own id or that of a platform."""
        return self._stations.get(stop_id_of(stop))

    def follows(self, stops: Sequence[Any], train: Train) -> bool:
        """Whether the train passes, in this order, every known station at which these stop."""
        ahead, last = (call.station for call in train.calls), None
        for stop in stops:
            station = self.station(stop)
            if station not in (None, last) and stop.schedule_relationship != SKIPPED:
                if station not in ahead:
                    return False
                last = station
        return True

    def place(self, stops: Sequence[Any], train: Train, *, own_sequences: bool) -> list[Placed]:
        """Each update with its call. `own_sequences`: their numbers aren't the timetable's.

        Where a train visits a station twice, the reading wins that keeps the updates in running
        order, and in which the delay changes least.
        """
        readings = [_Reading(0, 0, None, None)]
        for stop in stops:
            if options := self._options(stop, train, own_sequences):
                extended = (
                    min((self._extend(r, Placed(call, stop), train) for r in readings), key=_cost)
                    for call in options
                )
                readings = sorted(extended, key=_cost)[:_READINGS_KEPT]
        placed, reading = [], readings[0]
        while reading.last and reading.before:
            placed.append(reading.last)
            reading = reading.before
        return placed[::-1]

    def reports(self, placed: Iterable[Placed], train: Train) -> list[StopReport]:
        """One report for each call.

        Of two updates for one platform the later counts. A platform that is SKIPPED gives way to
        another that is served, since that is how a change of platform is sent.
        """
        by_call: dict[int, list[Any]] = defaultdict(list)
        for call, stop in placed:
            if stop.schedule_relationship == SKIPPED:
                by_call[call] = [s for s in by_call[call] if _platform(s) != _platform(stop)]
            by_call[call].append(stop)
        return [self._report(index, stops, train) for index, stops in by_call.items()]

    def _options(self, stop: Any, train: Train, own_sequences: bool) -> list[int]:
        """The calls that fit; if none does, that is noted. The stop counts above its sequence."""
        stop_id, calls = stop_id_of(stop), train.calls
        numbered = stop.HasField("stop_sequence") and not (own_sequences and stop_id)
        by_sequence = []
        if numbered:
            number = stop.stop_sequence
            by_sequence = [
                index
                for index, call in enumerate(calls)
                if call.stop_sequence == number or call.stop_sequence < number <= call.last_sequence
            ]
        if by_sequence and stop_id in ("", calls[by_sequence[0]].stop_id):
            return by_sequence
        # A code or a platform's id may be in use at two stations. The train's own goes first.
        own = (call.station for call in calls if stop_id and call.stop_id == stop_id)
        station = next(own, self.station(stop))
        visits = [index for index, call in enumerate(calls) if call.station == station]
        if by_sequence and (station is None or by_sequence[0] in visits):
            return by_sequence
        if not visits:
            self._remarks.note(Oddity.UNKNOWN_STOP, train.trip_id)
        elif numbered:
            event = stop.arrival if stop.arrival.time else stop.departure
            # A wrong stop_id would put the train far ahead of where it is.
            if (self._delay(event, calls[visits[0]].arrival) or 0) < -_MOST_EARLY_S:
                self._remarks.note(Oddity.IMPOSSIBLE_TIME, train.trip_id)
                return []
            self._remarks.note(Oddity.WRONG_SEQUENCE, train.trip_id)
        return [index for index in visits if calls[index].stop_id] or visits

    def _extend(self, reading: _Reading, placed: Placed, train: Train) -> _Reading:
        stop, call, last = placed.stop, train.calls[placed.call], reading.last
        arrives, leaves = _is_timed(stop.arrival), _is_timed(stop.departure)
        event, planned = (
            (stop.arrival, call.arrival) if arrives else (stop.departure, call.departure)
        )
        stated = self._delay(event, planned)
        delay = reading.delay if stated is None or abs(stated) > MAX_DEVIATION_S else stated
        cost = reading.cost + abs(delay - reading.delay) + _EARLY_FACTOR * max(0, -delay)
        if event.time and event.delay:
            cost += 2 * abs(delay - event.delay)
        if arrives != leaves and placed.call == (0 if arrives else len(train.calls) - 1):
            cost += _ODD
        if last is None:
            if not event.time and self._now is not None:
                cost += abs(planned + delay - self._now) / 10
        elif placed.call != last.call:
            cost += placed.call - last.call if placed.call > last.call else _BACKWARDS
        elif call.last_sequence < 0 and stop_id_of(stop) == stop_id_of(last.stop):
            cost += _ODD
        return _Reading(cost, delay, placed, reading)

    def _report(self, index: int, stops: list[Any], train: Train) -> StopReport:
        call = train.calls[index]
        served = [stop for stop in stops if stop.schedule_relationship != SKIPPED]
        if not served:
            rows = {_row(stop, call) for stop in stops}
            return StopReport(index, skipped=len(rows) > 1 or None in rows)
        timed = [stop for stop in served if stop.schedule_relationship != _NO_DATA]
        if not timed:
            return StopReport(index, no_data=True)
        arrivals: list[Any] = []
        departures: list[Any] = []
        for stop in timed:
            row = _row(stop, call)
            if row != "last" and not (arrivals and call.last_sequence >= 0):
                events = (stop.arrival, stop.departure) if row else (stop.arrival,)
                arrivals += [event for event in events if _is_timed(event)][:1]
            if row != "first":
                events = (stop.departure, stop.arrival) if row else (stop.departure,)
                departures += [event for event in events if _is_timed(event)][:1]
        arrival = self._delay(arrivals[-1], call.arrival) if arrivals else None
        departure = self._delay(departures[-1], call.departure) if departures else None
        if max(abs(arrival or 0), abs(departure or 0)) > MAX_DEVIATION_S:
            self._remarks.note(Oddity.IMPOSSIBLE_TIME, train.trip_id)
            return StopReport(index)
        return StopReport(index, arrival, departure)

    def _delay(self, event: Any, planned: int) -> int | None:
        """An absolute time wins over a delay, as the specification says."""
        if event.time:
            return seconds(event.time) - self._origin - planned
        return int(event.delay) if event.HasField("delay") else None


def _cost(reading: _Reading) -> float:
    return reading.cost


def _is_timed(event: Any) -> bool:
    return bool(event.time or event.HasField("delay"))


def _platform(stop: Any) -> tuple[str, int]:
    return stop_id_of(stop), stop.stop_sequence


def _row(stop: Any, call: Call) -> str | None:
    """Which row an update is for, if the trip lists the call in several and the update says."""
    if stop.HasField("stop_sequence") and 0 <= call.stop_sequence < call.last_sequence:
        if stop.stop_sequence == call.stop_sequence:
            return "first"
        if call.stop_sequence < stop.stop_sequence <= call.last_sequence:
            return "last"
    return None
