"""What a decision would cost, before it is taken."""

from collections.abc import Sequence

from wissel import solvers
from wissel.advice.decisions import Decision, constrain
from wissel.advice.moves import TRACK_KINDS
from wissel.network.legs import Legs
from wissel.operation.step_problem import StepProblem


def price(
    legs: Legs, task: StepProblem, new: Decision, others: Sequence[Decision]
) -> dict[str, float | None]:
    """The minutes that a possible decision adds, once the other orders have adapted to it.

    They are None for refusing another track, which makes another problem of the step.
    """
    if any(move.kind in TRACK_KINDS and move.rejected for move in new.moves):
        return {"delay_min": None, "train_delay_min": None}
    model, changed, plans = task.model, task.locked.in_full(task.start.changed), []
    for decisions in (others, [*others, new]):
        locked = constrain(legs, model, decisions)
        start, handovers = changed[locked.free], task.start.handovers
        plans.append(solvers.solve(locked.problem, start=start, handovers=handovers))
    delays = {
        "delay_min": [model.delay_s(plan) for plan in plans],
        "train_delay_min": [legs.train_delay_s(model.events, plan.times) for plan in plans],
    }
    return {name: round((after - before) / 60, 1) for name, (before, after) in delays.items()}
