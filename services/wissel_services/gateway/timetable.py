"""Each train's planned and new times, as `GET /api/v1/timetable` gives them."""

from collections import defaultdict
from typing import Any

import numpy as np

from wissel.advice.forecast import Forecast, TimedCall, timed_calls
from wissel.clock import format_timestamp
from wissel.network.legs import Legs
from wissel.network.types import Network, Train


def train_times(legs: Legs, forecast: Forecast, area: str | None = None) -> list[dict[str, Any]]:
    """The trains of the horizon, or those that run in one area then. Cancelled ones are listed."""
    network = legs.network
    shown = np.union1d(forecast.events[forecast.in_horizon] // 2, forecast.cancelled)
    if area is not None:
        shown = shown[legs.section_area[legs.section[shown]] == network.areas.index(area)]
    calls = defaultdict(list)
    for timed in timed_calls(legs, forecast):
        calls[timed.train].append(timed)
    lost = _cancelled_calls(legs, forecast)
    return [
        _train(network, network.trains[index], calls[index], lost[index])
        for index in np.unique(legs.train[shown]).tolist()
    ]


def _cancelled_calls(legs: Legs, forecast: Forecast) -> defaultdict[int, set[int]]:
    """For each train, the calls that it skips, and those that it neither reaches nor leaves."""
    cancelled = set(forecast.cancelled.tolist())
    events = list(forecast.skipped)
    for leg in cancelled:
        train = legs.train[leg]
        if leg == legs.first[train] or leg - 1 in cancelled:
            events.append(2 * leg)
        if leg + 1 == legs.first[train + 1]:
            events.append(2 * leg + 1)
    lost = defaultdict(set)
    for event, call in zip(events, legs.call(np.array(events, dtype=np.int64)), strict=True):
        lost[int(legs.train[event // 2])].add(int(call))
    return lost


def _train(
    network: Network, train: Train, calls: list[TimedCall], cancelled: set[int]
) -> dict[str, Any]:
    origin = network.origin

    def times(name: str, planned: int, new: int | None) -> dict[str, Any]:
        if new is None:
            return {f"planned_{name}": None, name: None, f"{name}_delay_s": None}
        return {
            f"planned_{name}": format_timestamp(origin + planned, network.timezone),
            name: format_timestamp(origin + new, network.timezone),
            f"{name}_delay_s": new - planned,
        }

    lost = (train.calls[number] for number in sorted(cancelled))
    return {
        "key": train.key,
        "train": train.trip_id,
        "number": train.number,
        "date": train.date.isoformat(),
        "calls": [
            {
                "station": network.stations[call.station].id,
                "station_name": network.stations[call.station].name,
                **times("arrival", call.arrival, arrival),
                **times("departure", call.departure, departure),
            }
            for _, call, arrival, departure in calls
        ],
        "cancelled": [network.stations[call.station].id for call in lost if call.stop_id],
    }
