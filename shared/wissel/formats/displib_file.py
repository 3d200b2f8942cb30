"""The problems and solutions of DISPLIB, the public benchmark for train dispatching.

The format is that of Kloster, Luteberget, Mannino and Sartor (arXiv 2509.12254). A train runs
along a path through its operations, from the first to the last. An operation holds its resources
until the train's next one starts.
"""

from collections import defaultdict
from pathlib import Path
from typing import Annotated, Final, Literal, TypeAlias

from msgspec import Meta, Raw, Struct, json

from wissel.errors import InputError, InvalidPlanError
from wissel.formats.json_file import json_errors, read_unpacked, write_document

_MOST: Final = 10**10
_Amount: TypeAlias = Annotated[int, Meta(ge=0, le=_MOST)]


class ResourceUse(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    resource: str
    release_time: _Amount = 0
    """How long after the operation's end the resource is free for another train."""


class Operation(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    successors: tuple[int, ...]
    start_lb: _Amount = 0
    start_ub: _Amount | None = None
    min_duration: _Amount = 0
    resources: tuple[ResourceUse, ...] = ()


class DelayCost(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    """From the threshold on, an operation's start costs `coeff` a second and `increment` once."""

    type: Literal["op_delay"]
    train: int
    operation: int
    threshold: _Amount = 0
    coeff: _Amount = 0
    increment: _Amount = 0


class DisplibProblem(Struct, frozen=True):
    trains: list[list[Operation]]
    objective: list[DelayCost]


class OperationStart(Struct, frozen=True, gc=False):
    time: int
    train: int
    operation: int


class DisplibSolution(Struct, frozen=True):
    objective_value: int
    events: list[OperationStart]
    """In the order in which they happen. That order also counts within one second."""


def is_displib(path: Path) -> bool:
    """Whether this file is meant as a DISPLIB problem. InputError if it isn't JSON."""
    content = read_unpacked(path)
    with json_errors(path, content, "problem"):
        keys = json.decode(content, type=dict[str, Raw]).keys()
    return "format" not in keys and not keys.isdisjoint({"trains", "objective"})


def read_displib(path: Path) -> DisplibProblem:
    """The problem in a `.json` or `.json.gz` file; InputError if it breaks the format's rules."""
    content = read_unpacked(path)
    with json_errors(path, content, "DISPLIB"):
        problem = json.decode(content, type=DisplibProblem, strict=False)
    for train, operations in enumerate(problem.trains):
        if fault := _fault_in(operations):
            raise InputError(f"{path}: train {train} {fault}")
    for index, part in enumerate(problem.objective):
        if not 0 <= part.train < len(problem.trains):
            raise InputError(f"{path}: objective part {index}: there is no train {part.train}")
        if not 0 <= part.operation < len(problem.trains[part.train]):
            raise InputError(
                f"{path}: objective part {index}: "
                f"train {part.train} has no operation {part.operation}"
            )
    return problem


def _fault_in(operations: list[Operation]) -> str | None:
    if not operations:
        return "has no operations"
    reached = {0}
    for index, operation in enumerate(operations):
        if index not in reached:
            return f"has a second entry: no operation leads to operation {index}"
        if not operation.successors and index < len(operations) - 1:
            return f"has a second exit: operation {index} has no successors"
        for successor in operation.successors:
            if not index < successor < len(operations):
                return f"has no operation {successor} after operation {index}, which leads to it"
        reached.update(operation.successors)
    return None


def cost_of_events(problem: DisplibProblem, events: list[OperationStart]) -> int:
    started = {(event.train, event.operation): event.time for event in events}
    lateness = ((part, started.get((part.train, part.operation), -1)) for part in problem.objective)
    return sum(
        part.coeff * (time - part.threshold) + part.increment
        for part, time in lateness
        if time >= part.threshold
    )


def write_solution(problem: DisplibProblem, solution: DisplibSolution, path: Path) -> None:
    """Write a solution, after checking it against DISPLIB's own rules."""
    check_solution(problem, solution)
    write_document(solution, path)


def check_solution(problem: DisplibProblem, solution: DisplibSolution) -> None:
    """Raise InvalidPlanError, naming the first rule that the solution breaks."""
    last: dict[int, OperationStart] = {}
    holder: dict[str, int] = {}
    released: dict[str, dict[int, int]] = defaultdict(dict)
    now = 0
    for index, event in enumerate(solution.events):
        operations, before = problem.trains[event.train], last.get(event.train)
        operation = operations[event.operation]
        latest = event.time if operation.start_ub is None else operation.start_ub
        if not max(now, operation.start_lb) <= event.time <= latest:
            raise InvalidPlanError(f"event {index} is out of order, or outside its bounds")
        if event.operation not in (operations[before.operation].successors if before else (0,)):
            raise InvalidPlanError(f"event {index} is not on a path of its train")
        if before:
            if event.time < before.time + operations[before.operation].min_duration:
                raise InvalidPlanError(f"event {index} cuts an operation short")
            for use in operations[before.operation].resources:
                holder.pop(use.resource, None)
                users = released[use.resource]
                users[event.train] = max(users.get(event.train, 0), event.time + use.release_time)
        for use in operation.resources:
            busy = {train for train, until in released[use.resource].items() if until > event.time}
            if busy - {event.train} or holder.setdefault(use.resource, event.train) != event.train:
                raise InvalidPlanError(f"event {index} takes {use.resource} before it is free")
        now, last[event.train] = event.time, event
    for train, operations in enumerate(problem.trains):
        if train not in last or last[train].operation != len(operations) - 1:
            raise InvalidPlanError(f"train {train} doesn't reach its last operation")
    if solution.objective_value != cost_of_events(problem, solution.events):
        raise InvalidPlanError("the solution doesn't cost what it states")
