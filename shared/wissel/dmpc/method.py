"""How a control step is planned."""

import math
from typing import Final, Literal, get_args

from msgspec import Struct

from wissel.errors import InputError

Strategy = Literal["none", "global", "dmpc1", "dmpc2", "dmpc3", "dmpc4", "lookahead"]
Solver = Literal["search", "cpsat", "milp"]
STRATEGIES: Final[tuple[Strategy, ...]] = get_args(Strategy)
SOLVERS: Final[tuple[Solver, ...]] = get_args(Solver)


class Method(Struct, frozen=True, kw_only=True):
    """A strategy, a solver and their limits."""

    strategy: Strategy = "lookahead"
    solver: Solver = "search"
    max_rounds: int = 10
    time_limit: float | None = None
    """Seconds for the whole step. Without it, a fixed and reproducible amount of work."""

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            raise InputError(f"the strategy must be one of {', '.join(STRATEGIES)}")
        if self.solver not in SOLVERS:
            raise InputError(f"the solver must be one of {', '.join(SOLVERS)}")
        if self.max_rounds < 1:
            raise InputError("the iteration cap must be at least 1")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError("the time limit must be a positive number of seconds")
