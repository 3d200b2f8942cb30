"""Keeping only those differences from earlier orders that pay."""

from collections import defaultdict

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import Plan, Problem
from wissel.solvers.clusters import leaders
from wissel.solvers.times import floor_times, price

_MOST_PASSES = 4


def keep_gains(problem: Problem, plan: Plan, start: Flags, handovers: Ints | None = None) -> Plan:
    """The plan, less every group of differences from `start` that doesn't lower its cost.

    This stands in for the paper's 0.0001 on each binary (its section 4).
    """
    reverted = revert(problem, plan, start, allowance=1e-12 * plan.cost)
    return reverted if reverted.cost <= plan.cost * (1 + 1e-10) else plan


def adopt_gains(problem: Problem, plan: Plan, offer: Flags, handovers: Ints | None = None) -> Plan:
    """The plan, with every group of differences in `offer` that lowers its cost."""
    return revert(problem, plan, offer, allowance=-1e-7 - 1e-10 * plan.cost)


def revert(problem: Problem, plan: Plan, start: Flags, allowance: float) -> Plan:
    """Go back to the sides of `start` wherever that adds no more than `allowance` to the cost."""
    from wissel.solvers.kernel.graph import build_graph
    from wissel.solvers.kernel.revert import revert_groups

    differences = np.flatnonzero(plan.changed != start)
    if not len(differences):
        return plan
    groups = _groups(problem, differences)
    members = np.array([choice for group in groups for choice in group], np.int64)
    ends = np.cumsum([len(group) for group in groups], dtype=np.int64)
    graph = build_graph(problem, floor_times(problem), plan, start, decide_all=True)
    for _ in range(_MOST_PASSES):
        if not revert_groups(graph, members, ends, np.empty_like(differences), allowance):
            break
    reverted = price(problem, graph.choices["side"] % 2 == 1)
    assert reverted is not None, "the kernel only keeps sides that it found times for"
    return reverted


def _groups(problem: Problem, choices: Ints) -> list[tuple[int, ...]]:
    """Choices that may only be reversible together: by linked trains, train, pair, and alone."""
    by_pair: dict[tuple[int, int], list[int]] = defaultdict(list)
    for choice, pair in zip(choices.tolist(), trains_of(problem, choices), strict=True):
        by_pair[pair].append(choice)
    by_train: dict[int, list[int]] = defaultdict(list)
    for pair, members in by_pair.items():
        for train in set(pair):
            by_train[train] += members
    leader = leaders(list(by_pair))
    by_cluster: dict[int, list[int]] = defaultdict(list)
    for pair, members in by_pair.items():
        by_cluster[leader[pair[0]]] += members
    groups = [*by_cluster.values(), *by_train.values(), *by_pair.values()]
    groups += [[choice] for choice in choices.tolist()]
    return list(dict.fromkeys(tuple(sorted(group)) for group in groups))


def trains_of(problem: Problem, choices: Ints) -> list[tuple[int, int]]:
    """The two trains of each choice's first arc."""
    first = problem.side_start[2 * choices]
    has_arcs = first < problem.side_start[2 * choices + 2]
    trains = np.full((len(choices), 2), -1)
    trains[has_arcs] = np.sort(problem.train[problem.side_arcs[first[has_arcs], :2]], axis=1)
    return [(one, other) for one, other in trains.tolist()]
