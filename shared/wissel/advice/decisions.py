"""The dispatcher's last word, as constraints on later steps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from msgspec import Struct, structs

from wissel.advice.changes import Advice, sentence, short_id, train_name
from wissel.errors import InfeasibleError, InputError
from wissel.model.build import Model
from wissel.model.orders import Locked, any_plan
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.problem import Problem
from wissel.traffic.effects import blame, event_at
from wissel.traffic.state import Traffic


class Decision(Struct, frozen=True, kw_only=True):
    """Advice accepted or rejected, or a connection held. The fields are as in Advice."""

    id: str
    verdict: Literal["accept", "reject", "hold"]
    kind: Literal["order", "connection"]
    text: str
    first_key: str
    second_key: str
    route: tuple[str, ...]


def on_advice(advice: Advice, verdict: Literal["accept", "reject"]) -> Decision:
    """It takes the advice's id, so a second verdict replaces the first."""
    return Decision(
        id=advice.id,
        verdict=verdict,
        kind=advice.kind,
        text=sentence(advice.station, advice.towards, advice.what),
        first_key=advice.first_key,
        second_key=advice.second_key,
        route=advice.route,
    )


def hold(legs: Legs, directory: Directory, traffic: Traffic, names: Sequence[str]) -> Decision:
    """A train waits for a feeder at a station; `names` has the three in that order."""
    now = traffic.now
    with blame("station"):
        station = directory.station(names[2])
    with blame("train"):
        departure = event_at(legs, directory.trains(names[0], now), station, now, departure=True)
        if departure % 2:
            raise InputError(f"train {names[0]} ends at this station")
        if traffic.done[departure]:
            raise InputError(f"train {names[0]} has left this station already")
    with blame("feeder"):
        arrival = event_at(legs, directory.trains(names[1], now), station, now, departure=False)
        if not arrival % 2:
            raise InputError(f"train {names[1]} starts at this station")
    feeder, train = (legs.network.trains[legs.train[e // 2]] for e in (arrival, departure))
    if feeder is train:
        raise InputError("a train can't wait for itself", field="feeder")
    place = legs.network.stations[station]
    return Decision(
        id=short_id("connection", feeder.key, train.key, place.id, place.id),
        verdict="hold",
        kind="connection",
        text=f"At {place.name}: {train_name(train)} waits for {train_name(feeder)}.",
        first_key=feeder.key,
        second_key=train.key,
        route=(place.id,),
    )


def constrain(legs: Legs, model: Model, decisions: Sequence[Decision]) -> Locked:
    """The model's problem under these decisions. What has passed already is left alone."""
    problem = model.problem
    choices, changed = np.zeros((2, problem.choice_count), dtype=np.bool_)
    for decision in decisions:
        if not {decision.first_key, decision.second_key} <= legs.by_key.keys():
            continue
        covered = _choices(legs, model, decision)
        choices[covered], changed[covered] = True, decision.verdict == "accept"
        held = decision.kind == "connection" and decision.verdict != "accept"
        if held and not covered and (arc := connection_arc(legs, decision)):
            problem = _with_hold(problem, model, arc)
    return Locked.nothing(problem).lock(choices, changed)


def possible(legs: Legs, model: Model, decisions: Sequence[Decision]) -> bool:
    try:
        any_plan(model, constrain(legs, model, decisions))
    except InfeasibleError:
        return False
    return True


def check_possible(legs: Legs, model: Model, new: Decision, others: Sequence[Decision]) -> None:
    """Refuse a decision that would deadlock, with the reason."""
    if possible(legs, model, [*others, new]):
        return
    first, second = (
        train_name(legs.network.trains[legs.by_key[key]]) for key in (new.first_key, new.second_key)
    )
    reason = f"that would deadlock: {first} and {second} would wait for each other"
    for other in others:
        if possible(legs, model, [*(d for d in others if d is not other), new]):
            raise InfeasibleError(f"{reason}, given your decision ({other.verdict}): {other.text}")
    raise InfeasibleError(f"{reason}, given the orders that can no longer change")


def connection_arc(legs: Legs, decision: Decision) -> tuple[int, int, int] | None:
    """From the feeder's arrival to the other train's departure."""

    def at_station(key: str, parity: int) -> list[int]:
        stations = legs.network.stations
        events = legs.train_events(legs.by_key[key])[parity::2]
        return [e for e in events if stations[legs.station[e]].id == decision.route[0]]

    gaps = {
        (arrival, departure): int(legs.scheduled[departure] - legs.scheduled[arrival])
        for arrival in at_station(decision.first_key, 1)
        for departure in at_station(decision.second_key, 0)
    }
    if not gaps:
        return None
    events = min(gaps, key=lambda pair: abs(gaps[pair]))
    seconds = legs.rules.connection_s
    return *events, seconds if gaps[events] < 0 else min(seconds, gaps[events])


def _choices(legs: Legs, model: Model, decision: Decision) -> list[int]:
    if decision.kind == "connection":
        arc = connection_arc(legs, decision)
        return [row[0] for row in model.connections.tolist() if arc and tuple(row[1:]) == arc[:2]]
    # Advice changes the timetable's order, so its first train is the pair's second.
    _, first, second = model.pairs.T
    rows = model.pairs[
        (legs.train[second] == legs.by_key[decision.first_key])
        & (legs.train[first] == legs.by_key[decision.second_key])
    ]
    stations, route = legs.network.stations, set(pairwise(decision.route))
    return [
        choice
        for choice, _, leg in rows.tolist()
        if tuple(stations[s].id for s in legs.station[2 * leg : 2 * leg + 2]) in route
    ]


def _with_hold(problem: Problem, model: Model, arc: tuple[int, int, int]) -> Problem:
    arrival, departure, seconds = arc
    if departure not in model.events or model.cancelled[arrival // 2]:
        return problem
    source, target = model.local(np.array([arrival, departure]))
    if arrival in model.events:
        return structs.replace(problem, arcs=np.vstack([problem.arcs, [source, target, seconds]]))
    earliest = problem.earliest.copy()
    earliest[target] = max(earliest[target], model.unhindered[arrival] + seconds)
    return structs.replace(problem, earliest=earliest)
