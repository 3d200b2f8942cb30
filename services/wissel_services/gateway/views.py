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
from wissel.network.legs import Legs, events_of
from wissel.network.types import Network, Section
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
            {"id": s.id, "name": s.name, "lat": s.lat, "lon": s.lon, "stops": stops[index]}
            for index, s in enumerate(network.stations)
        ],
        "sections": [_section(section) for section in network.sections],
        "columns": {kind: [*needed, *allowed] for kind, (needed, allowed) in KINDS.items()},
    }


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
    return bulletin.summary() | {
        "now": bulletin.now,
        "until": bulletin.until,
        "advice": [structs.asdict(line) for line in bulletin.advice],
        "instructions": msgspec.to_builtins(bulletin.instructions),
        "expired": msgspec.to_builtins(bulletin.expired),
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
