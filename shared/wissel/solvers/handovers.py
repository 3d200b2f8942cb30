"""Handovers: which stay takes over the track of which."""

import heapq

import numpy as np

from wissel.arrays import Ints
from wissel.problem import Problem


def handovers_at(problem: Problem, times: Ints) -> Ints:
    """Complete handovers for these times: each stay takes the track that has been free longest."""
    place, enter, leave, margin = problem.stays.T
    tracks: list[list[tuple[int, int]]] = [[] for _ in problem.place_names]
    rows = []
    for stay in np.argsort(times[enter], kind="stable").tolist():
        taken = tracks[place[stay]]
        if len(taken) == problem.place_tracks[place[stay]]:
            rows.append((heapq.heappop(taken)[1], stay))
        heapq.heappush(taken, (times[leave[stay]] + margin[stay], stay))
    return np.array(rows, np.int64).reshape(-1, 2)
