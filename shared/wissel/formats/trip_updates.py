"""GTFS-Realtime TripUpdates, read as evidence on where trains are."""

from collections import defaultdict
from typing import Any, Final, NamedTuple

from google.transit import gtfs_realtime_pb2 as realtime
from msgspec import Struct, structs

from wissel.clock import DAY_S
from wissel.formats.realtime.added import AddedTrains
from wissel.formats.realtime.limits import MAX_SNAPSHOT_BYTES, check_size
from wissel.formats.realtime.message import Message, is_trip_updates, read_message, text_of
from wissel.formats.realtime.remarks import Oddity, Remarks
from wissel.formats.realtime.stops import MAX_DEVIATION_S, StopFinder
from wissel.formats.realtime.trips import TripFinder, start_time
from wissel.network.types import Network, Train
from wissel.operation.inputs import Sighted
from wissel.traffic.evidence import StopReport, weigh_reports
from wissel.traffic.sightings import Sighting, coverage

__all__ = [
    "MAX_SNAPSHOT_BYTES",
    "TripUpdates",
    "check_size",
    "is_trip_updates",
    "read_trip_updates",
]

MAX_UPDATES_OF_A_TRAIN: Final = 4_000
"""Twice the calls that a trip may have. Further ones are left out."""

_TRIP = realtime.TripDescriptor
_CANCELLED: Final = (_TRIP.CANCELED, _TRIP.DELETED)
_RESTATED: Final = (_TRIP.ADDED, _TRIP.NEW, _TRIP.REPLACEMENT)


class TripUpdates(Struct, frozen=True):
    """A snapshot in a network's terms."""

    timestamp: int | None
    """When the snapshot was made, as a POSIX time."""
    sightings: list[Sighting]
    unknown_trips: int
    """Trips that are left out, because they are unknown or can't be added."""
    unknown_stops: int
    """Updates of known trips for a stop that they don't have, or with an impossible time."""
    warnings: list[str]
    differential: bool
    deleted: list[str]
    """The keys of the trains that a differential snapshot ceases to list."""

    def as_input(self) -> Sighted:
        sightings, deleted = tuple(self.sightings), tuple(self.deleted)
        if self.differential:
            return Sighted(self.timestamp, sightings, "differential", deleted)
        return Sighted(self.timestamp, sightings, "full")


class _Entity(NamedTuple):
    """A TripUpdate with its train, as `Train.as_trips` gives that under the update's trip id."""

    update: Any
    trip: Train
    whole_journey: bool = False
    """Whether the train calls only where the update says."""


def read_trip_updates(data: bytes, network: Network, now: int | None = None) -> TripUpdates:
    """What a snapshot shows at `now` (network time), or at its own time if that is earlier."""
    return _Reader(read_message(data), network, now).read()


