"""Finding the stays that are crowded: at their entry, every track of their place is taken.

A place is overfull exactly when one of its stays is crowded. Only the stays near in time are
looked at. Floor times say where to stop looking ahead, and `reach` where to stop looking back.
"""

from wissel.arrays import Ints
from wissel.solvers.kernel.graph import Graph
from wissel.solvers.kernel.jit import inner
from wissel.solvers.kernel.routes import is_on_route, may_hinder


@inner
def entry_time(graph: Graph, stay: int) -> int:
    return int(graph.events[graph.stays[stay].enter].time)


@inner
def release_time(graph: Graph, stay: int) -> int:
    """When the stay's track is free for another."""
    return int(graph.events[graph.stays[stay].leave].time + graph.stays[stay].margin)


@inner
def reset_reach(graph: Graph) -> None:
    """Work out every stay's `reach`. From then on it only grows, so an undo leaves it true."""
    for index in range(len(graph.stays)):
        stay = graph.stays[index]
        stay.reach = release_time(graph, index)
        if index > stay.first:
            stay.reach = max(stay.reach, graph.stays[index - 1].reach)


@inner
def extend_reach(graph: Graph, stay: int) -> None:
    """Keep `reach` true after this stay was delayed."""
    until = release_time(graph, stay)
    for index in range(stay, graph.stays[stay].end):
        if graph.stays[index].reach >= until:
            break
        graph.stays[index].reach = until


@inner
def nearby(graph: Graph, stay: int, until: int) -> tuple[int, int]:
    """A range of stays with all that hold a track between this one's entry and `until`."""
    stays, start = graph.stays, entry_time(graph, stay)
    first, end = stay, stay + 1
    while first > stays[stay].first and stays[first - 1].reach > start:
        first -= 1
    while end < stays[stay].end and stays[end].floor < until:
        end += 1
    graph.tally.work += 1 + ((end - first) >> 3)
    return first, end


@inner
def is_crowded(graph: Graph, stay: int) -> bool:
    if not is_on_route(graph.routes, stay):
        return False
    first, end = nearby(graph, stay, entry_time(graph, stay) + 1)
    present = 0
    for other in range(first, end):
        present += _is_there_first(graph, other, stay)
    return bool(present >= graph.stays[stay].tracks)


@inner
def gather_crowd(graph: Graph, stay: int, crowd: Ints) -> int:
    """Put a crowded stay in `crowd` with one other for each track, and return their number.

    One of them must hand over to another. They stand in falling order of their release times. If
    more are present, those that leave last are taken, since they force the longest wait.
    """
    first, end = nearby(graph, stay, entry_time(graph, stay) + 1)
    count = 0
    for other in range(first, end):
        if _is_there_first(graph, other, stay):
            _insert(graph, crowd, count, other)
            count = min(count + 1, graph.stays[stay].tracks)
    _insert(graph, crowd, count, stay)
    return count + 1


@inner
def _is_there_first(graph: Graph, other: int, stay: int) -> bool:
    """Whether the other stay holds a track when this one enters. The lower index wins a tie."""
    if not may_hinder(graph.routes, other, stay):
        return False
    start = entry_time(graph, stay)
    return entry_time(graph, other) < start + (other < stay) and release_time(graph, other) > start


@inner
def _insert(graph: Graph, crowd: Ints, count: int, stay: int) -> None:
    while count and release_time(graph, crowd[count - 1]) < release_time(graph, stay):
        crowd[count] = crowd[count - 1]
        count -= 1
    crowd[count] = stay
