"""Any DISPLIB problem as a problem with routes, and a plan for that as a DISPLIB solution.

An operation becomes a leg, and each of its resources a stay at a place of one track. Operations
that follow the same ones, and have the same bounds and costs, start with one event. So a train can
change between them without touching a handover before or after. Time is counted in ticks.
"""

import math
from collections import Counter, defaultdict
from typing import Final, NamedTuple

import numpy as np

from wissel.errors import InputError
from wissel.formats.displib import MOST_RELEASE_S, TICKS, check_size
from wissel.formats.displib_file import (
    DelayCost,
    DisplibProblem,
    DisplibSolution,
    Operation,
    OperationStart,
    cost_of_events,
)
from wissel.problem import Problem
from wissel.solvers import RoutedPlan, RoutedProblem

_FOR_EVER: Final = 2**60
"""When a train frees the resources of its last operation. All else happens earlier."""
_NO_OPERATION: Final = -1


class _Cost(NamedTuple):
    threshold: int = 0
    coeff: int = 0
    increment: int = 0


class _Event(NamedTuple):
    train: int
    earliest: int
    latest: int
    cost: _Cost


class _Leg(NamedTuple):
    source: int
    target: int
    ticks: int
    operation: int


class RouteTranslation:
    """The `problem` with routes that a DISPLIB problem comes to."""

    def __init__(self, source: DisplibProblem) -> None:
        self.source = source
        self._events: list[_Event] = []
        self._legs: list[_Leg] = []
        parts: dict[int, list[DelayCost]] = defaultdict(list)
        for part in source.objective:
            parts[part.train].append(part)
        for train, operations in enumerate(source.trains):
            self._add_train(train, operations, parts[train])
        self._legs.sort()
        self.problem = self._problem()

    def solution(self, plan: RoutedPlan) -> DisplibSolution:
        """The solution that a plan for `problem` stands for."""
        taken = [self._legs[index] for index in np.flatnonzero(plan.taken)]
        times = plan.times.tolist()
        events = [
            OperationStart(
                times[leg.source] // TICKS, self._events[leg.source].train, leg.operation
            )
            for leg in sorted(taken, key=lambda leg: times[leg.source])
            if leg.operation != _NO_OPERATION
        ]
        return DisplibSolution(cost_of_events(self.source, events), events)

    def bound(self, plan: RoutedPlan) -> int:
        """A lower bound on DISPLIB's cost: the plan's, less all that ticks may have added."""
        network = self.problem.network
        # Only a handover without a release time adds a tick.
        ticks = float(network.weight.sum()) * np.count_nonzero(network.stays[:, 3] == 1)
        return max(math.ceil(plan.bound - network.tolerance - ticks), 0)

    def _add_train(self, train: int, operations: list[Operation], parts: list[DelayCost]) -> None:
        """An operation with several costs gets an event for each, all at one moment."""
        costs: dict[int, list[_Cost]] = defaultdict(list)
        for part in parts:
            if part.coeff or part.increment:
                costs[part.operation].append(_Cost(part.threshold, part.coeff, part.increment))
        before: dict[int, set[int]] = defaultdict(set)
        starts: dict[tuple[object, ...], range] = {}
        events_of: list[range] = []
        for number, operation in enumerate(operations):
            for successor in operation.successors:
                before[successor].add(number)
            own = tuple(sorted(costs[number])) or (_Cost(),)
            key = (frozenset(before[number]), operation.start_lb, operation.start_ub, own)
            if key not in starts:
                starts[key] = self._add_start(train, operation, own)
            events_of.append(starts[key])
        end = len(self._events)
        self._events.append(
            _Event(train, _FOR_EVER if operations[-1].resources else 0, 2 * _FOR_EVER, _Cost())
        )
        for number, operation in enumerate(operations):
            targets = {events_of[successor][0] for successor in operation.successors} or {end}
            ticks = operation.min_duration * TICKS
            self._legs += [_Leg(events_of[number][-1], to, ticks, number) for to in targets]

    def _add_start(self, train: int, operation: Operation, costs: tuple[_Cost, ...]) -> range:
        until = _FOR_EVER if operation.start_ub is None else (operation.start_ub + 1) * TICKS
        events = range(len(self._events), len(self._events) + len(costs))
        self._events += [_Event(train, operation.start_lb * TICKS, until - 1, c) for c in costs]
        self._legs += [_Leg(event, event + 1, 0, _NO_OPERATION) for event in events[:-1]]
        return events

    def _stays(self, places: dict[str, int]) -> list[list[int]]:
        """Rows of a stay and its leg. Legs in a row on one resource share their stay."""
        arrivals = Counter(leg.target for leg in self._legs)
        departures = Counter(leg.source for leg in self._legs)
        stays: list[list[int]] = []
        ending: dict[tuple[int, int], list[int]] = {}
        for index, leg in enumerate(self._legs):
            is_plain = arrivals[leg.source] == departures[leg.source] == 1
            for name, margin in self._margins(leg).items():
                place = places.setdefault(name, len(places))
                stay = ending.get((leg.source, place)) if is_plain else None
                if stay is None or stay[3] > margin + leg.ticks:
                    stay = [place, leg.source, leg.target, margin, index]
                    stays.append(stay)
                stay[2:4] = leg.target, margin
                ending[leg.target, place] = stay
        return stays

    def _margins(self, leg: _Leg) -> dict[str, int]:
        """The leg's resources, with the ticks after which each is free for another train."""
        if leg.operation == _NO_OPERATION:
            return {}
        train, margins = self._events[leg.source].train, dict[str, int]()
        for use in self.source.trains[train][leg.operation].resources:
            if use.release_time > MOST_RELEASE_S:
                raise InputError(
                    f"train {train}, operation {leg.operation}: "
                    f"Wissel takes release times of up to {MOST_RELEASE_S} s"
                )
            margins[use.resource] = max(margins.get(use.resource, 1), use.release_time * TICKS)
        return margins

    def _problem(self) -> RoutedProblem:
        places: dict[str, int] = {}
        stays = self._stays(places)
        check_size([each for train in self.source.trains for each in train], stays)
        rows = [(*event[:3], *event.cost) for event in self._events]
        train, earliest, latest, threshold, coeff, step = np.array(rows, np.int64).reshape(-1, 6).T
        table = np.array(stays, np.int64).reshape(-1, 5)
        network = Problem(
            earliest=earliest,
            latest=latest,
            scheduled=threshold * TICKS,
            weight=coeff / TICKS,
            train=train,
            section=np.zeros_like(train),
            area=np.zeros_like(train),
            arcs=np.array(self._legs, np.int64).reshape(-1, 4)[:, :3],
            side_start=np.zeros(1, np.int64),
            side_arcs=np.empty((0, 3), np.int64),
            penalty=np.empty(0),
            train_names=tuple(map(str, range(len(self.source.trains)))),
            section_names=("",),
            place_tracks=np.ones(len(places), np.int64),
            place_names=tuple(places),
            stays=table[:, :4],
            tolerance=0.5,
        )
        return RoutedProblem(
            network=network,
            price=np.zeros(len(self._legs)),
            step=step.astype(np.float64),
            stay_leg=table[:, 4],
        )
