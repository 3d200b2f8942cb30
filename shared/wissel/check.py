"""The check that every plan passes before it leaves.

Its tests of the constraints share no code with the solvers. The solvers do use `cost_of`.
"""

import math

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.errors import InvalidPlanError
from wissel.problem import Plan, Problem


def cost_of(problem: Problem, times: Ints, changed: Flags) -> float:
    """The weighted delay of all events, plus the penalties of the changed choices."""
    # No dot product: its order of summation, and so its last bit, depends on the processor.
    delay = problem.weight * np.maximum(times - problem.scheduled, 0)
    return float(delay.sum() + problem.penalty[changed].sum())


def check_plan(problem: Problem, plan: Plan) -> None:
    """Raise InvalidPlanError, naming the first rule that the plan breaks."""
    _check_shape(problem, plan)
    _check_windows(problem, plan.times)
    _check_fixed_arcs(problem, plan.times)
    _check_choices(problem, plan)
    _check_room(problem, plan.times)
    _check_cost(problem, plan)


def _check_shape(problem: Problem, plan: Plan) -> None:
    if plan.times.shape != (problem.event_count,):
        raise InvalidPlanError(f"{plan.times.size} times for {problem.event_count} events")
    if plan.changed.shape != (problem.choice_count,):
        raise InvalidPlanError(f"{plan.changed.size} sides for {problem.choice_count} choices")
    if plan.times.dtype.kind != "i" or plan.changed.dtype.kind != "b":
        raise InvalidPlanError("times must be whole seconds, and sides true or false")


def _check_windows(problem: Problem, times: Ints) -> None:
    outside = (times < problem.earliest) | (times > problem.latest)
    if outside.any():
        event = int(outside.argmax())
        if times[event] < problem.earliest[event]:
            limit = f"before its earliest time {problem.earliest[event]}"
        else:
            limit = f"after its latest time {problem.latest[event]}"
        raise InvalidPlanError(f"event {event} at {times[event]} is {limit}")


def _check_fixed_arcs(problem: Problem, times: Ints) -> None:
    broken = _broken(problem.arcs, times)
    if broken.any():
        arc = int(broken.argmax())
        raise InvalidPlanError(f"arc {arc}: {_describe(problem.arcs[arc])}")


def _check_choices(problem: Problem, plan: Plan) -> None:
    taken = np.column_stack([~plan.changed, plan.changed]).ravel()
    broken = np.repeat(taken, np.diff(problem.side_start)) & _broken(problem.side_arcs, plan.times)
    if broken.any():
        arc = int(broken.argmax())
        choice, is_changed = divmod(int(np.searchsorted(problem.side_start, arc, "right")) - 1, 2)
        side = "changed" if is_changed else "planned"
        raise InvalidPlanError(f"choice {choice}, {side} side: {_describe(problem.side_arcs[arc])}")


def _check_room(problem: Problem, times: Ints) -> None:
    place, enter, leave, margin = problem.stays.T
    if (reversed_ := times[leave] < times[enter]).any():
        raise InvalidPlanError(f"stay {reversed_.argmax()} leaves before it enters")
    if not len(place):
        return
    # Each change is one number, which sorts by place, then by moment, and leaving before entering:
    # a track that is freed at some moment can be taken at that moment.
    moments = np.stack([times[leave] + margin, times[enter]], dtype=np.int64)
    ranks = moments - moments.min()
    if (int(moments.max()) - int(moments.min()) + 1) * len(problem.place_tracks) >= 2**61:
        ranks = np.searchsorted(np.unique(moments), moments)
    bits = int(ranks.max()).bit_length() + 1
    keys = (place.astype(np.int64) << bits | ranks << 1 | np.arange(2)[:, None]).ravel()
    changes = np.sort(keys)
    present = np.cumsum(2 * (changes & 1) - 1)
    overfull = present > problem.place_tracks[changes >> bits]
    if overfull.any():
        first = int(overfull.argmax())
        full, moment = changes[first] >> bits, moments.ravel()[keys == changes[first]][0]
        raise InvalidPlanError(
            f"{problem.place_names[full]} holds {present[first]} trains at {moment}, "
            f"but has room for {problem.place_tracks[full]}"
        )


def _check_cost(problem: Problem, plan: Plan) -> None:
    cost = cost_of(problem, plan.times, plan.changed)
    if not math.isclose(cost, plan.cost, rel_tol=1e-9, abs_tol=1e-6):
        raise InvalidPlanError(f"the plan states cost {plan.cost}, but its times cost {cost}")
    if plan.bound is not None and not plan.bound <= cost + 1e-6:
        raise InvalidPlanError(f"the bound {plan.bound} is above the cost {cost}")


def _broken(arcs: Ints, times: Ints) -> Flags:
    source, target, seconds = arcs.reshape(-1, 3).T
    return np.asarray(times[target] < times[source] + seconds)


def _describe(arc: Ints) -> str:
    source, target, seconds = arc
    return f"event {target} is less than {seconds} s after event {source}"
