"""Splitting a network into compact, balanced areas that few trains cross."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from wissel.arrays import Ints
from wissel.errors import InputError
from wissel.network.areas.parcels import Parcels, with_areas
from wissel.network.geometry import distance_m
from wissel.network.types import Network

_SLACK_PER_MILLE = (30, 80, 150, 250)
"""How much heavier than the mean METIS may make an area; each is tried with several seeds."""
_SEEDS = 12
_PARCELS_AN_AREA = 3
_AREAS_A_REGION = 4
_IMBALANCE_COST = 0.7
"""An area 10% heavier than the mean is as bad as 7% more trains across borders."""

Edges = list[dict[int, int]]
"""For each parcel, the weight of its tie to each neighbour."""


def split_network(network: Network, count: int) -> Network:
    """The network in `count` areas, or in fewer if it has too few places for a border."""
    if count < 1:
        raise InputError(f"the number of areas is {count}: it must be 1 or more", field="areas")
    parcels = Parcels(network)
    count = min(count, parcels.count)
    if count == 1:
        return network
    parts = _best_split(*_graph(network, parcels), count).tolist()
    names = {part: str(number) for number, part in enumerate(dict.fromkeys(parts))}
    return with_areas(network, [names[parts[parcel]] for parcel in parcels.of_section])


def _best_split(loads: Ints, edges: Edges, count: int) -> Ints:
    sizes = np.ones(count, np.int64)
    tries = [_merged(loads, edges, count), *_metis_tries(loads, edges, sizes, _SLACK_PER_MILLE)]
    if count > _AREAS_A_REGION:
        tries += _by_region(loads, edges, count)
    return min(tries, key=lambda parts: _badness(parts, loads, edges, sizes))


def _by_region(loads: Ints, edges: Edges, count: int) -> Iterator[Ints]:
    """A split into regions, each of them split by itself, if the network is large enough.

    No one try at a large network is lucky everywhere, but each region can have its best try.
    """
    sizes = np.bincount(np.arange(count) % math.ceil(count / _AREAS_A_REGION))
    tries = _metis_tries(loads, edges, sizes, _SLACK_PER_MILLE[:2])
    regions = min(tries, key=lambda parts: _badness(parts, loads, edges, sizes), default=None)
    if regions is None or len(_pieces(edges, regions.tolist())) > len(sizes):
        return
    parts = (np.cumsum(sizes) - sizes)[regions]
    for region, size in enumerate(sizes.tolist()):
        members = np.flatnonzero(regions == region)
        if len(members) < size:
            return
        place = {parcel: index for index, parcel in enumerate(members.tolist())}
        inside = [{place[n]: tie for n, tie in edges[one].items() if n in place} for one in place]
        parts[members] += _best_split(loads[members], inside, size)
    yield parts


def _graph(network: Network, parcels: Parcels) -> tuple[Ints, Edges]:
    """Each parcel's legs, and the trains and links that tie parcels together."""
    parcel = parcels.of_section
    loads = np.ones(parcels.count, dtype=np.int64)
    ties: Counter[tuple[int, int]] = Counter()
    for route, trains in Counter(train.sections for train in network.trains).items():
        visited = [parcel[section] for section in route]
        np.add.at(loads, visited, trains)
        for step in itertools.pairwise(visited):
            ties[step] += trains
    for link in network.links:
        before = network.trains[link.from_train].sections[link.from_call - 1]
        ties[parcel[before], parcel[network.trains[link.to_train].sections[link.to_call]]] += 1
    # Lines that meet belong together even if no train runs through: it keeps areas compact.
    for sections in parcels.sections_at:
        for one, other in itertools.combinations(sections[:12], 2):
            ties[parcel[one], parcel[other]] += 1
    edges: Edges = [{} for _ in loads]
    for (one, other), weight in sorted(ties.items()):
        if one != other:
            edges[one][other] = edges[other][one] = edges[one].get(other, 0) + weight
    _join_islands(network, parcels, edges)
    return loads, edges


