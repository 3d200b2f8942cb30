"""One control step in one process: the same turns as over the bus, taken one after another."""

from collections.abc import Collection

from wissel.arrays import Flags
from wissel.dmpc.method import Method
from wissel.dmpc.parts import outlines_of, split
from wissel.dmpc.rounds import Outcome, Rounds
from wissel.dmpc.turn import Boundary, take_turn
from wissel.problem import Plan, Problem
from wissel.solvers import first_come, keep_orders


def plan_step(
    problem: Problem,
    method: Method,
    start: Plan | None = None,
    missed: Collection[tuple[int, int]] = (),
    news: Flags | None = None,
) -> Outcome:
    """Plan a step from the orders in force (default: the planned ones, or the strategy's rule).

    `missed` has the round and area of turns to leave out, so that a recorded step can be repeated.
    `news` is as for `split`.
    """
    if start is None:
        start = first_come(problem) if method.traits.serves_in_turn else keep_orders(problem)
    parts = split(problem, method, start, news)
    rounds = Rounds(problem, method, start, outlines_of(parts))
    inboxes: dict[int, dict[int, Boundary]] = {area: {} for area in parts}
    while turns := rounds.next_turns():
        for turn in turns:
            if (turn.round, turn.area) in missed:
                rounds.report(turn, None)
                continue
            orders, boundaries = take_turn(parts[turn.area], turn, inboxes[turn.area])
            for receiver, boundary in boundaries.items():
                inboxes[receiver][turn.area] = boundary
            rounds.report(turn, orders)
    return rounds.outcome()
