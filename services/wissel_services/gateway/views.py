"""A network and a bulletin in the shape that the console draws. Nothing else depends on it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, Final

import msgspec
import numpy as np
from msgspec import structs

from wissel.advice.changes import train_name
from wissel.advice.forecast import Forecast
from wissel.arrays import Flags, Ints
from wissel.measures.published import Measure
from wissel.network.legs import Legs, events_of
from wissel.network.room import visits
from wissel.network.types import Network, Section, Station
from wissel.operation.bulletin import Bulletin
from wissel.traffic.disturbances import KINDS

PUNCTUAL_S: Final = 180
"""An arrival that is less late than this counts as punctual."""


def network_view(network: Network) -> dict[str, Any]:
    """What stays the same all day. A station's `stops` decides whose label comes first."""
    stops = Counter(call.station for train in network.trains for call in train.calls if call.stops)
    return {
        "areas": network.areas,
        "stations": [
            _station(station) | {"stops": stops[index]}
            for index, station in enumerate(network.stations)
        ],
        "room": network.room,
        "sections": [_section(section) for section in network.sections],
        "columns": {kind: [*needed, *allowed] for kind, (needed, allowed) in KINDS.items()},
    }


def _station(station: Station) -> dict[str, Any]:
    names = ("id", "name", "lat", "lon", "tracks", "source")
    return {name: getattr(station, name) for name in names}


def _section(section: Section) -> dict[str, Any]:
    """The page draws a line from station to station, so it needs only the bends in between."""
    return {
        "a": section.a,
        "b": section.b,
        "area": section.area,
        "tracks": section.tracks,
        "length_m": section.length_m,
        "bends": section.shape[1:-1],
    }


def plan_view(legs: Legs, bulletin: Bulletin) -> dict[str, Any]:
    forecast, origin = bulletin.forecast, legs.network.origin
    summary = bulletin.summary()
    del summary["advice"]
    return summary | {
        "now": bulletin.now,
        "until": bulletin.until,
        "instructions": msgspec.to_builtins(bulletin.instructions),
        "expired": msgspec.to_builtins(bulletin.expired),
        "measures": [_measure(legs, forecast, measure) for measure in bulletin.measures],
        "rejected_lines": [
            {"id": decision.id, "cause": decision.measures.cause, "name": decision.measures.line}
            for decision in bulletin.decisions
            if decision.measures and decision.verdict == "reject"
        ],
        "stays": _stays(legs, forecast, bulletin.now),
        "lapsed": bulletin.lapsed,
        "restrictions": bulletin.restrictions,
        "round_costs": bulletin.round_costs,
        "history": [(p.time - origin, p.delay_s, p.unadvised_delay_s) for p in bulletin.history],
        "punctuality": _punctuality(legs, forecast),
        "runs": [*_running(legs, forecast), *_cancelled(legs, forecast)],
    }


def _running(legs: Legs, forecast: Forecast) -> Iterator[dict[str, Any]]:
    """Delays, mostly zero, pack far better than times."""
    scheduled = legs.scheduled[forecast.events]
    for part in _stretches(legs, forecast.events):
        yield _run(legs, forecast.events[part]) | {
            "delays": (forecast.times[part] - scheduled[part]).tolist(),
            "unadvised": (forecast.unadvised[part] - scheduled[part]).tolist(),
        }


def _cancelled(legs: Legs, forecast: Forecast) -> Iterator[dict[str, Any]]:
    events = events_of(forecast.cancelled)
    for part in _stretches(legs, events):
        yield _run(legs, events[part]) | {"cancelled": True}


def _stretches(legs: Legs, events: Ints) -> Iterator[slice]:
    """The unbroken series of one train's events."""
    starts = np.flatnonzero(legs.starts[events] | (np.diff(events, prepend=-2) != 1)).tolist()
    return map(slice, starts, [*starts[1:], len(events)])


