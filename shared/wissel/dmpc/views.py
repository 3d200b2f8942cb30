"""An area's own problem, cut out of the whole (the paper's equations 7 and 8)."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from wissel.arrays import Ints
from wissel.dmpc.blocks import Blocks, renumber
from wissel.dmpc.onward import Prices
from wissel.problem import NO_LATEST, Problem
from wissel.solvers.selection import sides_of


class View(NamedTuple):
    """A problem whose events are the area's own, then the strip's, then the given ones.

    All fields but `problem` hold indices into the whole problem, in rising order.
    """

    problem: Problem
    own: Ints
    strip: Ints
    given: Ints
    """Events of other areas that arcs start from, or stays reach. They get boundary times."""
    choices: Ints
    stays: Ints


def cut_out(problem: Problem, blocks: Blocks, area: int, depth: int, times: Ints) -> View:
    """The area with a strip of `depth` sections, and its given events at these times.

    It has each place that a train enters within sight, with all of that place's stays.
    """
    own_blocks = np.flatnonzero(blocks.area == area)
    strip_blocks = blocks.beyond(own_blocks, depth)
    seen_blocks = np.concatenate([own_blocks, strip_blocks])
    own, strip = blocks.events.of(own_blocks), blocks.events.of(strip_blocks)
    seen = np.concatenate([own, strip])
    choices = blocks.choices.of(seen_blocks)
    side_start, side_arcs = sides_of(problem, choices)
    fixed = problem.arcs.take(blocks.arcs.of(seen_blocks), axis=0)
    arcs = np.concatenate([fixed, side_arcs])

    local = np.full(problem.event_count, -1)
    local[seen] = np.arange(len(seen))
    places = np.flatnonzero(np.bincount(problem.stays[:, 0][blocks.entries.of(seen_blocks)]))
    stays = blocks.stays.of(places)
    rows = problem.stays.take(stays, axis=0)
    ends = rows[:, 1:3]
    unseen_ends = ends[local[ends] < 0]
    source, target = local[arcs[:, 0]], local[arcs[:, 1]]
    # The strip is only a guess at what the neighbour will do, so the area never relies on it.
    is_given = (source < 0) | ((source >= len(own)) & (target < len(own)))
    given = np.union1d(arcs[is_given, 0], unseen_ends)
    source[is_given] = len(seen) + np.searchsorted(given, arcs[is_given, 0])
    arcs[:, 0], arcs[:, 1] = source, target
    local[unseen_ends] = len(seen) + np.searchsorted(given, unseen_ends)

    # The area can keep a neighbour's train out of a place, so it pays for that train's delay.
    is_end = np.isin(given, unseen_ends)
    is_pinned = is_end & (problem.earliest[given] == problem.latest[given])
    enter, leave = local[ends].T
    crossing = ends[(np.maximum(enter, leave) >= len(own)) & (ends[:, 0] != ends[:, 1])]
    events = np.concatenate([seen, given])
    trains, train = renumber(problem.train[events])
    sections, section = renumber(problem.section[events])
    place = renumber(rows[:, 0])[1]
    local_problem = Problem(
        earliest=np.concatenate([problem.earliest[seen], times[given]]),
        latest=np.concatenate([problem.latest[seen], np.where(is_pinned, times[given], NO_LATEST)]),
        scheduled=problem.scheduled[events],
        weight=np.concatenate([problem.weight[seen], problem.weight[given] * is_end]),
        train=train,
        section=section,
        area=blocks.area_of_event[events],
        arcs=np.concatenate([arcs[: len(fixed)], _through(problem, blocks, crossing, local)]),
        side_start=side_start,
        side_arcs=arcs[len(fixed) :],
        penalty=problem.penalty[choices],
        train_names=tuple(problem.train_names[index] for index in trains.tolist()),
        section_names=tuple(problem.section_names[index] for index in sections.tolist()),
        place_tracks=problem.place_tracks[places],
        place_names=tuple(problem.place_names[index] for index in places.tolist()),
        stays=np.column_stack([place, enter, leave, rows[:, 3]]),
    )
    return View(local_problem, own, strip, given, choices, stays)


def _through(problem: Problem, blocks: Blocks, ends: Ints, local: Ints) -> Ints:
    """The fixed arcs from entering to leaving, for stays whose own arc the border has cut."""
    near = np.flatnonzero(np.bincount(blocks.of_event[ends[:, 0]]))
    arcs = problem.arcs.take(blocks.arcs_from.of(near), axis=0)
    keys, wanted = arcs[:, 0] << 32 | arcs[:, 1], np.sort(ends[:, 0] << 32 | ends[:, 1])
    arcs = arcs[wanted.take(np.searchsorted(wanted, keys), mode="clip") == keys]
    return np.column_stack([local[arcs[:, :2]], arcs[:, 2]])


def with_prices(problem: Problem, prices: Prices) -> Problem:
    """The problem with an event more for each price, which follows the priced event."""
    added = problem.event_count + np.arange(len(prices.event))
    arcs = np.column_stack([prices.event, added, np.zeros_like(added)])
    return replace(
        problem,
        earliest=np.concatenate([problem.earliest, prices.free_until]),
        latest=np.concatenate([problem.latest, np.full(len(added), NO_LATEST)]),
        scheduled=np.concatenate([problem.scheduled, prices.free_until]),
        weight=np.concatenate([problem.weight, prices.weight]),
        train=np.concatenate([problem.train, problem.train[prices.event]]),
        section=np.concatenate([problem.section, problem.section[prices.event]]),
        area=np.concatenate([problem.area, problem.area[prices.event]]),
        arcs=np.concatenate([problem.arcs, arcs]),
    )
