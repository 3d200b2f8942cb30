"""How a control step is planned: the strategies, and the choice among them."""

import math
from collections.abc import Mapping
from typing import Final, Literal, NamedTuple, get_args

from msgspec import Struct

from wissel.errors import InputError

Strategy = Literal["none", "first_come", "global", "dmpc1", "dmpc2", "dmpc3", "dmpc4", "lookahead"]
Solver = Literal["search", "cpsat", "milp"]

STRATEGIES: Final[tuple[Strategy, ...]] = get_args(Strategy)
SOLVERS: Final[tuple[Solver, ...]] = get_args(Solver)


class Traits(NamedTuple):
    """All that sets a strategy apart. No other code asks for a strategy's name."""

    scope: Literal["nothing", "country", "own_orders", "own_events"]
    """What a controller plans. With `nothing` there are no controllers. With `country` there is
    one, for everything. With `own_orders` each sees the whole problem but changes only its area's
    orders. With `own_events` each sees just its area, and is told the times at its borders."""
    border_cost: Literal["own", "double", "onward_weights", "onward_prices"] = "own"
    """What an area pays for the delay that it passes on (the paper's section 3)."""
    strip_sections: int = 0
    """How far beyond its border an area looks."""
    prices_groups: bool = False
    """Whether the coordinator adopts a round's changes group by group, and not just as a whole."""
    reorders: bool = True
    """False for a strategy that keeps the timetable's order wherever it can."""
    serves_in_turn: bool = False
    """Whether each step starts anew from first come, first served, whatever that costs."""

    @property
    def searches(self) -> bool:
        """False for a rule, which has no controllers."""
        return self.scope != "nothing"


TRAITS: Final[Mapping[Strategy, Traits]] = {
    "none": Traits("nothing", reorders=False),
    "first_come": Traits("nothing", serves_in_turn=True),
    "global": Traits("country"),
    "dmpc1": Traits("own_orders"),
    "dmpc2": Traits("own_events"),
    "dmpc3": Traits("own_events", "double"),
    "dmpc4": Traits("own_events", "onward_weights"),
    "lookahead": Traits("own_events", "onward_prices", strip_sections=4, prices_groups=True),
}

CONTROLLING: Final = tuple(name for name, traits in TRAITS.items() if traits.searches)
"""The strategies that search for a plan. The others are rules to compare them with."""


class Method(Struct, frozen=True, kw_only=True):
    """A strategy, a solver and their limits."""

    strategy: Strategy = "lookahead"
    solver: Solver = "search"
    max_rounds: int = 10
    time_limit: float | None = None
    """Seconds for the whole step. Without it, a fixed and reproducible amount of work."""
    least_gain_s: int = 0
    """The delay, summed over events, that a change from the orders in force must save."""

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            raise InputError(f"the strategy must be one of {', '.join(STRATEGIES)}")
        if self.solver not in SOLVERS:
            raise InputError(f"the solver must be one of {', '.join(SOLVERS)}")
        if self.max_rounds < 1:
            raise InputError("the iteration cap must be at least 1")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError("the time limit must be a positive number of seconds")
        if not 0 <= self.least_gain_s <= 86_400:
            raise InputError("the least gain must be from 0 to 86400 seconds")

    @property
    def traits(self) -> Traits:
        return TRAITS[self.strategy]
