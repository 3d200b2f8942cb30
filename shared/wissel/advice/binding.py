"""What a move that was accepted or rejected means in a later step's model."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from msgspec import structs

from wissel.advice.moves import TRACK_KINDS, Move
from wissel.arrays import Flags
from wissel.model.build import Model
from wissel.network.legs import Legs
from wissel.problem import Problem
from wissel.traffic.choices import Kind
from wissel.traffic.conditions import Conditions


def sides(legs: Legs, model: Model, move: Move) -> list[tuple[int, bool]]:
    """The choices that a move settles, each with whether it takes its changed side."""
    if move.kind == "order":
        _, first, second = model.pairs.T
        ahead, behind = legs.by_key[move.first_key], legs.by_key[move.second_key]
        found = []
        for own, other, is_changed in ((first, second, False), (second, first, True)):
            rows = np.flatnonzero((own >= legs.first[ahead]) & (own < legs.first[ahead + 1]))
            rows = rows[legs.train[other[rows]] == behind]
            found += [
                (int(model.pairs[row, 0]), is_changed != move.rejected)
                for row in rows.tolist()
                if _ends(legs, int(own[row])) in pairwise(move.route)
            ]
        return found
    if move.kind == "restriction":
        kind, event = model.subjects.kind, model.subjects.event
        is_about = np.isin(event, events_at(legs, move.second_key, move.route[0], departure=True))
        is_about &= (kind == Kind.BLOCKAGE) | (kind == Kind.AFTER_SLOW)
        return [(choice, not move.rejected) for choice in model.choice[is_about].tolist()]
    if move.kind in ("connection", "no_connection") and (arc := connection_arc(legs, move)):
        rows = model.connections[(model.connections[:, 1:] == arc[:2]).all(axis=1)]
        return [(choice, not _waits(move)) for choice in rows[:, 0].tolist()]
    return []


def with_added_arcs(legs: Legs, model: Model, moves: Iterable[Move]) -> Problem:
    """The model's problem with an arc for each move that none of its choices stands for."""
    problem = model.problem
    for move in moves:
        arc = None
        if move.kind == "entry":
            arc = _entry_arc(legs, model, move)
        elif move.kind in ("connection", "no_connection") and _waits(move):
            arc = None if sides(legs, model, move) else connection_arc(legs, move)
        if arc:
            problem = _with_arc(problem, model, arc)
    return problem


def on_decided_tracks(legs: Legs, conditions: Conditions, moves: Sequence[Move]) -> Conditions:
    """The conditions with a dispatcher's word on tracks.

    A train that is refused the way past a blockage waits for its own track.
    """
    if not (on_tracks := [move for move in moves if move.kind in TRACK_KINDS]):
        return conditions
    floor, decided = conditions.floor.copy(), []
    for move in on_tracks:
        entries = legs.train_events(legs.by_key[move.second_key])[::2]
        own = [e // 2 for e in entries if _ends(legs, e // 2) in pairwise(move.route)]
        if move.kind == "track" and own:
            track = int(legs.track[own[0]]) if move.rejected else move.track
            decided.append((own[0], own[0] + len(move.route) - 1, track))
        elif move.rejected:
            for leg in own:
                place = (legs.section[leg], legs.track[leg])
                ends = [r.end for r in conditions.restrictions if (r.section, r.track) == place]
                floor[2 * leg] = max([floor[2 * leg], *ends])
    return replace(conditions, floor=floor, decided_tracks=tuple(decided))


def named_legs(legs: Legs, moves: Iterable[Move]) -> Flags:
    """For each leg, whether a move names its train, and its section or one of its stations."""
    named, stations = np.zeros(legs.count, np.bool_), legs.network.stations
    for move in (move for move in moves if "connection" not in move.kind):
        for key in filter(None, (move.first_key, move.second_key)):
            train = legs.by_key[key]
            calls = legs.network.trains[train].calls
            on = np.array([stations[call.station].id in move.route for call in calls])
            is_named = on[:-1] & on[1:] if len(move.route) > 1 else on[:-1] | on[1:]
            named[legs.first[train] : legs.first[train + 1]] |= is_named
    return named


def not_to_be_held(legs: Legs, moves: Iterable[Move]) -> list[int]:
    """The departures that aren't to be put off for lack of room."""
    return [
        event
        for move in moves
        if move.kind == "room" and move.rejected
        for event in events_at(legs, move.second_key, move.route[0], departure=True)
    ]


def events_at(legs: Legs, key: str, station_id: str, *, departure: bool) -> list[int]:
    """A train's departures from a station, or its arrivals there."""
    events = legs.train_events(legs.by_key[key])[not departure :: 2]
    return [e for e in events if legs.network.stations[legs.station[e]].id == station_id]


def connection_arc(legs: Legs, move: Move) -> tuple[int, int, int] | None:
    """From the feeder's arrival to the other train's departure."""
    gaps = {
        (arrival, departure): int(legs.scheduled[departure] - legs.scheduled[arrival])
        for arrival in events_at(legs, move.first_key, move.route[0], departure=False)
        for departure in events_at(legs, move.second_key, move.route[0], departure=True)
    }
    if not gaps:
        return None
    events = min(gaps, key=lambda pair: abs(gaps[pair]))
    seconds = legs.rules.connection_s
    return *events, seconds if gaps[events] < 0 else min(seconds, gaps[events])


def _entry_arc(legs: Legs, model: Model, move: Move) -> tuple[int, int, int] | None:
    """From the event with which one train enters a station to that of the other."""
    entries = []
    for key in (move.first_key, move.second_key):
        own = events_at(legs, key, move.route[0], departure=False)
        own = own or events_at(legs, key, move.route[0], departure=True)
        entries += [event for event in own if event in model.events][:1]
    if len(entries) < 2:
        return None
    return entries[move.rejected], entries[not move.rejected], 1


def _waits(move: Move) -> bool:
    return (move.kind == "connection") != move.rejected


def _ends(legs: Legs, leg: int) -> tuple[str, str]:
    start, end = (legs.network.stations[s].id for s in legs.station[2 * leg : 2 * leg + 2])
    return start, end


def _with_arc(problem: Problem, model: Model, arc: tuple[int, int, int]) -> Problem:
    before, after, seconds = arc
    if after not in model.events or model.cancelled[before // 2]:
        return problem
    source, target = model.local(np.array([before, after]))
    if before in model.events:
        return structs.replace(problem, arcs=np.vstack([problem.arcs, [source, target, seconds]]))
    earliest = problem.earliest.copy()
    earliest[target] = max(earliest[target], model.unhindered[before] + seconds)
    return structs.replace(problem, earliest=earliest)
