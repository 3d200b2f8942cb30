"""Handovers: rows of two stays, of which the second takes over the track of the first."""

import numpy as np

from wissel.arrays import Flags, Ints
from wissel.problem import Problem, no_handovers
from wissel.solvers.remembering import once_a_problem


def handovers_at(problem: Problem, times: Ints) -> Ints:
    """Handovers that keep every place within its tracks, whatever delay comes after these times.

    Each stay takes the track that has been free longest, which leaves the most slack. If the times
    overfill a place, some of its handovers don't hold at them.
    """
    if not len(problem.stays):
        return no_handovers()
    place, enter, leave, margin = problem.stays.T
    entering, leaving = by_place(place, times[enter]), by_place(place, times[leave] + margin)
    # At a place with k tracks, the n-th to enter takes the track of the (n - k)-th to leave.
    places = place[entering]
    givers = np.arange(len(place)) - problem.place_tracks[places]
    takers = np.flatnonzero((givers >= 0) & (places[np.maximum(givers, 0)] == places))
    return np.column_stack([leaving[givers[takers]], entering[takers]])


def joins_stays(problem: Problem, handovers: Ints) -> bool:
    """Whether these are rows of two of the problem's stays."""
    in_range = (handovers >= 0) & (handovers < len(problem.stays))
    return handovers.ndim == 2 and handovers.shape[1] == 2 and bool(in_range.all())


def handover_arcs(problem: Problem, handovers: Ints) -> Ints:
    """The arc that each handover stands for."""
    giver, taker = handovers.T
    stays = problem.stays
    return np.column_stack([stays[:, 2][giver], stays[:, 1][taker], stays[:, 3][giver]])


@once_a_problem
def stay_arcs(problem: Problem) -> Ints:
    """Arcs that keep each stay from ending before it begins, less those that plainly exist."""
    source, target, seconds = problem.arcs.T
    leads_to_next = np.zeros(problem.event_count, np.bool_)
    leads_to_next[source[(target == source + 1) & (seconds >= 0)]] = True
    _, enter, leave, _ = problem.stays.T
    needed = np.flatnonzero((leave != enter) & ~((leave == enter + 1) & leads_to_next[enter]))
    return np.column_stack([enter[needed], leave[needed], np.zeros_like(needed)])


def waiting_times(problem: Problem, handovers: Ints, times: Ints) -> Ints:
    """How much too early each handover's second stay enters at these times. 0: just in time."""
    source, target, seconds = handover_arcs(problem, handovers).T
    return np.asarray(times[source] + seconds - times[target])


def holding_back(problem: Problem, handovers: Ints, times: Ints, floor: Ints) -> Flags:
    """Which handovers keep a train waiting at these times, later than its floor time."""
    entries = problem.stays[:, 1][handovers[:, 1]]
    is_just_in_time = waiting_times(problem, handovers, times) == 0
    return np.asarray(is_just_in_time & (times[entries] > floor[entries]))


def overfull_places(problem: Problem, times: Ints) -> Ints:
    """The places that hold more stays than they have tracks at some moment."""
    handovers = handovers_at(problem, times)
    return np.unique(problem.stays[handovers[waiting_times(problem, handovers, times) > 0, 0], 0])


def chains_of(problem: Problem, handovers: Ints) -> tuple[Ints, Ints]:
    """For each stay, the first stay on its track by these handovers, and how many come before it.

    The handovers may be incomplete or contradict each other. Of those that share a giver or a
    taker, the last counts, and one between two places is left out.
    """
    count = len(problem.stays)
    if handovers.ndim != 2 or handovers.shape[1] != 2 or handovers.dtype.kind != "i":
        raise ValueError("a handover is a row of two stays")
    if len(handovers) and not 0 <= handovers.min() <= handovers.max() < count:
        raise ValueError(f"a handover names a stay that does not exist: there are {count}")
    giver, taker = handovers.T
    rows = np.flatnonzero(problem.stays[:, 0][giver] == problem.stays[:, 0][taker])
    for end in (giver, taker):
        last = np.full(count, -1)
        np.maximum.at(last, end[rows], rows)
        rows = rows[last[end[rows]] == rows]
    first, turn = np.arange(count), np.zeros(count, np.int64)
    first[taker[rows]], turn[taker[rows]] = giver[rows], 1
    # Each pass doubles how far back a stay looks. The limit ends it on a ring of handovers.
    for _ in range(count.bit_length()):
        if not turn[first].any():
            break
        first, turn = first[first], turn + turn[first]
    return first, turn


def by_place(place: Ints, times: Ints) -> Ints:
    """The stays in the order of their places, then of these times, then of their indices."""
    if not len(place):
        return np.empty(0, np.int64)
    times = times - times.min()
    time_bits, index_bits = int(times.max()).bit_length(), len(place).bit_length()
    if int(place.max()).bit_length() + time_bits + index_bits > 63:
        return np.lexsort((times, place))
    # Sorting one packed number is many times quicker.
    keys = (place.astype(np.int64) << time_bits | times) << index_bits | np.arange(len(place))
    return np.sort(keys) & ((1 << index_bits) - 1)