class _Reader:
    def __init__(self, message: Message, network: Network, now: int | None) -> None:
        self._message, self._network, self._remarks = message, network, Remarks()
        taken = None if message.timestamp is None else message.timestamp - network.origin
        self._now = min((time for time in (now, taken) if time is not None), default=None)
        made = now if taken is None else taken
        self._trips = TripFinder(network, message.updates, made, self._remarks)
        self._stops = StopFinder(network, made, self._remarks)
        self._added = AddedTrains(network, self._trips, self._stops, self._remarks)
        self._trains = {train.key: train for train in network.trains}

    def read(self) -> TripUpdates:
        message, remarks = self._message, self._remarks
        for key in message.unknown_keys:
            remarks.note(Oddity.UNKNOWN_KEY, key)
        by_train = defaultdict(list)
        for update in sorted(_without_repeats(message.updates), key=lambda one: one.timestamp):
            if entity := self._entity(update):
                by_train[entity.trip.key].append(entity)
        sightings = {s.train: s for group in by_train.values() for s in self._sightings(group)}
        deleted = [t.key for t in map(self._trips.find, message.deleted) if t]
        return TripUpdates(
            timestamp=message.timestamp,
            sightings=[s for key, s in sightings.items() if key not in self._added.superseded],
            unknown_trips=remarks.lost_trips,
            unknown_stops=remarks.lost_stops,
            warnings=remarks.sentences() + self._absences(sightings),
            differential=message.differential,
            deleted=deleted + self._added.superseded,
        )

    def _entity(self, update: Any) -> _Entity | None:
        """The train that an update is about. It may be a new one."""
        kind, start = update.trip.schedule_relationship, start_time(update.trip)
        runs = self._trips.timetabled.get(text_of(update.trip.trip_id), [])
        whole_journey = kind == _TRIP.REPLACEMENT
        if kind == _TRIP.DUPLICATED:
            train = self._added.duplicate(update, update.trip_properties)
        elif kind not in (_TRIP.ADDED, _TRIP.NEW):
            train = self._trips.find(update)
        elif not runs or start is None:
            train, whole_journey = self._added.from_stops(update), True
        elif any((self._trips.start_of(run) - start) % DAY_S == 0 for run in runs):
            train = self._trips.find(update)
        else:
            # Before the specification had DUPLICATED, this was the way to say it.
            train = self._added.duplicate(update, update.trip)
        if train is None:
            return None
        return _Entity(update, train, whole_journey and len(update.stop_time_update) > 0)

    def _sightings(self, entities: list[_Entity]) -> list[Sighting]:
        """From all that is said of one train, oldest first. A diversion gives a second train."""
        train = self._trains.get(entities[0].trip.key, entities[0].trip)
        latest = {entity.trip.trip_id: entity for entity in entities}
        if len(latest) < len(entities):
            self._remarks.note(Oddity.SEVERAL_ENTITIES, train.trip_id)
        running = [entity for entity in entities if not _cancels(entity)]
        # A trip that is cancelled and added again is replaced.
        again = [e for e in running if e.update.trip.schedule_relationship in _RESTATED]
        if len(running) < len(entities) and again and again[-1].update.stop_time_update:
            running = [again[-1]._replace(whole_journey=True)]
        elif all(map(_cancels, latest.values())):
            whole = _cover_the_train(list(latest.values()))
            if not whole:
                self._remarks.note(Oddity.PART_CANCELLED, entities[-1].trip.trip_id)
            return [self._with_train(Sighting(train.key, cancelled=whole), train)]
        journey = next((e for e in reversed(running) if e.whole_journey), None)
        if journey and not self._stops.follows(journey.update.stop_time_update, train):
            diverted = None if train.added else self._added.from_stops(journey.update, train)
            if diverted:
                instead = self._sighting([journey._replace(trip=diverted)], diverted)
                return [Sighting(train.key, cancelled=True), instead]
        return [self._sighting(running, train)]

    def _sighting(self, entities: list[_Entity], train: Train) -> Sighting:
        placed, delay, room = [], None, MAX_UPDATES_OF_A_TRAIN
        for update, trip, whole_journey in entities:
            stops = update.stop_time_update
            placed += self._stops.place(stops[:room], trip, own_sequences=whole_journey)
            for _ in range(room, len(stops)):
                self._remarks.note(Oddity.UNKNOWN_STOP, trip.trip_id)
            room = max(0, room - len(stops))
            if update.HasField("delay"):
                if abs(update.delay) <= MAX_DEVIATION_S:
                    delay = update.delay
                else:
                    self._remarks.note(Oddity.IMPOSSIBLE_TIME, trip.trip_id)
        reports = self._stops.reports(placed, train)
        if reports and _cover_the_train([entity for entity in entities if entity.whole_journey]):
            reports += self._unlisted(reports, train)
        return self._with_train(weigh_reports(train, reports, delay, self._now), train)

    def _unlisted(self, reports: list[StopReport], train: Train) -> list[StopReport]:
        """The stops that a whole journey leaves out, as skipped ones.

        Some producers drop the stops that lie behind a train. That is taken to be so for an added
        train, and where a single stop is left.
        """
        listed = {report.call for report in reports}
        since = min(listed) if train.added or len(listed) == 1 else 0
        return [
            StopReport(index, skipped=True)
            for index, call in enumerate(train.calls)
            if index >= since and call.stops and index not in listed
        ]

    def _with_train(self, sighting: Sighting, train: Train) -> Sighting:
        return structs.replace(sighting, added=train) if train.key in self._added.new else sighting

    def _absences(self, sightings: dict[str, Sighting]) -> list[str]:
        if self._now is None or self._message.differential:
            return []
        running, missing = coverage(self._network, self._now, sightings)
        verb = "is" if missing == 1 else "are"
        sentence = f"{missing} of {running} running trains {verb} not in the snapshot"
        return [f"{sentence} and {verb} taken to be on time"] if missing else []


def _without_repeats(updates: list[Any]) -> list[Any]:
    """Producers may send a duplicated trip a second time as ADDED, for older consumers."""
    copies = [one for one in updates if one.trip.schedule_relationship == _TRIP.DUPLICATED]
    ids = {id_ for one in copies for id_ in (one.trip.trip_id, one.trip_properties.trip_id)}
    return [
        update
        for update in updates
        if update.trip.schedule_relationship != _TRIP.ADDED or update.trip.trip_id not in ids
    ]


def _cancels(entity: _Entity) -> bool:
    return entity.update.trip.schedule_relationship in _CANCELLED


def _cover_the_train(entities: list[_Entity]) -> bool:
    """Whether their trips have both its ends. A feed may list a part of a train as a trip."""
    return all(any(e.trip.calls[end].stop_sequence >= 0 for e in entities) for end in (0, -1))
