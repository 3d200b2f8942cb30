"""A DISPLIB problem as places and stays, and a plan for those as a DISPLIB solution.

A train's operations must fall into *stages*: it takes one operation of each stage, whichever it
likes, and those of a stage differ only in their resource. The resources of a stage are then the
tracks of one place.

DISPLIB lets one train take a resource in the second in which another frees it, but doesn't let two
swap. So times are counted in ticks, which are far shorter than a second, and a handover takes one.
"""

import math
from collections import Counter, defaultdict
from typing import Final

import numpy as np

from wissel.errors import InfeasibleError, InputError
from wissel.formats.displib_file import (
    DisplibProblem,
    DisplibSolution,
    Operation,
    OperationStart,
    cost_of_events,
)
from wissel.problem import Plan, Problem
from wissel.solvers import handovers_at

TICKS: Final = 2**22
"""In a second. Handovers can't add up to a whole one as long as there are fewer stays."""
_NEVER: Final = 2**61
_MOST_SECONDS: Final = 2**36
MOST_RELEASE_S: Final = 2**18


class NeedsRoutesError(InputError):
    """A DISPLIB problem that is more than places and stays. `displib_routes.py` takes it."""


class Translation:
    """The `problem` that a DISPLIB problem comes to, or else NeedsRoutesError.

    Its events are the stages of each train in turn, and then one for each part of the cost.
    """

    def __init__(self, source: DisplibProblem) -> None:
        self.source = source
        self._stages = [
            (train, stage)
            for train, operations in enumerate(source.trains)
            for stage in _stages_of(train, operations)
        ]
        self._operations = [source.trains[train][stage[0]] for train, stage in self._stages]
        self._places: dict[tuple[str, ...], int] = {}
        self.problem = self._problem(self._stays(), self._costs())

    def solution(self, plan: Plan) -> DisplibSolution:
        """The solution that a plan for `problem` stands for."""
        stays, tracks = self.problem.stays, list(self._places)
        giver = dict(handovers_at(self.problem, plan.times)[:, ::-1].tolist())
        unused = [iter(resources) for resources in tracks]
        resource: dict[int, str] = {}
        taken: dict[int, str] = {}
        for stay in np.argsort(plan.times[stays[:, 1]], kind="stable").tolist():
            place, enter, leave, _ = stays[stay].tolist()
            resource[stay] = resource[giver[stay]] if stay in giver else next(unused[place])
            if len(tracks[place]) > 1:
                taken |= dict.fromkeys(range(enter, leave), resource[stay])
        events = []
        for event in np.argsort(plan.times[: len(self._stages)], kind="stable").tolist():
            train, stage = self._stages[event]
            operations = self.source.trains[train]
            number = next(
                number
                for number in stage
                if event not in taken or operations[number].resources[0].resource == taken[event]
            )
            events.append(OperationStart(int(plan.times[event]) // TICKS, train, number))
        return DisplibSolution(cost_of_events(self.source, events), events)

    def bound(self, plan: Plan) -> int:
        """A lower bound on DISPLIB's cost: the plan's, less all that ticks may have added."""
        ticks = float(self.problem.weight.sum()) * len(self.problem.stays)
        return max(math.ceil((plan.bound or 0.0) - self.problem.tolerance - ticks), 0)

    def _stays(self) -> list[list[int]]:
        """A stay for each place of each stage. Stages in a row on one resource share theirs."""
        stays: list[list[int]] = []
        held: dict[tuple[int, int], tuple[list[int], int]] = {}
        for event, (train, stage) in enumerate(self._stages):
            uses = [self.source.trains[train][number].resources for number in stage]
            if uses[0] and not self._operations[event].successors:
                raise _unsupported(train, stage[0], "a resource that is never freed")
            for same in zip(*uses, strict=True):
                tracks = tuple(sorted({use.resource for use in same}))
                place = self._places.setdefault(tracks, len(self._places))
                release = same[0].release_time
                stay, earlier_release = held.get((train, place), ([], 0))
                if release > MOST_RELEASE_S:
                    raise _unsupported(train, stage[0], f"a release time above {MOST_RELEASE_S} s")
                if stay and stay[2] >= event and len(tracks) == 1 and earlier_release <= release:
                    stay[2:] = event + 1, max(release * TICKS, 1)
                elif earlier_release or (stay and stay[2] >= event):
                    raise _unsupported(train, stage[0], "a train that takes its own resource again")
                else:
                    stay = [place, event, event + 1, max(release * TICKS, 1)]
                    stays.append(stay)
                held[train, place] = stay, release
        shared = Counter(resource for tracks in self._places for resource in tracks).most_common(1)
        if shared and shared[0][1] > 1:
            raise NeedsRoutesError(
                f"it has a choice of routes: the trains that may use resource "
                f"{shared[0][0][:40]!r} have different alternatives to it"
            )
        return stays

    def _costs(self) -> list[tuple[int, int, int]]:
        """For each part of the cost, its stage's event, its threshold and its price a second."""
        parts: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for part in self.source.objective:
            if part.increment:
                raise _unsupported(part.train, part.operation, "a cost that rises in one step")
            if part.coeff:
                parts[part.train, part.operation].append((part.threshold, part.coeff))
        costs = []
        for event, (train, stage) in enumerate(self._stages):
            first, *others = (sorted(parts.get((train, number), ())) for number in stage)
            if any(other != first for other in others):
                raise _unsupported(train, stage[0], "a choice of routes that differ in cost")
            costs += [(event, threshold, coeff) for threshold, coeff in first]
        return costs

    def _problem(self, stays: list[list[int]], costs: list[tuple[int, int, int]]) -> Problem:
        operations, count = self._operations, len(self._stages)
        check_size(operations, stays)
        priced, threshold, coeff = np.array(costs, np.int64).reshape(-1, 3).T
        arcs = [
            (n, n + 1, op.min_duration * TICKS) for n, op in enumerate(operations) if op.successors
        ]
        arcs += [(event, count + index, 0) for index, event in enumerate(priced.tolist())]
        earliest = np.array([op.start_lb for op in operations] + [0] * len(costs), np.int64) * TICKS
        latest = [
            _NEVER if op.start_ub is None else (op.start_ub + 1) * TICKS - 1 for op in operations
        ]
        train = np.array([train for train, _ in self._stages], np.int64)
        return Problem(
            earliest=earliest,
            latest=np.array(latest + [_NEVER] * len(costs), np.int64),
            scheduled=np.concatenate([earliest[:count], threshold * TICKS]),
            weight=np.concatenate([np.zeros(count), coeff / TICKS]),
            train=np.concatenate([train, train[priced]]),
            section=np.zeros_like(earliest),
            area=np.zeros_like(earliest),
            arcs=np.array(arcs, np.int64).reshape(-1, 3),
            side_start=np.zeros(1, np.int64),
            side_arcs=np.empty((0, 3), np.int64),
            penalty=np.empty(0),
            train_names=tuple(map(str, range(len(self.source.trains)))),
            section_names=("",),
            place_tracks=np.array([len(tracks) for tracks in self._places], np.int64),
            place_names=tuple("/".join(tracks) for tracks in self._places),
            stays=np.array(stays, np.int64).reshape(-1, 4),
            tolerance=0.5,
        )


def check_size(operations: list[Operation], stays: list[list[int]]) -> None:
    """InputError if these are too long or too many to be counted in ticks."""
    span = sum(each.min_duration for each in operations)
    if span + sum(stay[3] for stay in stays) // TICKS > _MOST_SECONDS:
        raise InputError(f"its durations add up to more than {_MOST_SECONDS} s")
    if len(stays) >= TICKS:
        raise InputError(f"it has {len(stays):,} stays, and Wissel takes fewer than {TICKS:,}")


def _unsupported(train: int, operation: int, need: str) -> NeedsRoutesError:
    return NeedsRoutesError(f"it has {need} (train {train}, operation {operation})")


def _stages_of(train: int, operations: list[Operation]) -> list[tuple[int, ...]]:
    """The numbers of the train's operations, stage by stage, if it can keep their bounds alone."""
    stages: list[tuple[int, ...]] = [(0,)]
    while following := operations[stages[-1][0]].successors:
        stage = tuple(sorted(set(following)))
        if len(stage) > 1 and len({_apart_from_resource(operations[n]) for n in stage}) > 1:
            raise _unsupported(train, stages[-1][0], "a choice of routes that are not alike")
        if len(stage) > 1 and len(operations[stage[0]].resources) > 1:
            raise _unsupported(train, stages[-1][0], "a choice of routes over several resources")
        stages.append(stage)
    time = 0
    for number, *_ in stages:
        operation = operations[number]
        time = max(time, operation.start_lb)
        if operation.start_ub is not None and time > operation.start_ub:
            raise InfeasibleError(
                f"no plan exists: train {train} can't start operation {number} before {time}, "
                f"and its start_ub is {operation.start_ub}"
            )
        time += operation.min_duration
    return stages


def _apart_from_resource(operation: Operation) -> tuple[object, ...]:
    return (
        frozenset(operation.successors),
        operation.start_lb,
        operation.start_ub,
        operation.min_duration,
        tuple(use.release_time for use in operation.resources),
    )
