"""What trains with a choice of routes could do if each were alone."""

import math
from typing import NamedTuple

import numpy as np

from wissel.arrays import Floats, Ints
from wissel.errors import InfeasibleError
from wissel.solvers.routed import RoutedProblem


class Floor(NamedTuple):
    """Times and costs that no plan can beat."""

    times: Ints
    """For each event, its earliest time on any route. It is past `latest` if none can use it."""
    costs: Floats
    """For each train, what its cheapest route costs at those times."""
    first_costs: Floats
    """For each train, the part of that which is due to its first event."""


def floor_of(problem: RoutedProblem) -> Floor:
    """InfeasibleError if a train has no route that keeps its latest times."""
    network = problem.network
    is_first = np.diff(network.train, prepend=-1) != 0
    earliest, latest = network.earliest.tolist(), network.latest.tolist()
    reached = np.where(is_first, network.earliest, network.latest + 1).tolist()
    legs = network.arcs.tolist()
    for source, target, seconds in legs:
        if reached[source] <= latest[source]:
            reached[target] = min(reached[target], max(earliest[target], reached[source] + seconds))
    times = np.array(reached, np.int64)
    late = times - network.scheduled
    costs = np.where(late >= 0, network.weight * late + problem.step, 0.0)
    costs[times > network.latest] = math.inf
    least = np.where(is_first, costs, math.inf).tolist()
    for (source, target, _), price in zip(legs, problem.price.tolist(), strict=True):
        least[target] = min(least[target], least[source] + price + costs[target])
    floor = Floor(times, np.array(least)[np.roll(is_first, -1)], costs[is_first])
    if np.isinf(floor.costs).any():
        name = network.train_names[floor.costs.argmax()]
        raise InfeasibleError(f"no plan exists: train {name} is too late on every route")
    return floor
