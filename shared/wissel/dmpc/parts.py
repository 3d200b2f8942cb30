"""Splitting a control step into the parts that the areas' controllers get."""

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from wissel.arrays import Flags, Ints
from wissel.dmpc.blocks import Blocks
from wissel.dmpc.method import Method, Traits
from wissel.dmpc.onward import Journeys
from wissel.dmpc.views import View, cut_out, with_prices
from wissel.problem import Plan, Problem
from wissel.solvers import floor_times


class Outline(Struct, frozen=True, eq=False, kw_only=True):
    """What the coordinator needs to know of an area's part. The fields are as in Part."""

    area: int
    choices: Ints
    is_own: Flags
    imports: tuple[int, ...]
    exports: tuple[int, ...]
    stays: Ints
    is_own_stay: Flags


class Part(Struct, frozen=True, eq=False, kw_only=True):
    """All that one area's controller knows of a step."""

    area: int
    method: Method
    problem: Problem
    """The `earliest` of each event in `imports` is its initial boundary time."""
    choices: Ints
    """For each choice of `problem`, its index in the whole problem."""
    is_own: Flags
    """For each choice of `problem`, whether this area decides it."""
    imports: dict[int, Ints]
    """For each neighbour, the events of `problem` whose times it gives."""
    exports: dict[int, Ints]
    """For each neighbour, the events of `problem` whose times it is given."""
    initial_exports: dict[int, Ints]
    """The times that each neighbour's part starts with."""
    stays: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """For each stay of `problem`, its index in the whole problem."""
    is_own_stay: Flags = field(default_factory=lambda: np.empty(0, np.bool_))
    """For each stay of `problem`, whether this area decides the handovers at its place."""
    has_news: bool = True
    """False if the step before searched the area, and nothing has moved there since."""

    def outline(self) -> Outline:
        return Outline(
            area=self.area,
            choices=self.choices,
            is_own=self.is_own,
            imports=tuple(self.imports),
            exports=tuple(self.exports),
            stays=self.stays,
            is_own_stay=self.is_own_stay,
        )


def outlines_of(parts: dict[int, Part]) -> tuple[Outline, ...]:
    return tuple(part.outline() for part in parts.values())


def split(
    problem: Problem, method: Method, start: Plan, news: Flags | None = None
) -> dict[int, Part]:
    """Each area's part, with the times of `start` as the initial estimate (the paper's step 1).

    An area without events has no part. `news` has the events that call for a search (default: all).
    It counts only for areas that see just their own events.
    """
    traits = method.traits
    if not traits.searches:
        return {}
    everything = np.ones(problem.choice_count, np.bool_), np.ones(len(problem.stays), np.bool_)
    if traits.scope == "country" or not problem.event_count:
        return {0: _whole(problem, method, 0, *everything)}
    blocks = Blocks(problem)
    areas: list[int] = np.unique(blocks.area).tolist()
    if len(areas) == 1:
        return {areas[0]: _whole(problem, method, areas[0], *everything)}
    owner = np.empty(problem.choice_count, np.int64)
    for area in areas:
        owner[blocks.choices.of(np.flatnonzero(blocks.area == area))] = area
    if traits.scope == "own_orders":
        stay_owner = blocks.area_of_place[problem.stays[:, 0]]
        return {a: _whole(problem, method, a, owner == a, stay_owner == a) for a in areas}
    depth = traits.strip_sections
    views = {area: cut_out(problem, blocks, area, depth, start.times) for area in areas}
    parts = _local_parts(problem, method, start, views, blocks, owner)
    if news is None:
        return parts
    return {a: replace(part, has_news=bool(news[views[a].own].any())) for a, part in parts.items()}


def _whole(problem: Problem, method: Method, area: int, is_own: Flags, is_own_stay: Flags) -> Part:
    return Part(
        area=area,
        method=method,
        problem=problem,
        choices=np.arange(problem.choice_count),
        is_own=is_own,
        imports={},
        exports={},
        initial_exports={},
        stays=np.arange(len(problem.stays)),
        is_own_stay=is_own_stay,
    )


def _local_parts(
    problem: Problem,
    method: Method,
    start: Plan,
    views: dict[int, View],
    blocks: Blocks,
    owner: Ints,
) -> dict[int, Part]:
    area_of = blocks.area_of_event
    imports: dict[int, dict[int, Ints]] = {area: {} for area in views}
    exports: dict[int, dict[int, Ints]] = {area: {} for area in views}
    for area, view in views.items():
        for source in np.unique(area_of[view.given]).tolist():
            places = np.flatnonzero(area_of[view.given] == source)
            imports[area][source] = len(view.own) + len(view.strip) + places
            exports[source][area] = np.searchsorted(views[source].own, view.given[places])
    journeys, floor = Journeys(problem), floor_times(problem)
    return {
        area: Part(
            area=area,
            method=method,
            problem=(
                _priced(view, journeys, floor)
                if method.traits.border_cost == "onward_prices"
                else _weighted(view, method.traits, exports[area], journeys, area_of)
            ),
            choices=view.choices,
            is_own=owner[view.choices] == area,
            imports=imports[area],
            exports=exports[area],
            initial_exports={to: start.times[view.own[sent]] for to, sent in exports[area].items()},
            stays=view.stays,
            is_own_stay=blocks.area_of_place[problem.stays[view.stays, 0]] == area,
        )
        for area, view in views.items()
    }


def _weighted(
    view: View, traits: Traits, exports: dict[int, Ints], journeys: Journeys, area_of: Ints
) -> Problem:
    """Raise the weights of events that constrain another area (the paper's section 3)."""
    if not exports:
        return view.problem
    outgoing = np.unique(np.concatenate(list(exports.values())))
    weight = view.problem.weight.copy()
    if traits.border_cost == "double":
        weight[outgoing] *= 2
    elif traits.border_cost == "onward_weights":
        weight[outgoing] += journeys.weight_elsewhere(view.own[outgoing], area_of)
    return replace(view.problem, weight=weight)


def _priced(view: View, journeys: Journeys, floor: Ints) -> Problem:
    """Charge each train, where the view stops following it, for the rest of its journey."""
    seen = np.concatenate([view.own, view.strip])
    following = journeys.following(seen)
    # A train is followed from the area into the strip, but not back.
    zone = np.zeros(len(floor), np.int8)
    zone[view.own], zone[view.strip] = 1, 2
    ends = np.flatnonzero(zone[following] < zone[seen])
    prices = journeys.prices(seen[ends], floor)
    return with_prices(view.problem, prices._replace(event=ends[prices.event]))
