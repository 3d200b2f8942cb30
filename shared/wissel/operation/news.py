"""What has changed since the step before, so that a step searches only where there is news."""

import hashlib
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, json

from wissel.advice.decisions import Decision
from wissel.arrays import Flags, Ints
from wissel.model.build import Model
from wissel.operation.settings import STEP_S
from wissel.problem import Plan
from wissel.traffic.conditions import Conditions


class Searched(Struct, frozen=True, kw_only=True, eq=False):
    """A step whose rounds converged: what it planned, and under which terms."""

    terms: str
    events: Ints
    """Ascending, numbered as in `Legs`."""
    unhindered: Ints
    times: Ints
    """As the controllers planned them, before any train was held at a platform."""

    @classmethod
    def of(cls, terms: str, model: Model, plan: Plan) -> "Searched":
        events = model.events
        times = plan.times[: len(events)]
        return cls(terms=terms, events=events, unhindered=model.unhindered[events], times=times)

    def news(self, terms: str, model: Model, start: Plan) -> Flags | None:
        """For each event of a later step's problem, whether a search may now decide it otherwise.

        That is so if the orders in force give it another time, if its train could be there
        sooner, or if it is new and has to wait. None if the terms differ: then all is news.
        """
        if terms != self.terms or not len(self.events):
            return None
        events = model.events
        times, unhindered = start.times[: len(events)], model.unhindered[events]
        before = np.searchsorted(self.events, events).clip(max=len(self.events) - 1)
        has_moved = (times != self.times[before]) | (unhindered < self.unhindered[before])
        news = np.zeros(model.problem.event_count, np.bool_)
        news[: len(events)] = np.where(self.events[before] == events, has_moved, times > unhindered)
        return news


def terms_of(now: int, conditions: Conditions, decisions: Sequence[Decision]) -> str:
    """A digest of what can change the best plan without moving a train.

    The minute is part of it, so each minute's first step searches everywhere.
    """
    digest = hashlib.sha256(json.encode((now // STEP_S, conditions.restrictions, decisions)))
    for numbers in (np.flatnonzero(conditions.cancelled), conditions.turnarounds):
        digest.update(numbers.astype("<i8").tobytes())
    return digest.hexdigest()
