"""The search with a choice of routes: how plans are built train by train, and then annealed."""

import math
import random
from collections.abc import Callable

import numpy as np

from wissel.arrays import Ints
from wissel.errors import InfeasibleError
from wissel.problem import Problem
from wissel.solvers.kernel.effort import Effort
from wissel.solvers.kernel.improve import improve
from wissel.solvers.kernel.neighbourhood import build_neighbourhood
from wissel.solvers.kernel.tree import NONE_FOUND, build_tree
from wissel.solvers.route_floor import Floor
from wissel.solvers.route_layout import build_routed_graph, plan_in
from wissel.solvers.routed import RoutedPlan, RoutedProblem

_SLICE = 50_000
"""The work between two looks at the clock."""
_LAYOUT_WORK, _CALL_WORK = 50_000, 2_000
"""What laying a plan out, and a call of the kernel, count for."""
_ENDLESS = 2**40

_TRY = Effort(3, 0, 2, accepts_equal=True, extra_work=200_000, most_forks=1, most_dead_ends=5)
_TRIES = (
    *[_TRY._replace(reverses=True)] * 6,
    _TRY._replace(most_dead_ends=10, is_biased=True),
    _TRY._replace(most_trains=5, most_forks=3, most_dead_ends=20, reverses=True, is_biased=True),
)
"""Each slice draws one of these."""
_JOIN = _TRY._replace(most_trains=1, tries_after_gain=0, extra_work=2_000_000, most_dead_ends=20)
_JOIN_ATTEMPTS = 24
_WHOLE = _JOIN._replace(most_trains=0, most_forks=8, most_dead_ends=0)
_RECENT_TRAINS = 6
"""After a train has joined, the tries start from so many of the last to join."""
_POLISHING_HEAT = 0.5
_FIRST_HEAT, _LAST_HEAT = 1.0, 0.03
"""Heat is a share of what conflicts cost for each handover."""
_WINDOWS_A_JOURNEY = 128
"""The widest window then covers any journey, as it must for one train to overtake another."""


