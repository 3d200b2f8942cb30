"""Which items hang together."""

from collections import defaultdict


def leaders(links: list[tuple[int, int]]) -> dict[int, int]:
    """For each linked item, one item that stands for all that it is connected to."""
    neighbours: dict[int, list[int]] = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    leader: dict[int, int] = {}
    for first in neighbours:
        waiting = [first]
        while waiting:
            item = waiting.pop()
            if item not in leader:
                leader[item] = first
                waiting += neighbours[item]
    return leader
