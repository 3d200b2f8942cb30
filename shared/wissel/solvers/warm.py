"""Getting the compiled code ready before a clock starts."""

import numpy as np

from wissel.problem import NO_LATEST, Problem
from wissel.solvers.kernel import cache
from wissel.solvers.reversal import Reversals
from wissel.solvers.solving import solve


def warm_up() -> None:
    """Compile or load every kernel, by letting an express pass a late train."""
    pair = np.arange(2)
    problem = Problem(
        earliest=np.array([300, 360]),
        latest=np.full(2, NO_LATEST),
        scheduled=np.array([0, 360]),
        weight=np.array([1.0, 3.0]),
        train=pair,
        section=0 * pair,
        area=0 * pair,
        arcs=np.empty((0, 3), np.int64),
        side_start=np.arange(3),
        side_arcs=np.array([[0, 1, 180], [1, 0, 180]]),
        penalty=np.zeros(1),
        train_names=("slow", "fast"),
        section_names=("track",),
        place_tracks=np.ones(1, np.int64),
        place_names=("halt",),
        stays=np.array([[0, 0, 0, 200], [0, 1, 1, 200]]),
    )
    Reversals(problem, solve(problem)).extra_cost(pair[:1])
    cache.mark_full()
