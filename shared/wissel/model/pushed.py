"""Trains that could clear a track before it is blocked, but that others keep from doing so."""

from contextlib import suppress

import numpy as np

from wissel import solvers
from wissel.arrays import Flags
from wissel.errors import InfeasibleError
from wissel.model.build import Model
from wissel.model.orders import by_readiness, handovers_in_force, in_force
from wissel.network.legs import Legs, leg_of
from wissel.problem import Plan
from wissel.traffic.choices import Kind
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic


def pushed_into_blockages(
    legs: Legs, traffic: Traffic, conditions: Conditions, model: Model, *, reorders: bool
) -> dict[int, int]:
    """The legs that wait like that under the orders in force, each with its blockage's start.

    Only sections that are blocked track by track are looked at. If the step `reorders`, and new
    orders get every train through in time, that is left to the search.
    """
    choice, about = model.of_kind(Kind.BLOCKAGE)
    is_half = np.isin(legs.section[leg_of(about.event)], conditions.half_blocked)
    if not is_half.any():
        return {}
    choice, about = choice[is_half], about.where(is_half)
    end = about.time + about.seconds
    blockage = legs.section[leg_of(about.event)] << 32 | end
    train = legs.train[leg_of(about.event)] << 32 | end

    def waiting(plan: Plan) -> Flags:
        # If no train enters just as the track opens, it isn't the blockage that holds them.
        enters = plan.times[model.local(about.event)]
        is_held = (enters >= end) & np.isin(blockage, blockage[enters == end])
        # A train that is too late for one section of a blocked line is too late for the next.
        return (enters >= end) & np.isin(train, train[is_held])

    assert model.witness is not None, "the model has been shown to have a plan"
    changed, waits = in_force(model, traffic), waiting(model.witness)
    with suppress(InfeasibleError):
        handovers = handovers_in_force(model, traffic)
        waits = waiting(solvers.keep_orders(model.problem, changed, handovers))
    if reorders and waits.any() and not changed[choice[waits]].any():
        with suppress(InfeasibleError):
            waits &= waiting(solvers.keep_orders(model.problem, by_readiness(model))).any()
    return dict(zip(leg_of(about.event[waits]).tolist(), about.time[waits].tolist(), strict=True))


def rough_cost(model: Model, *, reorders: bool) -> float:
    """The cost of a plan that needs no search, by which to compare two choices of tracks."""
    assert model.witness is not None, "the model has been shown to have a plan"
    if reorders:
        with suppress(InfeasibleError):
            in_turn = solvers.keep_orders(model.problem, by_readiness(model))
            return min(model.witness.cost, in_turn.cost)
    return model.witness.cost
