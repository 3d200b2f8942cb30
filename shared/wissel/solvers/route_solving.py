"""Solving a problem with routes: a fixed amount of work, or several threads until a time limit."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from msgspec.structs import replace

from wissel.errors import InfeasibleError
from wissel.solvers.interruption import INTERRUPTED
from wissel.solvers.route_floor import floor_of
from wissel.solvers.route_search import RouteSearch
from wissel.solvers.routed import RoutedPlan, RoutedProblem

_LEAST_BUDGET = 1_000_000
_BUDGET_PER_EVENT = 10_000
_MOST_THREADS = 8
_REPORT_S = 0.2
_BUILDING = 0.45
"""The share of the search in which new plans are begun."""
_ONE_BUILD = 0.15
"""The share that each is meant to take. The work for each train grows until it does."""
_FIRST_POLISH, _MOST_POLISH = 100_000.0, 1e9
_MEETINGS = (0.6, 0.8, 0.9, math.inf)
"""At these shares of the annealing, as at its start, every thread takes the best plan of all."""
_FIRST_PROOF, _LONGEST_PROOF = 100_000, 10_000_000


def load_route_search(problem: RoutedProblem) -> None:
    """Compile or load the kernel for routes, which is best done before a clock starts."""
    RouteSearch(problem, floor_of(problem), seed=0).load_kernel()


def solve_routes(
    problem: RoutedProblem,
    time_limit: float | None = None,
    threads: int = 1,
    report: Callable[[float | None], None] = lambda cost: None,
) -> RoutedPlan:
    """The best plan that is found; InfeasibleError if there is none, or none is found.

    Without a `time_limit` in seconds, one thread does a fixed amount of work, and the same input
    gives the same plan. Several times a second, `report` is given the least cost so far, if any.
    """
    team = _Team(problem, time_limit, threads)
    with ThreadPoolExecutor(len(team.searches)) as pool:
        runs = [pool.submit(team.run, search) for search in team.searches]
        try:
            while not wait(runs, _REPORT_S, FIRST_COMPLETED).done:
                report(best.cost if (best := team.best()) else None)
        finally:
            team.is_over.set()
    for run in runs:
        run.result()
    if (best := team.best()) is None:
        raise InfeasibleError("no plan was found, though one may exist. Try a longer time limit")
    return replace(best, bound=min(best.cost, max(search.bound for search in team.searches)))


class _Team:
    """The searches that work on one problem, one for each thread."""

    def __init__(self, problem: RoutedProblem, time_limit: float | None, threads: int) -> None:
        self._began, self._time_limit = time.monotonic(), time_limit
        self._budget = _LEAST_BUDGET + _BUDGET_PER_EVENT * problem.network.event_count
        floor = floor_of(problem)
        count = 1 if time_limit is None else min(threads, _MOST_THREADS)
        self.searches = [RouteSearch(problem, floor, seed) for seed in range(count)]
        self.is_over = threading.Event()

    def best(self) -> RoutedPlan | None:
        plans = [plan for search in self.searches if (plan := search.best)]
        return min(plans, key=lambda plan: plan.cost, default=None)

    def run(self, search: RouteSearch) -> None:
        """Find a first plan, build better ones for about half of the time, and anneal the best."""

        def should_give_up() -> bool:
            # However short the time limit, a first plan is worth the fixed amount of work.
            is_spent = search.work >= self._budget and self._share(search) >= 1
            return is_spent or self._is_stopped() or self.best() is not None

        search.build(0, should_give_up)
        if search.best is not None:
            search.prove(_FIRST_PROOF)
        if self.best() is not None:
            self._build_again(search)
            self._anneal(search)

    def _build_again(self, search: RouteSearch) -> None:
        def should_stop() -> bool:
            return self._is_stopped() or self._share(search) >= _BUILDING + _ONE_BUILD

        polish = _FIRST_POLISH
        while self._goes_on(search) and (began := self._share(search)) < _BUILDING:
            search.build(polish, should_stop)
            polish *= _ONE_BUILD / max(self._share(search) - began, _ONE_BUILD / 4)
            polish = min(polish, _MOST_POLISH)

    def _anneal(self, search: RouteSearch) -> None:
        began, meeting, next_proof = self._share(search), 0.0, 0
        while self._goes_on(search) and (now := self._share(search)) < 1:
            share = (now - began) / (1 - began)
            if share >= meeting and (best := self.best()):
                meeting = next(later for later in _MEETINGS if later > share)
                search.adopt(best)
            search.anneal(share)
            if search.work >= next_proof:
                search.prove(min(search.work // 2, _LONGEST_PROOF))
                next_proof = 2 * search.work

    def _goes_on(self, search: RouteSearch) -> bool:
        return not (self._is_stopped() or search.is_proven())

    def _is_stopped(self) -> bool:
        return self.is_over.is_set() or INTERRUPTED.is_set()

    def _share(self, search: RouteSearch) -> float:
        """How much of its time or work a search has used."""
        if self._time_limit is None:
            return search.work / self._budget
        return (time.monotonic() - self._began) / self._time_limit
