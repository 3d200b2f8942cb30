"""What a disturbance means on a network: its names looked up, its times placed."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from msgspec import Struct, structs

from wissel.clock import DAY_S
from wissel.errors import InputError
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.traffic.dates import ASSUMED_S, OtherDayError, day_start, period
from wissel.traffic.disturbances import Disturbance


class Restriction(Struct, frozen=True):
    """A section that is blocked, or slow, for a period."""

    section: int
    start: int
    end: int
    blocked: bool = False
    track: int | None = None
    """The blocked track; None for all of them."""
    running_s: int = 0
    """The least running time at the restricted speed."""
    extra_s: int = 0
    open_ended: bool = False
    """Whether its end is only assumed."""


class Effect(Struct, frozen=True, kw_only=True):
    """A disturbance in the model's terms."""

    begins: int
    """When it first touches the timetable."""
    trains: tuple[str, ...] = ()
    not_before: tuple[tuple[int, int], ...] = ()
    """Events with their earliest times."""
    longer: tuple[tuple[int, int], ...] = ()
    """Events with the least time since their train's previous event."""
    cancelled: tuple[tuple[int, int], ...] = ()
    """Ranges of legs."""
    restrictions: tuple[Restriction, ...] = ()
    turns: tuple[tuple[int, int, int], ...] = ()
    """New turnarounds: an arrival, its unit's next departure, and the least time between."""

    def at(self, now: int) -> "Effect":
        """The effect as of a step. A blockage without a known end always has an hour to go."""
        if not (self.restrictions and self.restrictions[0].open_ended):
            return self
        rolled = (structs.replace(r, end=max(r.end, now + ASSUMED_S)) for r in self.restrictions)
        return structs.replace(self, restrictions=tuple(rolled))


@contextmanager
def blame(field: str) -> Iterator[None]:
    """Mark a refusal as being about this field."""
    try:
        yield
    except InputError as error:
        error.field = field
        raise


def resolve(
    disturbance: Disturbance, legs: Legs, directory: Directory, near: int, shift: int = 0
) -> Effect:
    """The effect of a disturbance that was reported at `near`.

    `shift` is where the day on which it was reported began, in this network's time.
    """
    if disturbance.kind in ("speed", "blocked"):
        return _on_sections(disturbance, legs, directory, near, shift)
    if disturbance.date:
        return _on_dated_run(disturbance, legs, directory, near)
    return _on_train(disturbance, legs, directory, near)


def _on_dated_run(disturbance: Disturbance, legs: Legs, directory: Directory, near: int) -> Effect:
    """Of the runs that belong to the date, as service day or on the calendar, the nearest."""
    network, date = legs.network, dt.date.fromisoformat(disturbance.date)
    for time in (near, near - DAY_S, near + DAY_S):
        try:
            effect = _on_train(disturbance, legs, directory, time)
        except InputError:
            # Another day has other trains, so only this day's names can be judged.
            if date == network.date and time == near:
                raise
            continue
        run = network.trains[legs.by_key[effect.trains[0]]]
        if run.date == date or 0 <= effect.begins - day_start(date, network) < DAY_S:
            return effect
    if date == network.date:
        raise InputError(f"train {disturbance.train} doesn't run on {date}", field="date")
    raise OtherDayError(network, field="date")


def _on_train(disturbance: Disturbance, legs: Legs, directory: Directory, near: int) -> Effect:
    with blame("train"):
        trains = directory.trains(disturbance.train, near, _known_station(disturbance, directory))
    keys = tuple(legs.network.trains[train].key for train in trains)
    named = _named_trip(legs, trains, disturbance.train) or trains
    if not disturbance.station:
        return _cancellation(legs, named, keys, 2 * int(legs.first[named[0]]))
    with blame("station"):
        station = directory.station(disturbance.station)
        if any(station in legs.station[legs.train_events(train)] for train in named):
            trains = named
        event = event_at(legs, trains, station, near, departure=True)
    planned = int(legs.scheduled[event])
    seconds = round((disturbance.delay_min or 0) * 60)
    if disturbance.kind == "late" or (disturbance.kind == "dwell" and legs.starts[event]):
        return Effect(begins=planned, trains=keys, not_before=((event, planned + seconds),))
    if event % 2:
        raise InputError(f"train {disturbance.train} ends at this station", field="station")
    if disturbance.kind == "cancelled":
        return _cancellation(legs, trains, keys, event)
    event += disturbance.kind == "running"
    longer = int(legs.scheduled[event] - legs.scheduled[event - 1]) + seconds
    return Effect(begins=planned, trains=keys, longer=((event, longer),))


