"""How many people make each journey: a gravity model on the stations' boardings."""

from typing import Final

import numpy as np

from wissel.arrays import Flags, Floats, Ints
from wissel.network.legs import Legs, ints, leg_of
from wissel.network.passengers.journeys import NO_CHANGE, Journeys

_HALF_AS_MANY_S: Final = 30 * 60
"""A journey of this length draws half as many people as a very short one to the same place."""
_CHANGE_SHARE: Final = 0.5
"""A journey with a change draws this share of the people that a direct one would."""
_HOURS: Final = (0, 4, 6, 7.5, 8.5, 10, 15, 16.5, 17.5, 19, 24)
_BUSY: Final = (0.3, 0.1, 0.5, 2, 2, 1, 1, 2, 2, 1, 0.3)
"""How full a train is at each of those hours, beside one at noon."""
_SERVICE_POWER: Final = 1.5
"""A station with more trains also has more people for each train."""
_PEOPLE_AT_ONE_TRAIN: Final = 2.0


def boardings(legs: Legs, stops: Flags) -> Floats:
    """For each station, how many people board in a day.

    Where the table doesn't say, it follows from how many trains stop there, on the scale of the
    stations that the table has.
    """
    stations = legs.network.stations
    events = np.flatnonzero(stops & np.repeat(legs.unit == np.arange(legs.count), 2))
    trains = _in_a_day(legs, events, np.full(len(events), 0.5))
    estimate: Floats = trains**_SERVICE_POWER
    given = np.array([np.nan if s.boardings is None else s.boardings for s in stations])
    both = (given > 0) & (estimate > 0)
    scale = np.median(given[both] / estimate[both]) if both.any() else _PEOPLE_AT_ONE_TRAIN
    return np.where(np.isnan(given), scale * estimate, given)


def travellers(legs: Legs, journeys: Journeys, at_station: Floats) -> Floats:
    """For each journey, how many people make it. Each station's add up to its boardings a day.

    A journey draws people in proportion to the size of the station where it ends, and fewer the
    longer it takes. Journeys at the very same times, as on coupled portions, share theirs.
    """
    departure, arrival = legs.scheduled[journeys.board], legs.scheduled[journeys.alight]
    busy = np.interp(legs.scheduled / 3600 % 24, _HOURS, _BUSY)
    size = np.maximum(at_station, 1)[legs.station]
    draw = busy[journeys.board] * size[journeys.alight] * journeys.is_sensible
    draw /= 1 + (arrival - departure) / _HALF_AS_MANY_S
    draw[journeys.change != NO_CHANGE] *= _CHANGE_SHARE
    is_new = np.ones(len(draw), np.bool_)
    is_new[1:] = (np.diff(journeys.pair) != 0) | (np.diff(departure) != 0) | (np.diff(arrival) != 0)
    alike = np.cumsum(is_new) - 1
    draw /= np.bincount(alike)[alike]

    by_event = np.bincount(journeys.board, draw, len(busy)).astype(np.float64)
    total = _in_a_day(legs, np.arange(len(busy)), by_event)
    factor = np.divide(at_station, total, out=np.zeros(len(total)), where=total > 0)
    count: Floats = draw * factor[legs.station][journeys.board]
    return count


def _in_a_day(legs: Legs, events: Ints, amounts: Floats) -> Floats:
    """For each station, the sum of its events' amounts on the service day that has the most.

    A network also holds parts of the days before and after its own.
    """
    dates = ints(train.date.toordinal() for train in legs.network.trains)
    days, day = np.unique(dates, return_inverse=True)
    sums = np.zeros((len(days), len(legs.network.stations)))
    np.add.at(sums, (day[legs.train[leg_of(events)]], legs.station[events]), amounts)
    most: Floats = sums.max(axis=0, initial=0)
    return most
