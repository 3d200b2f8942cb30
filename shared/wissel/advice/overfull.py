"""Telling people where a plan has more trains in a place than it has tracks."""

import numpy as np
from msgspec import Struct

from wissel.advice.changes import train_name
from wissel.arrays import Ints
from wissel.clock import DAY_S, format_clock
from wissel.model.build import Model
from wissel.network.legs import Legs, leg_of
from wissel.network.room import Room, occupancy
from wissel.problem import Plan

_ALREADY = "they are reported or taken to be there already"
_NO_OTHER_WAY = "no other way was found to get these trains past each other"


class Overfull(Struct, frozen=True, kw_only=True):
    """A place where the plan couldn't keep to the room."""

    place: str
    area: str
    tracks: int
    trains: tuple[str, ...]
    """The numbers of those that are there together."""
    at: str
    at_s: int
    reason: str
    text: str


def overfull(legs: Legs, model: Model, plan: Plan, now: int) -> list[Overfull]:
    """Each such place once, at its first moment. Normally there are none."""
    room, stays = legs.room, model.stays
    if room is None:
        return []
    found = {code: _told(legs, room, code, events, now, _ALREADY) for code, events in stays.crowds}
    tracks = room.tracks(stays.places)
    if (model.problem.place_tracks > tracks).any():
        place, enter, leave, margin = model.problem.stays.T
        enters, ends = plan.times[enter], plan.times[leave] + margin
        too_many = np.flatnonzero(occupancy(place, enters, ends) > tracks[place])
        for stay in too_many[np.argsort(enters[too_many], kind="stable")].tolist():
            code, time = int(stays.places[place[stay]]), int(enters[stay])
            if code not in found:
                present = (place == place[stay]) & (enters <= time) & (ends > time)
                found[code] = _told(legs, room, code, stays.events[present], time, _NO_OTHER_WAY)
    return sorted(found.values(), key=lambda each: (each.at_s, each.place))


def _told(legs: Legs, room: Room, code: int, events: Ints, time: int, reason: str) -> Overfull:
    own = leg_of(events[:, 0])
    trains = [legs.network.trains[train] for train in dict.fromkeys(legs.train[own].tolist())]
    place, tracks = room.name(code), int(room.tracks(np.array([code]))[0])
    at = format_clock(time % DAY_S, seconds=False)
    return Overfull(
        place=place,
        area=legs.network.areas[legs.section_area[legs.section[own[0]]]],
        tracks=tracks,
        trains=tuple(train.number for train in trains),
        at=at,
        at_s=time,
        reason=reason,
        text=f"{place} has room for {tracks}, but holds {len(events)} trains at {at} "
        f"({', '.join(map(train_name, trains))}): {reason}.",
    )
