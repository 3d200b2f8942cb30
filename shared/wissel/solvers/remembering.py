"""Arrays that follow from a problem alone, and that a step asks for dozens of times."""

import functools
from collections.abc import Callable
from weakref import WeakKeyDictionary

from wissel.arrays import Ints
from wissel.problem import Problem


def once_a_problem(work_out: Callable[[Problem], Ints]) -> Callable[[Problem], Ints]:
    """Keep a function's result, read-only, for as long as its problem object lives.

    Wissel never alters a problem's arrays. A user may, so the API hands over a new object.
    """
    known: WeakKeyDictionary[Problem, Ints] = WeakKeyDictionary()

    @functools.wraps(work_out)
    def remembered(problem: Problem) -> Ints:
        if problem not in known:
            result = work_out(problem)
            result.flags.writeable = False
            known[problem] = result
        return known[problem]

    return remembered
