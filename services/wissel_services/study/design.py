"""What the studies compare, cut into pieces of work that don't depend on each other."""

from collections.abc import Mapping
from typing import Final, Literal

from msgspec import Struct

from wissel.dmpc.method import CONTROLLING, Strategy
from wissel.network.rules import Rules

Part = Literal["1", "2", "areas", "day"]
FULL_SIZE: Final[Mapping[Part, int]] = {"1": 1000, "2": 100, "areas": 200, "day": 20}
"""Each part's number of scenarios."""
PAPERS_PARTS: Final[tuple[Part, ...]] = ("1", "2", "areas")
"""Those that a study has unless others are asked for."""

STEP_HORIZON_MIN: Final = 60
LOOP_HORIZONS_MIN: Final = (30, 45, 60, 75, 90)
TIMED_STEPS: Final = 10
"""Later steps of a closed loop have little delay left, so the paper times only the first."""
AREA_COUNTS: Final = (2, 4, 8, 16)
AREA_STRATEGIES: Final[tuple[Strategy, ...]] = ("dmpc4", "lookahead")
RIVALS: Final[tuple[Strategy, ...]] = ("none", *(s for s in CONTROLLING if s != "global"))

_PAPERS_HORIZON_MIN: Final = 75
_LOOPS: Final[tuple[tuple[Strategy, int], ...]] = (
    ("none", _PAPERS_HORIZON_MIN),
    *(("global", horizon) for horizon in LOOP_HORIZONS_MIN),
    ("dmpc4", _PAPERS_HORIZON_MIN),
    *(("lookahead", horizon) for horizon in LOOP_HORIZONS_MIN),
)
_DAY_LOOPS: Final[tuple[tuple[Strategy, int], ...]] = (
    ("first_come", 0),
    ("lookahead", 0),
    ("lookahead", 20),
)
"""Each with the percentage of its instructions that are ignored."""


class StudySetup(Struct, frozen=True, kw_only=True):
    """All that a study's results depend on, beside the network."""

    at: int
    rules: Rules
    max_rounds: int


class Piece(Struct, frozen=True):
    """A unit of work for a worker: all single steps of a scenario, or one of its closed loops."""

    part: Part
    scenario: int
    """The seed of its delays, from 1."""
    loop: tuple[Strategy, int] | None = None
    """For a closed loop, the strategy and its horizon in minutes."""
    ignored_percent: int = 0


class DayResult(Struct, frozen=True, kw_only=True):
    """What is measured only on a noisy day. The counts are those of `InstructionTally`."""

    ignored_percent: int
    hours: float
    train_delay_s: int
    carried_out: int
    given: int
    withdrawn: int
    firm: int = 0
    firm_withdrawn: int = 0


class Result(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """How one strategy did in one scenario."""

    strategy: Strategy
    areas: int
    horizon_min: int
    delay_s: int
    breaks: int
    """Connections that were broken."""
    cost_s: float
    """The delay plus the breaks' penalties: what every strategy minimises."""
    cpu_s: tuple[float, ...]
    """The processor time of each step."""
    finished: bool
    """Whether a single step converged, or a closed loop ended with all trains on time."""
    optimum_s: float | None = None
    """The least possible cost, if it was proven. Only set for a single step under `global`."""
    day: DayResult | None = None


def pieces_of(part: Part, scenario: int) -> list[Piece]:
    if part == "2":
        return [Piece(part, scenario, loop) for loop in _LOOPS]
    if part == "day":
        loops = ((strategy, _PAPERS_HORIZON_MIN, ignored) for strategy, ignored in _DAY_LOOPS)
        return [Piece(part, scenario, loop[:2], loop[2]) for loop in loops]
    return [Piece(part, scenario)]


def schedule(sizes: Mapping[Part, int]) -> list[Piece]:
    """All pieces, such that the parts advance evenly and a study cut short has some of each."""
    pieces = [
        piece
        for part, size in sizes.items()
        for scenario in range(1, size + 1)
        for piece in pieces_of(part, scenario)
    ]
    return sorted(pieces, key=lambda piece: (piece.scenario - 1) / sizes[piece.part])


def complete(done: Mapping[Piece, list[Result]], part: Part, size: int) -> list[list[Result]]:
    """The results of scenarios 1, 2 and so on, up to the first that lacks a piece.

    Those after a gap are left out, since they would favour scenarios that are quick to solve.
    """
    scenarios = []
    for scenario in range(1, size + 1):
        pieces = pieces_of(part, scenario)
        if not all(piece in done for piece in pieces):
            break
        scenarios.append([result for piece in pieces for result in done[piece]])
    return scenarios