def _run(legs: Legs, events: Ints) -> dict[str, Any]:
    train = legs.network.trains[legs.train[events[0] // 2]]
    return {
        "key": train.key,
        "trip_id": train.trip_id,
        "number": train.number,
        "name": train_name(train),
        "ends": (train.calls[0].station, train.calls[-1].station),
        "stations": legs.station[events].tolist(),
        "gaps": np.diff(legs.scheduled[events], prepend=0).tolist(),
    }


def _measure(legs: Legs, forecast: Forecast, measure: Measure) -> dict[str, Any]:
    """A measure with the timetable's `times` along its route, and the times of its `turn`.

    The plan doesn't have a turn that is only proposed, so that has the timetable's times too.
    """
    cut = _events_along(legs, measure.train_key, measure.route)
    times, turn = legs.scheduled[cut].tolist(), None
    if cut and measure.takes_over_key:
        arrival = cut[0] - 1
        onward = _events_along(legs, measure.takes_over_key, measure.route[:1])
        ends = np.array([arrival, *onward])
        turn = legs.scheduled[ends]
        if measure.status == "accepted":
            position = _positions(forecast, ends)
            turn = np.where(position >= 0, forecast.times[position], turn)
        turn = np.maximum.accumulate(turn).tolist() if onward else None
    stations = legs.station[cut].tolist()
    return structs.asdict(measure) | {"stations": stations, "times": times, "turn": turn}


def _events_along(legs: Legs, key: str, route: tuple[str, ...]) -> list[int]:
    """A train's events from leaving the first of these stations to reaching the last."""
    index, stations = legs.by_key[key], legs.network.stations
    calls = tuple(stations[call.station].id for call in legs.network.trains[index].calls)
    for call in range(len(calls) - 1):
        if calls[call : call + len(route)] == route:
            first = 2 * (int(legs.first[index]) + call)
            return list(range(first, first + max(1, 2 * (len(route) - 1))))
    return []


def _stays(legs: Legs, forecast: Forecast, now: int) -> dict[str, list[int]]:
    """Each stay at a station that isn't over, by the positions of its events in the forecast.

    A position counts through the events of all runs. It is -1 for an arrival that is long past,
    or a departure beyond the horizon. `enter` has the steps from one position to the next, and
    `leave` the step from entering: both are mostly small, and pack well.
    """
    running = np.ones(legs.count, np.bool_)
    running[forecast.cancelled] = False
    turns = np.array(forecast.turns, np.int64).reshape(-1, 2)
    rows = visits(legs, running, np.concatenate([legs.turnarounds[:, :2], turns]))
    rows = _positions(forecast, rows)
    rows = rows[(rows >= 0).any(axis=1)]
    enter, leave = rows[(rows[:, 1] < 0) | (forecast.times[rows[:, 1]] >= now)].T
    return {"enter": np.diff(enter, prepend=0).tolist(), "leave": (leave - enter).tolist()}


def _positions(forecast: Forecast, events: Ints) -> Ints:
    """Where these events are among the forecast's, or -1."""
    return np.where(np.isin(events, forecast.events), np.searchsorted(forecast.events, events), -1)


def _punctuality(legs: Legs, forecast: Forecast) -> dict[str, int]:
    """Of the arrivals in the horizon at which a train stops."""
    counted = forecast.in_horizon & (forecast.events % 2 == 1) & _stops(legs, forecast.events)
    limit = legs.scheduled[forecast.events[counted]] + PUNCTUAL_S
    return {
        "within_s": PUNCTUAL_S,
        "arrivals": len(limit),
        "advised": int((forecast.times[counted] < limit).sum()),
        "unadvised": int((forecast.unadvised[counted] < limit).sum()),
    }


def _stops(legs: Legs, events: Ints) -> Flags:
    trains = legs.network.trains
    calls = zip(legs.train[events // 2].tolist(), legs.call(events).tolist(), strict=True)
    return np.array([trains[train].calls[call].stops for train, call in calls], dtype=np.bool_)
