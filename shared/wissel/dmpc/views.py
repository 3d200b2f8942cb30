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

    `own`, `strip`, `given` and `choices` hold indices into the whole problem, in rising order.
    """

    problem: Problem
    own: Ints
    strip: Ints
    given: Ints
    """Events of other areas that arcs start from. Their times are the boundary times."""
    choices: Ints


def cut_out(problem: Problem, blocks: Blocks, area: int, depth: int, times: Ints) -> View:
    """The area with a strip of `depth` sections, and its given events at these times."""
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
    source, target = local[arcs[:, 0]], local[arcs[:, 1]]
    # The strip is only a guess at what the neighbour will do, so the area never relies on it.
    is_given = (source < 0) | ((source >= len(own)) & (target < len(own)))
    given, place = np.unique(arcs[is_given, 0], return_inverse=True)
    source[is_given] = len(seen) + place
    arcs[:, 0], arcs[:, 1] = source, target

    events = np.concatenate([seen, given])
    trains, train = renumber(problem.train[events])
    sections, section = renumber(problem.section[events])
    local_problem = Problem(
        earliest=np.concatenate([problem.earliest[seen], times[given]]),
        latest=np.concatenate([problem.latest[seen], np.full(len(given), NO_LATEST)]),
        scheduled=problem.scheduled[events],
        weight=np.concatenate([problem.weight[seen], np.zeros(len(given))]),
        train=train,
        section=section,
        area=blocks.area_of_event[events],
        arcs=arcs[: len(fixed)],
        side_start=side_start,
        side_arcs=arcs[len(fixed) :],
        penalty=problem.penalty[choices],
        train_names=tuple(problem.train_names[index] for index in trains.tolist()),
        section_names=tuple(problem.section_names[index] for index in sections.tolist()),
    )
    return View(local_problem, own, strip, given, choices)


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
