"""One step or a closed loop from a situation, for Python callers and the command line alike."""

import json
from collections.abc import Callable
from typing import Any

import msgspec

from wissel.api.results import PlanResult, SimulationResult
from wissel.api.situation import Situation
from wissel.clock import DAY_S, format_clock
from wissel.errors import InputError
from wissel.network.types import LAST_S
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.settings import OVERHANG_S, STEP_S
from wissel.simulation.dispatch import Dispatch
from wissel.simulation.loop import Simulation, known_at, simulate
from wissel.simulation.noisy_day import NoisyDay
from wissel.simulation.rivals import compared, simulate_first_come, simulate_uncontrolled


def known_inputs(situation: Situation) -> list[Input]:
    """The inputs that are known at the first step."""
    return [entry for entry in situation.inputs if known_at(entry, situation.at) <= situation.at]


def run_step(situation: Situation, dispatch: Dispatch) -> PlanResult:
    """Plan the first step. The result's fields are those of `Bulletin.summary`."""
    bulletin = dispatch.step(situation.at, known_inputs(situation))
    return PlanResult(**_as_json(bulletin.summary()), legs=situation.legs, bulletin=bulletin)


def loop_settings(implementation_steps: int, *, priced: bool = False) -> dict[str, Any]:
    """The fields of Settings in which a closed loop differs from a single step."""
    if implementation_steps < 0:
        raise InputError("the number of implementation steps can't be negative")
    lead_s = (implementation_steps + 1) * STEP_S
    return {"lead_s": lead_s, "overhang_s": OVERHANG_S, "priced": priced}


def noisy_day(seed: int | None, at: int, until: int | None, share: float) -> NoisyDay | None:
    """The day that these options ask for, if any. By default its delays end at midnight."""
    if seed is None:
        if until is not None or share:
            raise InputError("an end and a share of ignored instructions need a noisy day's seed")
        return None
    day = NoisyDay(seed, DAY_S if until is None else until, share)
    if not at < day.until <= LAST_S:
        raise InputError(f"a noisy day ends after it starts, and by {format_clock(LAST_S)}")
    return day


def run_loop(
    situation: Situation,
    dispatch: Dispatch,
    on_step: Callable[[Bulletin], object] = lambda bulletin: None,
    day: NoisyDay | None = None,
) -> tuple[SimulationResult, Simulation, Simulation]:
    """Run the closed loop, and then the same traffic under first come and without control.

    Returns the result, the loop itself, and the one without control. `on_step` sees all three.
    """
    legs, settings, at, inputs = situation.legs, situation.settings, situation.at, situation.inputs
    run = simulate(dispatch, legs, settings, at, inputs, on_step, day=day)
    rival = simulate_first_come(legs, settings, at, inputs, on_step, day)
    baseline = simulate_uncontrolled(legs, settings, at, inputs, on_step, day)
    bulletin = compared(legs, run, baseline, rival)
    result = SimulationResult(
        date=run.first.date.isoformat(),
        at=format_clock(run.first.now),
        ended=format_clock(run.last.now),
        strategy=run.first.strategy,
        steps=len(run.step_seconds),
        on_time=run.last.settled,
        **bulletin.delays(),
        instructions_firm=run.instructions.firm,
        instructions_firm_withdrawn=run.instructions.firm_withdrawn,
        instructions_given=run.instructions.given,
        instructions_withdrawn=run.instructions.withdrawn,
        seconds=round(sum(run.step_seconds), 3),
        slowest_step_seconds=round(max(run.step_seconds), 3),
        instructions=_as_json([each.published() for each in run.instructions.carried_out]),
        advice=_as_json([line.published() for line in run.advice]),
        measures=_as_json(run.measures),
        packages=_as_json(run.packages),
        overfull=_as_json(run.overfull),
        legs=legs,
        bulletin=bulletin,
    )
    return result, run, baseline


def _as_json(value: object) -> Any:
    """Only dicts, lists and plain values, so that Python callers get just what `--json` prints."""
    return json.loads(json.dumps(msgspec.to_builtins(value)))
