"""The stretches of line over which a plan has one train before another."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wissel.advice.timing import Timing
from wissel.arrays import Ints
from wissel.model.build import Model
from wissel.network.legs import Legs
from wissel.problem import Plan


class Stretch(NamedTuple):
    """Consecutive sections, on all of which the same train goes first."""

    ahead: list[int]
    """That train's legs, in running order."""
    behind: list[int]
    """The other train's leg on each of those sections."""
    choices: list[int]
    is_changed: bool
    """Whether the timetable has the two the other way round."""

    @property
    def entries(self) -> tuple[int, int]:
        """The departure with which each of the two enters the stretch."""
        return 2 * self.ahead[0], 2 * min(self.behind)

    def stations(self, legs: Legs) -> list[int]:
        """All that it touches, as the train ahead passes them."""
        events = [2 * self.ahead[0], *(2 * leg + 1 for leg in self.ahead)]
        return [int(station) for station in legs.station[events]]

    def is_opposing(self, legs: Legs) -> bool:
        return bool(legs.station[2 * self.ahead[0]] != legs.station[2 * self.behind[0]])


def changed_stretches(legs: Legs, model: Model, plan: Plan) -> list[Stretch]:
    """Where the plan reverses the timetable's order. Coupled portions share one stretch."""
    pairs = model.pairs[plan.changed[model.pairs[:, 0]]]
    by_trains = defaultdict(list)
    for choice, behind, ahead in pairs[np.argsort(pairs[:, 2], kind="stable")].tolist():
        by_trains[legs.train[ahead], legs.train[behind]].append((ahead, behind, choice))
    found: list[Stretch] = []
    for rows in by_trains.values():
        for index, row in enumerate(rows):
            if not index or row[0] > rows[index - 1][0] + 1:
                found.append(Stretch([], [], [], is_changed=True))
            _extend(found[-1], *row)
    kept, covering = [], dict[tuple[int, int], Stretch]()
    for stretch in sorted(found, key=lambda stretch: -len(stretch.ahead)):
        ends = (legs.unit[each].tolist() for each in (stretch.ahead, stretch.behind))
        units = list(zip(*ends, strict=True))
        if all(pair in covering for pair in units):
            covering[units[0]].choices.extend(stretch.choices)
        else:
            kept.append(stretch)
            covering |= dict.fromkeys(units, stretch)
    return kept


def stretches_waited_for(model: Model, plan: Plan, timing: Timing) -> list[Stretch]:
    """The orders that hold a train back, changed or not: one stretch for each choice."""
    choice, first, second = model.pairs.T
    is_changed = plan.changed[choice]
    ahead, behind = np.where(is_changed, second, first), np.where(is_changed, first, second)
    is_led = (timing.leader[ahead] == ahead) & (timing.leader[behind] == behind)
    rows = np.flatnonzero(is_led & timing.is_waited_for[choice])
    rows = rows[np.argsort(ahead[rows], kind="stable")]
    found: dict[int, Stretch] = {}
    for row in np.column_stack([ahead, behind, choice])[rows].tolist():
        if row[2] not in found:
            found[row[2]] = Stretch([], [], [], bool(plan.changed[row[2]]))
        _extend(found[row[2]], *row)
    return list(found.values())


def first_leg(legs: Legs, timing: Timing, stretch: Stretch) -> int:
    """The leg on which the train ahead first went before the other, perhaps some time ago."""
    ahead, behind = stretch.ahead[0], stretch.behind[0]
    while before := _one_section_back(legs, timing, ahead, behind):
        ahead, behind = before
    return ahead


def _one_section_back(
    legs: Legs, timing: Timing, ahead: int, behind: int
) -> tuple[int, int] | None:
    """The two trains' legs on the section before, if their order is reversed there as well."""
    one = _neighbour(legs, timing, ahead, -1)
    is_opposing = legs.station[2 * ahead] != legs.station[2 * behind]
    other = _neighbour(legs, timing, behind, 1 if is_opposing else -1)
    if one is None or other is None:
        return None
    is_shared = legs.section[one] == legs.section[other] and any(
        track[one] == track[other] for track in (legs.track, timing.track)
    )
    is_reversed = legs.scheduled[2 * other] < legs.scheduled[2 * one]
    is_ahead = timing.times[2 * one] < timing.times[2 * other]
    return (one, other) if is_shared and is_reversed and is_ahead else None


def _neighbour(legs: Legs, timing: Timing, leg: int, step: int) -> int | None:
    """A train's previous (-1) or next (1) leg, also on another of its trips; None if not run."""
    event = 2 * leg + (step > 0)
    other = (event + step) // 2
    if not 0 <= other < legs.count or legs.train[other] != legs.train[leg]:
        onward: Ints = legs.through[legs.through[:, int(step < 0)] == event, int(step > 0)]
        if not len(onward):
            return None
        other = int(onward[0]) // 2
    return None if timing.cancelled[other] else other


def _extend(stretch: Stretch, ahead: int, behind: int, choice: int) -> None:
    stretch.ahead.append(ahead)
    stretch.behind.append(behind)
    stretch.choices.append(choice)
