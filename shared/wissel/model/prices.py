"""What delay and broken connections cost.

In the paper every event weighs the same, and so does every connection. On a network with
boardings the cost is the passengers' delay instead, in seconds.
"""

from typing import TYPE_CHECKING, Final

import numpy as np
from msgspec import structs

from wissel.arrays import Flags, Floats, Ints
from wissel.check import cost_of
from wissel.network.legs import Legs
from wissel.problem import PRICE_STEP, Plan, Problem

if TYPE_CHECKING:
    from wissel.model.build import Model

_TRACK_PRICE_S: Final = 300
"""A change of track costs as much as this delay at one event of average weight."""


def event_weights(legs: Legs, events: Ints, cancelled: Flags, skipped: Flags) -> Floats:
    """What a second of delay costs at each of a step's events."""
    if not legs.has_boardings:
        return np.ones(len(events))
    planned = np.zeros(2 * legs.count, np.bool_)
    planned[events] = True
    return _price(legs.passengers.alighting_within(planned, cancelled, skipped)[events], 1)


def connection_penalties(legs: Legs) -> Floats:
    """What it costs to break each of `Legs.connections`."""
    usual = legs.rules.connection_penalty_s
    if not legs.has_boardings:
        return np.full(len(legs.connections), float(usual))
    return _price(legs.passengers.missing_s, usual)


def track_price(weights: Floats) -> float:
    """What a change of track costs, in a step whose events have these weights."""
    return round(_TRACK_PRICE_S * float(weights.mean()) / PRICE_STEP) * PRICE_STEP


def as_in_the_paper(legs: Legs, model: "Model", plan: Plan) -> tuple[Problem, Plan]:
    """A model's problem and its plan, with costs in seconds of the trains' delay."""
    if not legs.has_boardings:
        return model.problem, plan
    weight, penalty = np.zeros(model.problem.event_count), np.zeros(model.problem.choice_count)
    weight[: len(model.events)] = 1
    penalty[model.connections[:, 0]] = legs.rules.connection_penalty_s
    problem = structs.replace(model.problem, weight=weight, penalty=penalty)
    cost = cost_of(problem, plan.times, plan.changed)
    return problem, structs.replace(plan, cost=cost, bound=None, optimal=False)


def _price(for_passengers: Floats, in_the_paper: int) -> Floats:
    """A little of the paper's price stays, so that not even an empty train waits for free."""
    prices: Floats = (np.rint(for_passengers / PRICE_STEP) + in_the_paper) * PRICE_STEP
    return prices