class RouteSearch:
    """One line of search, with the `best` plan that it has met. Its draws follow from `seed`."""

    def __init__(self, problem: RoutedProblem, floor: Floor, seed: int) -> None:
        self.problem, self.floor = problem, floor
        self.best: RoutedPlan | None = None
        self.bound = float(floor.costs.sum())
        self.work = 0
        network = problem.network
        self._random = random.Random(seed)
        self._order = _joining_order(network, floor.times)
        self._radius = _longest_journey(network, floor.times) // _WINDOWS_A_JOURNEY + 1
        # A branch that ends has tried all plans only if there is no other route or track to try.
        has_forks = (np.diff(network.arcs[:, 0]) == 0).any()
        self._can_prove = not has_forks and network.place_tracks.max(initial=1) == 1

    def is_proven(self) -> bool:
        return self.best is not None and self.best.cost < self.bound + self._least_gain

    def load_kernel(self) -> None:
        self._lay_out(self._empty_plan())
        self._run(_JOIN, 0)

    def build(self, polish: float, should_stop: Callable[[], bool]) -> None:
        """Make a new plan: the trains join one by one, each followed by `polish` work of tries.

        If one can't join, all begins again with that train first. InfeasibleError if that shows
        that there is no plan. After being stopped, the search must `adopt` a plan to go on.
        """
        while not should_stop():
            self._lay_out(self._empty_plan())
            for count, train in enumerate(self._order, 1):
                if should_stop():
                    return
                if not self._join(train, should_stop):
                    self._order.insert(0, self._order.pop(count - 1))
                    break
                self._polish(self._order[:count], polish, should_stop)
            else:
                self._keep_best()
                return

    def adopt(self, plan: RoutedPlan) -> None:
        """Go on from this plan, which is no dearer than `best`."""
        self.best = plan
        self._lay_out(plan)

    def anneal(self, share: float) -> None:
        """Search a little, with the heat that suits this share of the whole annealing."""
        assert self.best is not None
        self.hood.trains["tries"] = _ENDLESS
        heat = _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** share * (self.best.cost - self.bound)
        self._try(heat, goal=self.best.cost - self._least_gain, tries_after_gain=_ENDLESS)
        self._keep_best()

    def prove(self, work: int) -> None:
        """Branch on the whole problem, unless that can prove nothing."""
        if self._can_prove:
            is_complete = self._run(_WHOLE, work)
            self._keep_best()
            if is_complete:
                self.bound = self._cost()

    def _empty_plan(self) -> RoutedPlan:
        """No train has a route yet, but its first event counts already."""
        taken, cost = np.zeros(len(self.problem.price), np.bool_), self.floor.first_costs.sum()
        return RoutedPlan(times=self.floor.times, taken=taken, cost=float(cost))

    def _lay_out(self, plan: RoutedPlan) -> None:
        self.work += _LAYOUT_WORK
        network, seed = self.problem.network, self._random.randrange(1, 2**31 - 1)
        self._least_gain = max(network.tolerance, 1e-7, 1e-10 * plan.cost)
        self.graph = build_routed_graph(self.problem, self.floor.times, plan, seed)
        self.tree = build_tree(self.graph, self._least_gain)
        self.hood = build_neighbourhood(network, self.graph)
        self.hood.sweep["random"] = self._random.randrange(1, 2**31 - 1)

    def _join(self, train: int, should_stop: Callable[[], bool]) -> bool:
        """Add a train to the plan: first among the others as they are, and then freeing them."""
        trains = self.hood.trains
        for attempt in range(_JOIN_ATTEMPTS):
            effort = _JOIN._replace(is_biased=attempt > 0)
            if attempt >= _JOIN_ATTEMPTS // 3:
                radius = 0 if attempt % 4 == 3 else self._radius
                effort = effort._replace(frees_all=True, most_dead_ends=200, radius=radius)
            trains["tries"] = 0
            trains["tries"][train], trains["is_hard"][train] = 1, False
            self._run(effort, _ENDLESS, unpins=attempt % 3 == 2)
            if self.tree.progress["best_size"] != NONE_FOUND:
                return True
            is_whole = effort.frees_all and not effort.radius
            if self._can_prove and is_whole and not trains["is_hard"][train]:
                raise InfeasibleError(
                    "no plan exists: every set of orders deadlocks or is too late"
                )
            if should_stop():
                break
        return False

    def _polish(self, joined: list[int], work: float, should_stop: Callable[[], bool]) -> None:
        """Improve the plan around the newest trains, before later ones are fitted in behind."""
        began, floor = self.work, self.floor
        least = floor.first_costs.sum() + (floor.costs - floor.first_costs)[joined].sum()
        while self.work - began < work and not should_stop():
            excess = float(self._cost() - least)
            if excess < self._least_gain:
                break
            self.hood.trains["tries"] = 0
            self.hood.trains["tries"][joined[-_RECENT_TRAINS:]] = 2
            self.hood.trains["tries"][joined[-1]] = 8
            self._try(_POLISHING_HEAT * (1 - (self.work - began) / work) * excess)

    def _try(self, heat: float, goal: float = -math.inf, tries_after_gain: int = 2) -> None:
        """One slice of tries. `heat` is for all handovers together."""
        effort = self._random.choice(_TRIES)._replace(
            heat=max(heat, 0.0) / max(int(self.graph.tally["handover_count"]), 1),
            goal=goal,
            tries_after_gain=tries_after_gain,
            radius=self._radius,
        )
        self._run(effort, _SLICE, unpins=self._random.random() < 0.5)

    def _run(self, effort: Effort, work: int, *, unpins: bool = False) -> bool:
        assert self.graph.routes is not None
        self.graph.routes.state["unpins"] = unpins
        before = int(self.graph.tally["work"])
        is_done = improve(self.graph, self.tree, self.hood, effort, work)
        self.work += _CALL_WORK + int(self.graph.tally["work"]) - before
        return is_done

    def _cost(self) -> float:
        return float(self.graph.tally["cost"])

    def _keep_best(self) -> None:
        if self.best is None or self._cost() < self.best.cost:
            self.best = plan_in(self.graph)


def _joining_order(network: Problem, floor: Ints) -> list[int]:
    """First the trains that can't wait outside the line, and then the others as they come."""
    enter = network.stays[:, 1]
    times = np.full((2, len(network.train_names)), np.iinfo(np.int64).max)
    np.minimum.at(times[0], network.train[enter], floor[enter])
    np.minimum.at(times[1], network.train[enter], network.latest[enter])
    order: list[int] = np.lexsort(times).tolist()
    return order


def _longest_journey(network: Problem, floor: Ints) -> int:
    """The longest time from a train's first entry to a place to its last."""
    entries = np.unique(network.stays[:, 1])
    entries = entries[floor[entries] <= network.latest[entries]]
    if not len(entries):
        return 0
    firsts = np.flatnonzero(np.diff(network.train[entries], prepend=-1))
    times = floor[entries]
    return int((np.maximum.reduceat(times, firsts) - np.minimum.reduceat(times, firsts)).max())
