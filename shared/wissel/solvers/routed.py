"""A choice of routes for the trains of a problem, and a plan that has made it."""

import numpy as np
from msgspec import Struct

from wissel.arrays import Flags, Floats, Ints
from wissel.problem import Problem


class RoutedProblem(Struct, frozen=True, eq=False, kw_only=True):
    """A problem in which each train takes one path, its *route*, from its first event to its last.

    The arcs of `network` are the *legs* that routes are made of. They are sorted by their source,
    and each leads to a later event of the same train. A train's events stand together, and each
    lies on a path. Only the legs, events and stays on a route count, and a train's own stays never
    hinder it. There are no choices between sets of arcs.
    """

    network: Problem
    price: Floats
    """For each leg, what taking it costs."""
    step: Floats
    """For each event, what it costs once if it happens at its scheduled time or later."""
    stay_leg: Ints
    """For each stay, the leg that starts with its entry. No route forks or joins during a stay."""

    def __post_init__(self) -> None:
        """Compiled code trusts these shapes and indices."""
        network, train = self.network, self.network.train
        source, target, seconds = network.arcs.T
        shapes = (self.price.shape, self.step.shape, self.stay_leg.shape)
        if shapes != (source.shape, train.shape, (len(network.stays),)) or network.choice_count:
            raise ValueError("routes have a price a leg, a step an event, a leg a stay, no choices")
        if (source[1:] < source[:-1]).any() or (source >= target).any() or (seconds < 0).any():
            raise ValueError("legs are sorted by their source, and lead onward")
        goes_on = np.flatnonzero(np.diff(train) == 0)
        is_joined = np.array_equal(np.unique(source), goes_on)
        is_joined &= np.array_equal(np.unique(target), goes_on + 1)
        is_joined &= np.array_equal(np.unique(train[source]), np.arange(len(network.train_names)))
        if not is_joined or (np.diff(train) < 0).any() or (train[source] != train[target]).any():
            raise ValueError("each train has its own events in a row, and each lies on a path")
        if (self.stay_leg < 0).any() or (source[self.stay_leg] != network.stays[:, 1]).any():
            raise ValueError("a stay's leg starts with its entry")


class RoutedPlan(Struct, frozen=True, eq=False, kw_only=True):
    """A route for each train, and a time for each event. Those off the routes mean nothing."""

    times: Ints
    taken: Flags
    """For each leg, whether it is on its train's route."""
    cost: float
    bound: float = 0.0
    """A proven lower bound on the cost of any plan."""