def _join_islands(network: Network, parcels: Parcels, edges: Edges) -> None:
    """METIS keeps areas in one piece only on a connected graph, so tie each island to a shore."""
    station = {parcel: network.stations[index] for index, parcel in parcels.of_station.items()}
    mainland, *islands = sorted(_pieces(edges, [0] * len(edges)), key=len, reverse=True)
    for island in islands:
        shores = mainland[:: 1 + len(mainland) * len(islands) // 50_000]
        apart = [distance_m(station[island[0]], station[shore]) or np.inf for shore in shores]
        shore = shores[int(np.argmin(apart))]
        edges[island[0]][shore] = edges[shore][island[0]] = 1
        mainland += island


def _pieces(edges: Edges, parts: list[int]) -> list[list[int]]:
    """The connected pieces of all parts."""
    seen: set[int] = set()
    pieces = []
    for start in range(len(edges)):
        if start not in seen:
            seen.add(start)
            piece = [start]
            for parcel in piece:
                found = [n for n in edges[parcel] if n not in seen and parts[n] == parts[start]]
                seen.update(found)
                piece += found
            pieces.append(piece)
    return pieces


def _metis_tries(loads: Ints, edges: Edges, sizes: Ints, slacks: Sequence[int]) -> Iterator[Ints]:
    """METIS's splits into parts of these relative sizes that leave none empty."""
    import pymetis

    count = len(sizes)
    shares = None if (sizes == sizes[0]).all() else (sizes / sizes.sum()).tolist()
    # When it runs out of parcels for a part, METIS complains on standard output. So it gets
    # only graphs with several parcels an area, and no parcel that fills an area by itself.
    if len(loads) < _PARCELS_AN_AREA * count:
        return
    while loads.max() > loads.sum() / count:
        loads = np.minimum(loads, max(1, 0.9 * loads.sum() // count)).astype(np.int64)
    adjacency = pymetis.CSRAdjacency(
        list(itertools.accumulate(map(len, edges), initial=0)),
        [other for ties in edges for other in ties],
    )
    weights = [weight for ties in edges for weight in ties.values()]
    for slack, seed in itertools.product(slacks, range(min(_SEEDS, 1 + 500 // count))):
        options = pymetis.Options(seed=seed, ufactor=slack, contig=1)
        parts = pymetis.part_graph(
            count,
            adjacency,
            vweights=loads.tolist(),
            eweights=weights,
            tpwgts=shares,
            recursive=False,
            options=options,
        ).vertex_part
        if len(set(parts)) == count:
            yield np.array(parts, dtype=np.int64)


def _merged(loads: Ints, edges: Edges, count: int) -> Ints:
    """A split that always exists: the lightest part joins a neighbour until few enough remain."""
    load = dict(enumerate(loads.tolist()))
    ties = [Counter(neighbours) for neighbours in edges]
    parts = np.arange(len(loads))
    queue = sorted((weight, part) for part, weight in load.items())
    while len(load) > count:
        weight, part = heapq.heappop(queue)
        if load.get(part) != weight:
            continue
        _, host = max((tie / load[other] ** 2, other) for other, tie in ties[part].items())
        load[host] += load.pop(part)
        heapq.heappush(queue, (load[host], host))
        parts[parts == part] = host
        for other, tie in ties[part].items():
            del ties[other][part]
            if other != host:
                ties[host][other] = ties[other][host] = ties[host][other] + tie
    return np.unique(parts, return_inverse=True)[1]


def _badness(parts: Ints, loads: Ints, edges: Edges, sizes: Ints) -> float:
    part, count = parts.tolist(), len(sizes)
    cut = sum(
        weight
        for one, ties in enumerate(edges)
        for other, weight in ties.items()
        if part[one] != part[other]
    )
    shares = np.bincount(parts, loads, count) * sizes.sum() / sizes / loads.sum()
    imbalance = shares.max() - 1 + (1 - shares.min()) / 3
    loose = len(_pieces(edges, part)) - count
    return float(cut * (1 + _IMBALANCE_COST * imbalance) * (1 + loose / count))