def _known_station(disturbance: Disturbance, directory: Directory) -> int | None:
    """Its station, which tells two trains of one name apart. A wrong one is refused later."""
    try:
        return directory.station(disturbance.station) if disturbance.station else None
    except InputError:
        return None


def _named_trip(legs: Legs, trains: list[int], text: str) -> list[int]:
    """A train may be several trips. A trip id means its own trip, where that will do."""
    trips = legs.network.trains
    return [train for train in trains if trips[train].trip_id == text != trips[train].number]


def event_at(legs: Legs, trains: Sequence[int], station: int, near: int, *, departure: bool) -> int:
    """The departure (or arrival) at a station, else the other; of several, the nearest."""
    events = [e for train in trains for e in legs.train_events(train) if legs.station[e] == station]
    if not events:
        network = legs.network
        first, last = network.trains[trains[0]], network.trains[trains[-1]]
        origin, end = (network.stations[c.station].name for c in (first.calls[0], last.calls[-1]))
        raise InputError(
            f"train {first.number} doesn't pass {network.stations[station].name}: "
            f"it runs from {origin} to {end}"
        )
    return min(events, key=lambda e: (e % 2 == departure, abs(int(legs.scheduled[e]) - near)))


def _cancellation(legs: Legs, trains: list[int], keys: tuple[str, ...], event: int) -> Effect:
    leg = event // 2
    train = int(legs.train[leg])
    later = [(int(legs.first[t]), int(legs.first[t + 1])) for t in trains[trains.index(train) :]]
    later[0] = (leg, later[0][1])
    return Effect(begins=int(legs.scheduled[event]), trains=keys, cancelled=tuple(later))


def _on_sections(
    disturbance: Disturbance, legs: Legs, directory: Directory, near: int, shift: int
) -> Effect:
    start, end = period(disturbance, legs.network, near, shift)
    with blame("from"):
        station = directory.station(disturbance.from_)
    with blame("to"):
        route = directory.sections_between(station, directory.station(disturbance.to))
    most = int(legs.section_tracks[route].max())
    if disturbance.track is not None and disturbance.track > most:
        raise InputError(f"there is no track {disturbance.track}, only {most}", field="track")
    restrictions = []
    for index in route:
        section = legs.network.sections[index]
        forward = section.a == station
        station = section.b if forward else section.a
        if disturbance.kind == "blocked":
            track = _track(disturbance.track, section.tracks, forward=forward)
            closed = Restriction(index, start, end, True, track, open_ended=not disturbance.end)
            restrictions.append(closed)
        elif disturbance.speed_kmh is None:
            extra_s = math.ceil((disturbance.delay_min or 0) * 60 / len(route))
            restrictions.append(Restriction(index, start, end, extra_s=extra_s))
        elif section.length_m is None:
            raise InputError("the feed has no distances: give delay_min", field="speed_kmh")
        else:
            running_s = math.ceil(section.length_m * 3.6 / disturbance.speed_kmh)
            restrictions.append(Restriction(index, start, end, running_s=running_s))
    return Effect(begins=start, restrictions=tuple(restrictions))


def _track(number: int | None, tracks: int, *, forward: bool) -> int | None:
    """Users count tracks from 1, odd ones running from `from` to `to`."""
    if number is None or tracks == 1:
        return None
    track = (number - 1) ^ (not forward)
    if track < tracks:
        return track
    return tracks - 1 if number == tracks else track % 2
