"""The coordinator's side of a step: whose turn it is, and which orders stand (steps 3 to 5)."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from wissel.arrays import Ints
from wissel.check import check_plan, cost_of
from wissel.dmpc.method import Method, Traits
from wissel.dmpc.parts import Outline, outlines_of, split
from wissel.dmpc.steady import steadied
from wissel.dmpc.turn import Orders, Turn
from wissel.errors import InfeasibleError
from wissel.problem import Plan, Problem
from wissel.solvers import (
    adopt_gains,
    floor_times,
    keep_gains,
    keep_orders,
    price,
    without_idle_changes,
)

_NOBODY = -1
_USUAL_ROUNDS = 2
"""A turn's share of a time limit is worked out as if this many rounds were still to come."""


class Outcome(Struct, frozen=True, eq=False, kw_only=True):
    """The plan of a step, and how it came about."""

    plan: Plan
    rounds: int
    converged: bool
    """Whether no area missed a turn, and none would have had anything new to solve."""
    round_costs: tuple[float | None, ...]
    """The cost of each round's locked orders. None: they deadlock, or are too late."""
    missed: tuple[tuple[int, int], ...]
    """The round and the area of each missed turn."""


class Rounds:
    """Gives out turns in waves and prices their orders. It holds a valid plan at every moment.

    `outlines` describe the areas' parts. Without them, the problem is split here.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        start: Plan,
        outlines: Iterable[Outline] | None = None,
    ) -> None:
        self._problem, self._method, self._start = problem, method, start
        if outlines is None:
            outlines = outlines_of(split(problem, method, start))
        self._parts = {outline.area: outline for outline in outlines}
        self._traits = method.traits
        self._waves = _waves(self._parts, self._traits)
        self._best = start
        self._changed = start.changed.copy()
        self._taker = np.full(len(problem.stays), _NOBODY)
        """For each stay, the one that takes over its track by the orders that stand."""
        self._taker[start.handovers[:, 0]] = start.handovers[:, 1]
        self._locked: Plan | None = start
        self._is_priced = True
        """Whether `_locked` is the plan of the orders that stand."""
        self._latest: dict[int, Orders] = {}
        self._due = set(self._parts)
        """The areas whose problem has changed since their last turn."""
        self._round = 0
        self._waves_left: list[list[int]] = []
        self._open: dict[int, Turn] = {}
        self._reports: dict[int, Orders] = {}
        self._round_costs: list[float | None] = []
        self._missed: list[tuple[int, int]] = []
        self._seconds_left = math.inf if method.time_limit is None else method.time_limit

    @property
    def area_count(self) -> int:
        """The number of areas that get turns."""
        return len(self._parts)

    def next_turns(self) -> list[Turn]:
        """The next turns, which may be taken at the same time; none when the step is over.

        A turn of the wave before that wasn't reported counts as missed.
        """
        self._close_wave()
        while not self._open:
            if not self._waves_left:
                self._close_round()
                if not self._due or self._round == self._method.max_rounds or self._is_late():
                    return []
                self._round += 1
                self._waves_left = list(self._waves)
            wave = self._waves_left.pop(0)
            if not self._is_late():
                self._open = {area: self._turn(area) for area in wave if area in self._due}
        return list(self._open.values())

    def report(self, turn: Turn, orders: Orders | None) -> None:
        """Take an area's orders. With None or unsound ones, it is out for the rest of the step."""
        is_open = turn.area in self._open and turn.round == self._round
        if is_open and orders is not None and self._is_sound(turn, orders):
            self._reports.setdefault(turn.area, orders)

    def outcome(self) -> Outcome:
        """End the step, with the best plan so far."""
        self._close_wave()
        self._close_round()
        plan = self._with_bound(self._final_plan())
        check_plan(self._problem, plan)
        return Outcome(
            plan=plan,
            rounds=self._round,
            converged=not self._due and not self._missed,
            round_costs=tuple(self._round_costs),
            missed=tuple(sorted(self._missed)),
        )

    def _is_late(self) -> bool:
        return self._seconds_left <= 0

    def _turn(self, area: int) -> Turn:
        part = self._parts[area]
        sources = (self._latest[source] for source in part.imports if source in self._latest)
        rounds_left = min(_USUAL_ROUNDS, self._method.max_rounds - self._round + 1)
        turns_left = 1 if len(self._parts) == 1 else len(self._parts) * rounds_left
        return Turn(
            area=area,
            round=self._round,
            needs={orders.area: orders.round for orders in sources if area in orders.digests},
            changed=part.choices[self._changed[part.choices]],
            time_limit=self._method.time_limit and self._seconds_left / turns_left,
            handovers=self._handovers_of(part.stays),
        )

    def _is_sound(self, turn: Turn, orders: Orders) -> bool:
        part = self._parts[turn.area]
        return (
            (orders.area, orders.round) == (turn.area, turn.round)
            and orders.changed.ndim == 1
            and orders.changed.dtype.kind == "i"
            and bool(np.isin(orders.changed, part.choices[part.is_own]).all())
            and self._are_own_handovers(part, orders.handovers)
            and orders.digests.keys() <= set(part.exports)
            and 0 <= orders.seconds < math.inf
            and (orders.bound is None or math.isfinite(orders.bound))
        )

    def _are_own_handovers(self, part: Outline, handovers: Ints) -> bool:
        """Whether each joins two stays at one of the area's own places."""
        if handovers.ndim != 2 or handovers.shape[1] != 2:
            return False
        if not np.isin(handovers, part.stays[part.is_own_stay]).all():
            return False
        place = self._problem.stays[handovers, 0]
        return bool((place[:, 0] == place[:, 1]).all())

    def _handovers_of(self, stays: Ints | None = None) -> Ints:
        """The handovers that stand, from these stays or from all."""
        givers = np.arange(len(self._taker)) if stays is None else stays
        givers = givers[self._taker[givers] != _NOBODY]
        return np.column_stack([givers, self._taker[givers]])

    def _close_wave(self) -> None:
        """Reports take effect here, in the areas' order, so their own order doesn't matter."""
        for area in self._open:
            if area in self._reports:
                self._apply(self._reports[area])
            else:
                self._missed.append((self._round, area))
        self._due -= {*self._open, *(area for _, area in self._missed)}
        self._open, self._reports = {}, {}

    def _apply(self, orders: Orders) -> None:
        part = self._parts[orders.area]
        before = self._latest[orders.area].digests if orders.area in self._latest else {}
        self._due |= {area for area in part.exports if orders.digests.get(area) != before.get(area)}
        own = part.choices[part.is_own]
        changed = np.isin(own, orders.changed)
        stays = part.stays[part.is_own_stay]
        takers = self._taker[stays]
        self._taker[stays] = _NOBODY
        self._taker[orders.handovers[:, 0]] = orders.handovers[:, 1]
        if (changed != self._changed[own]).any() or (takers != self._taker[stays]).any():
            self._is_priced = False
            if self._traits.scope == "own_orders":
                self._due |= self._parts.keys()
        self._changed[own] = changed
        self._latest[orders.area] = orders
        self._seconds_left -= orders.seconds

    def _close_round(self) -> None:
        """Lock the orders and price them, as the paper's step 5 does only at the cap."""
        if len(self._round_costs) == self._round:
            return
        problem = self._problem
        if not self._is_priced:
            self._locked = price(problem, self._changed.copy(), self._handovers_of())
            self._is_priced = True
        locked = self._locked
        self._round_costs.append(locked.cost if locked else None)
        if locked is self._best:
            return
        other = locked
        if locked and locked.cost < self._best.cost:
            self._best, other = locked, self._best
        if self._prices_groups():
            offer = (other.changed, other.times) if other else (self._changed, self._mended_times())
            self._best = adopt_gains(problem, self._best, *offer)

    def _mended_times(self) -> Ints:
        """Times that show in which order the areas want the stays, though their orders deadlock."""
        if len(self._problem.stays):
            with suppress(InfeasibleError):
                return keep_orders(self._problem, self._changed, self._handovers_of()).times
        return self._best.times

    def _prices_groups(self) -> bool:
        return self._traits.prices_groups and len(self._parts) > 1

    def _final_plan(self) -> Plan:
        if not self._traits.reorders:
            return self._start
        plan, start, least_gain_s = self._best, self._start, self._method.least_gain_s
        # Steadying also drops what gains nothing.
        if self._prices_groups() and plan is not start and not least_gain_s:
            plan = keep_gains(self._problem, plan, start.changed, start.times)
        plan = without_idle_changes(self._problem, plan)
        return steadied(self._problem, plan, start, least_gain_s)

    def _with_bound(self, plan: Plan) -> Plan:
        planned = np.zeros_like(plan.changed)
        bound = cost_of(self._problem, floor_times(self._problem), planned)
        if len(self._parts) == 1:
            claims = (orders.bound for orders in self._latest.values() if orders.bound is not None)
            bound = max([bound, *(claim for claim in claims if claim <= plan.cost)])
        return replace(plan, bound=min(bound, plan.cost), optimal=bound >= plan.cost)


def _waves(parts: dict[int, Outline], traits: Traits) -> list[list[int]]:
    """The areas in groups that hold no neighbours. An area that sees the whole neighbours all."""
    waves: list[list[int]] = []
    for area, part in sorted(parts.items()):
        sees_all = traits.scope == "own_orders"
        neighbours = parts.keys() if sees_all else {*part.imports, *part.exports}
        wave = next((wave for wave in waves if neighbours.isdisjoint(wave)), None)
        if wave is None:
            waves.append([area])
        else:
            wave.append(area)
    return waves
