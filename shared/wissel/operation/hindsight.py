"""Working out the past again, when an instruction that was taken as done was not carried out."""

from dataclasses import replace

import numpy as np

from wissel import solvers
from wissel.advice.binding import events_at, on_decided_tracks
from wissel.advice.briefing import Briefing
from wissel.advice.changes import train_name
from wissel.advice.decisions import binding_moves, constrain, on_instruction
from wissel.errors import InfeasibleError, InputError
from wissel.model.feasible import model_of
from wissel.model.orders import in_force, put_in_force
from wissel.network.legs import Legs
from wissel.operation.inputs import Ignored
from wissel.problem import Plan
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic


def ignored(legs: Legs, traffic: Traffic, briefing: Briefing, name: str) -> Ignored | None:
    """The input that says of this expired instruction that it didn't happen; None if that's known.

    InputError if there is no such instruction, or if the operator has reported what did happen.
    """
    instruction = next((each for each in briefing.expired if each.id == name), None)
    if instruction is None:
        raise InputError(
            "no instruction with that id has expired in the last half hour", field="id"
        )
    if instruction.ignored:
        return None
    for move in instruction.moves:
        left = events_at(legs, move.second_key, instruction.station_id, departure=True)
        if left and traffic.observed[left].all():
            train = train_name(legs.network.trains[legs.by_key[move.second_key]])
            raise InputError(f"the live feed has reported when {train} left, and that stands")
    return Ignored(on_instruction(instruction, "reject"), legs.network.origin + instruction.by_s)


def take_back(
    legs: Legs, traffic: Traffic, conditions: Conditions, entry: Ignored, overhang_s: int
) -> None:
    """Let the trains run again from the instruction's deadline until now, against it.

    What was observed stands. Other orders stay, and no other train runs earlier than it did.
    """
    now, until = traffic.now, traffic.planned_until
    traffic.now = min(now, entry.since - legs.network.origin)
    moves = binding_moves(legs, [entry.decision])
    assumed = traffic.done & ~traffic.observed & (traffic.times >= traffic.now)
    is_asked = np.isin(legs.train, [legs.by_key[move.second_key] for move in moves])
    floor = np.where(assumed & ~np.repeat(is_asked, 2), traffic.times, conditions.floor)
    conditions = on_decided_tracks(legs, replace(conditions, floor=floor), moves)
    traffic.done &= ~assumed
    traffic.in_plan |= assumed
    model, plan = model_of(legs, traffic, conditions, until - traffic.now, overhang_s)
    locked, times = constrain(legs, model, [entry.decision]), model.problem.earliest.copy()
    times[: len(model.events)] = traffic.times[model.events]
    orders = in_force(model, traffic)[locked.free], solvers.handovers_at(model.problem, times)
    try:
        again = solvers.keep_orders(locked.problem, *orders)
    except InfeasibleError:
        pass  # Then the trains have kept the timetable's order.
    else:
        changed = locked.in_full(again.changed)
        plan = Plan(times=again.times, changed=changed, cost=again.cost, handovers=again.handovers)
    put_in_force(traffic, model, plan, until)
    traffic.advance(now)
