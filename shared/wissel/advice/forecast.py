"""A plan's times in the network's terms, and the new timetable made from them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Final, NamedTuple

import numpy as np
from msgspec import Struct

from wissel.arrays import Flags, Ints
from wissel.clock import format_clock
from wissel.model.build import Model
from wissel.network.legs import Legs
from wissel.network.types import Call, day_origin
from wissel.traffic.sightings import Moment
from wissel.traffic.state import Traffic

RECENT_S: Final = 30 * 60
TIMETABLE_COLUMNS: Final = (
    "train",
    "station",
    "planned_arrival",
    "planned_departure",
    "arrival",
    "departure",
    "number",
    "station_name",
    "date",
    "arrival_delay_min",
    "departure_delay_min",
)


class Forecast(Struct, frozen=True, kw_only=True, eq=False):
    """The events of the horizon, with the recent past before them and a departure after."""

    events: Ints
    """Ascending, numbered as in Legs."""
    times: Ints
    unadvised: Ints
    """The times if every order that can still change stayed as in the timetable."""
    in_horizon: Flags
    cancelled: Ints
    """The legs that won't run, of trains planned to be under way around now."""
    skipped: tuple[int, ...] = ()
    """Their departures from the calls that they pass without stopping."""
    turns: tuple[tuple[int, int], ...] = ()
    """An arrival and its unit's next departure, wherever that isn't as in the timetable."""
    diverted: tuple[tuple[int, int], ...] = ()
    """Each leg of `events` that isn't on the timetable's track, with the track that it takes."""

    def tracks(self, legs: Legs) -> Ints:
        """For every leg of the network, its track."""
        track = legs.track.copy()
        for leg, taken in self.diverted:
            track[leg] = taken
        return track


def forecast(legs: Legs, traffic: Traffic, model: Model, times: Ints, unadvised: Ints) -> Forecast:
    """`times` and `unadvised` are two plans' times for the model's problem."""
    planned = model.events
    in_horizon = np.zeros(2 * legs.count, dtype=np.bool_)
    in_horizon[planned] = True
    shown = in_horizon | (traffic.done & (traffic.times > traffic.now - RECENT_S))
    before = planned[~legs.starts[planned]] - 1
    shown[before[~model.cancelled[before // 2]]] = True
    after = planned[planned + 1 < len(shown)] + 1
    after = after[~legs.starts[after] & ~in_horizon[after] & ~model.cancelled[after // 2]]
    shown[after] = True
    events = np.flatnonzero(shown)

    def spread(plan_times: Ints) -> Ints:
        full = model.unhindered.copy()
        full[planned] = plan_times[: len(planned)]
        full[after] = np.maximum(full[after], full[after - 1] + legs.process[after])
        return full[events]

    first, last = legs.scheduled[2 * legs.first[:-1]], legs.scheduled[2 * legs.first[1:] - 1]
    around = (first < traffic.planned_until) & (last > traffic.now - RECENT_S)
    around[legs.train[events // 2]] = True
    diverted = np.flatnonzero((model.track != legs.track) & (shown[0::2] | shown[1::2]))
    return Forecast(
        events=events,
        times=spread(times),
        unadvised=spread(unadvised),
        in_horizon=in_horizon[events],
        cancelled=np.flatnonzero(model.cancelled & around[legs.train]),
        skipped=tuple(np.flatnonzero(traffic.skipped & np.repeat(around[legs.train], 2)).tolist()),
        turns=tuple((arrival, departure) for arrival, departure in model.turns.tolist()),
        diverted=tuple(zip(diverted.tolist(), model.track[diverted].tolist(), strict=True)),
    )


def moments(legs: Legs, forecast: Forecast) -> dict[int, list[Moment]]:
    """For each train, both times of each call that has an event in the horizon.

    Calls that are skipped or cancelled have none. Where a train ends early it only arrives,
    and where it starts late it only leaves.
    """
    calls, trains = legs.call(forecast.events), legs.train[forecast.events // 2]
    places = (forecast.events + 1) // 2 + trains
    wanted = np.isin(places, places[forecast.in_horizon])
    wanted &= ~np.isin((forecast.events + 1) // 2 * 2, forecast.skipped)
    rows = np.column_stack([trains, calls, forecast.events % 2, forecast.times])[wanted]
    by_train = defaultdict(list)
    for train, call, arrival, time in rows.tolist():
        by_train[train].append(Moment(call, not arrival, time))
    return dict(by_train)


class TimedCall(NamedTuple):
    """One of the feed's calls with its new times. None where the train starts or ends."""

    train: int
    call: Call
    arrival: int | None
    departure: int | None


def timed_calls(legs: Legs, forecast: Forecast) -> Iterator[TimedCall]:
    """The feed's calls in the horizon, train by train."""
    for index, timed in moments(legs, forecast).items():
        times = {(moment.call, moment.departure): moment.time for moment in timed}
        for number in sorted({moment.call for moment in timed}):
            if (call := legs.network.trains[index].calls[number]).stop_id:
                yield TimedCall(index, call, times.get((number, False)), times.get((number, True)))


def timetable_rows(legs: Legs, forecast: Forecast) -> Iterator[tuple[Any, ...]]:
    """A row for each of the feed's calls in the horizon, timed from its own service day."""
    network = legs.network
    for index, call, arrival, departure in timed_calls(legs, forecast):
        train, station = network.trains[index], network.stations[call.station]
        shift = network.origin - day_origin(train.date, network.timezone)
        arrival = call.arrival if arrival is None else arrival
        departure = max(arrival, call.departure) if departure is None else departure
        clocks = (call.arrival, call.departure, arrival, departure)
        yield (
            train.trip_id,
            station.id,
            *(format_clock(time + shift) for time in clocks),
            train.number,
            station.name,
            train.date.isoformat(),
            round((arrival - call.arrival) / 60, 2),
            round((departure - call.departure) / 60, 2),
        )
