"""The dispatcher's last word, as constraints on later steps."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct, structs

from wissel.advice.binding import sides, with_added_arcs
from wissel.advice.changes import Advice, sentence, short_id, train_name
from wissel.advice.instructions import Instruction
from wissel.advice.moves import Move
from wissel.advice.wording import listing
from wissel.errors import InfeasibleError, InputError
from wissel.model.build import Model
from wissel.model.orders import Locked, any_plan
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.traffic.cuts import LineMeasures
from wissel.traffic.effects import blame, event_at
from wissel.traffic.state import Traffic


class Decision(Struct, frozen=True, kw_only=True):
    """Advice or an instruction accepted or rejected, or a connection held.

    The fields are as in Advice. For an instruction, both keys are those of its train.
    """

    id: str
    verdict: Literal["accept", "reject", "hold"]
    kind: Literal["order", "connection", "instruction", "measures"]
    text: str
    first_key: str
    second_key: str
    route: tuple[str, ...]
    moves: tuple[Move, ...] = ()
    """For an instruction, those of its moves that were accepted or rejected."""
    measures: LineMeasures | None = None

    def binding(self) -> tuple[Move, ...]:
        """The moves that later plans must make, or must not if they are `rejected`."""
        if self.kind in ("instruction", "measures"):
            return self.moves
        move = Move(
            kind="order" if self.kind == "order" else "no_connection",
            first_key=self.first_key,
            second_key=self.second_key,
            route=self.route,
            rejected=self.verdict != "accept",
        )
        return (move,)

    def with_verdict(self, verdict: Literal["accept", "reject"]) -> "Decision":
        """The decision after a second verdict. Rejecting a held connection leaves it held."""
        if (verdict == "accept") == (self.verdict == "accept"):
            return self
        return structs.replace(self, verdict=verdict, moves=_judged(self.moves, verdict))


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


def on_instruction(
    instruction: Instruction, verdict: Literal["accept", "reject"], earlier: Decision | None = None
) -> Decision:
    """It takes the instruction's id. What an `earlier` one settled about other moves stands.

    The same verdict again only adds new moves. Otherwise a repeated rejection of a departure
    order would reject the order that the first one brought about.
    """
    moves = {move.matter: move for move in (earlier.moves if earlier else ())}
    is_repeated = earlier is not None and earlier.verdict == verdict
    for move in _judged(instruction.moves, verdict):
        if not (is_repeated and move.matter in moves):
            moves[move.matter] = move
    return Decision(
        id=instruction.id,
        verdict=verdict,
        kind="instruction",
        text=instruction.what,
        first_key=instruction.train_key,
        second_key=instruction.train_key,
        route=(instruction.station_id,),
        moves=tuple(moves.values()),
    )


def _judged(moves: Sequence[Move], verdict: str) -> tuple[Move, ...]:
    """The moves with this verdict, and without the times that change from step to step.

    To refuse the wrong track is to wait for the blockage to end. So a rejection means that only
    if nothing else is asked.
    """
    others = [move for move in moves if move.kind != "wrong_track"]
    return tuple(
        Move(
            kind=move.kind,
            first_key=move.other_key,
            second_key=move.second_key,
            route=move.route,
            track=move.track,
            rejected=verdict != "accept",
        )
        for move in (moves if verdict == "accept" else others or moves)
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


def binding_moves(legs: Legs, decisions: Iterable[Decision]) -> list[Move]:
    """The decisions' moves, less those about a train that this network doesn't have."""
    moves = (move for decision in decisions for move in decision.binding())
    known = legs.by_key.keys()
    return [move for move in moves if {move.first_key, move.second_key} - {""} <= known]


def constrain(legs: Legs, model: Model, decisions: Sequence[Decision]) -> Locked:
    """The model's problem under these decisions. What has passed already is left alone."""
    moves = binding_moves(legs, decisions)
    choices, changed = np.zeros((2, model.problem.choice_count), dtype=np.bool_)
    for move in moves:
        for choice, is_changed in sides(legs, model, move):
            choices[choice], changed[choice] = True, is_changed
    return Locked.nothing(with_added_arcs(legs, model, moves)).lock(choices, changed)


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
    keys = (key for move in new.binding() for key in (move.first_key, move.second_key) if key)
    trains = listing(train_name(legs.network.trains[legs.by_key[key]]) for key in keys)
    reason = f"that would deadlock: {trains} would wait for each other"
    for other in others:
        if possible(legs, model, [*(d for d in others if d is not other), new]):
            raise InfeasibleError(f"{reason}, given your decision ({other.verdict}): {other.text}")
    raise InfeasibleError(f"{reason}, given the orders that can no longer change")
