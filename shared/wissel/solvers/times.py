"""The times that follow from a set of orders: every event as early as its constraints allow."""

from typing import NamedTuple

from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.check import cost_of
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers.handovers import handovers_at, overfull_places
from wissel.solvers.remembering import once_a_problem

_EVENTS_NAMED = 12


class Obstacle(NamedTuple):
    """Why some orders allow no times: a positive cycle, or a path that ends after `latest`."""

    events: list[int]
    choices: list[int]
    is_cycle: bool


def earliest_times(
    problem: Problem, changed: Flags | None, handovers: Ints | None = None
) -> Ints | None:
    """The earliest times under the fixed arcs and these sides (None: the fixed arcs alone).

    Room counts only through the handovers given. None if the arcs form a positive cycle, or push
    an event past its `latest`.
    """
    from wissel.solvers.kernel.paths import NOWHERE, longest_paths

    _require_side_count(problem, changed)
    paths, stuck = longest_paths(problem, changed, handovers)
    return paths.times if stuck == NOWHERE else None


def plan_of_sides(problem: Problem, changed: Flags) -> Plan | None:
    """The earliest times under these sides as a plan, if there are any. It ignores room."""
    times = earliest_times(problem, changed)
    if times is None:
        return None
    return Plan(times=times, changed=changed, cost=cost_of(problem, times, changed))


def plan_of_orders(problem: Problem, changed: Flags, handovers: Ints | None) -> Plan | None:
    """The earliest times under these sides and all of these handovers, as a plan.

    None if there are no handovers, or if they deadlock or leave a place overfull.
    """
    if handovers is None or not len(handovers):
        return None
    times = earliest_times(problem, changed, handovers)
    if times is None or len(overfull_places(problem, times)):
        return None
    cost = cost_of(problem, times, changed)
    return Plan(times=times, changed=changed, cost=cost, handovers=handovers)


@once_a_problem
def floor_times(problem: Problem) -> Ints:
    """The times under the fixed arcs alone, which no plan can beat; else InfeasibleError."""
    times = earliest_times(problem, None)
    if times is not None:
        return times
    obstacle = find_obstacle(problem, None)
    assert obstacle is not None
    events = obstacle.events
    if obstacle.is_cycle:
        named = " -> ".join(str(event) for event in events[:_EVENTS_NAMED])
        rest = " -> ..." if len(events) > _EVENTS_NAMED else ""
        raise InfeasibleError(
            f"the arcs form a cycle that no times can satisfy: events {named}{rest} -> {events[0]}"
        )
    cause = f": the arcs from event {events[0]} make it later" if len(events) > 1 else ""
    raise InfeasibleError(
        f"event {events[-1]} can't keep its latest time {problem.latest[events[-1]]}{cause}"
    )


def find_obstacle(problem: Problem, changed: Flags | None) -> Obstacle | None:
    """One reason why `earliest_times` gives None, with its events in the order of the arcs."""
    from wissel.solvers.kernel.paths import NOWHERE, longest_paths

    paths, event = longest_paths(problem, changed, None)
    if event == NOWHERE:
        return None
    place: dict[int, int] = {}
    while event != NOWHERE and event not in place:
        place[event] = len(place)
        event = int(paths.parent[event])
    events = list(place)[place.get(event, 0) :][::-1]
    choices = [side // 2 for side in paths.parent_side[events].tolist() if side != NOWHERE]
    return Obstacle(events, choices, is_cycle=event != NOWHERE)


def sides_that_hold(problem: Problem, times: Ints) -> Flags:
    """A row for each choice: whether its planned and its changed side hold at these times."""
    from wissel.solvers.kernel import paths

    return paths.sides_that_hold(problem, times)


def plan_within(problem: Problem, times: Ints, changed: Flags | None = None) -> Plan:
    """A plan that is nowhere later than these conflict-free times, and as early as can be.

    It has the sides given, or by default changes only what the times need. No train in it waits
    while its place has a track free.
    """
    while True:
        sides = ~sides_that_hold(problem, times)[:, 0] if changed is None else changed
        handovers = handovers_at(problem, times)
        earlier = earliest_times(problem, sides, handovers)
        assert earlier is not None, "the given times satisfy these sides and handovers"
        if (earlier == times).all():
            cost = cost_of(problem, earlier, sides)
            return Plan(times=earlier, changed=sides, cost=cost, handovers=handovers)
        times = earlier


def with_handovers(problem: Problem, plan: Plan) -> Plan:
    """The plan with the handovers that its times imply, whichever it had."""
    return replace(plan, handovers=handovers_at(problem, plan.times))


def without_idle_changes(problem: Problem, plan: Plan) -> Plan:
    """The plan, with no choice changed whose planned side holds anyway."""
    if (plan.changed & sides_that_hold(problem, plan.times)[:, 0]).any():
        return plan_within(problem, plan.times)
    return plan


def _require_side_count(problem: Problem, changed: Flags | None) -> None:
    # Compiled code doesn't check its indices.
    if changed is not None and changed.shape != (problem.choice_count,):
        raise ValueError(f"{changed.size} sides for {problem.choice_count} choices")
