"""How hard the tries of `improve.py` work, and what they accept."""

import math
from typing import NamedTuple


class Effort(NamedTuple):
    """How hard a sweep tries. A limit of 0 is no limit."""

    most_trains: int
    patience: int
    """The work of a try, for each pair of freed decisions: a dive probes them all at each node."""
    tries_after_gain: int
    accepts_equal: bool
    extra_work: int = 0
    most_forks: int = 0
    most_dead_ends: int = 0
    radius: int = 0
    """A try frees only the decisions within 1, 2, 4 ... or 128 times this long of a drawn one."""
    is_biased: bool = False
    """Whether in some tries the first train yields to all others, or goes before them all.

    A train that holds up a queue isn't worth moving for any one train in it, only for them all.
    """
    leeway: float = 0.0
    """If not 0, each try is a detour: it reverses a decision, and may cost up to this much more."""
    follow_ups: int = 0
    """The tries in which a detour must win its cost back. If they don't, it is undone."""
    heat: float = 0.0
    """With routes, a try may raise the cost for good, by an amount drawn with this mean."""
    reverses: bool = False
    """Whether each try reverses a decision, although it is no detour."""
    frees_all: bool = False
    """Whether a try frees all trains within its window."""
    goal: float = -math.inf
    """The sweep pauses as soon as the cost is below this."""
