"""One step or a closed loop from a situation, for Python callers and the command line alike."""

import json
from collections.abc import Callable
from typing import Any

import msgspec

from wissel.api.results import PlanResult, SimulationResult
from wissel.api.situation import Situation
from wissel.clock import format_clock
from wissel.errors import InputError
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.settings import OVERHANG_S, STEP_S
from wissel.simulation.dispatch import Dispatch
from wissel.simulation.loop import Simulation, compared, known_at, simulate, simulate_uncontrolled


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


def run_loop(
    situation: Situation,
    dispatch: Dispatch,
    on_step: Callable[[Bulletin], object] = lambda bulletin: None,
) -> tuple[SimulationResult, Simulation, Simulation]:
    """Run the closed loop, and then the same traffic without control.

    Returns the result, and the two loops that it compares, in that order.
    """
    legs, settings, at, inputs = situation.legs, situation.settings, situation.at, situation.inputs
    run = simulate(dispatch, legs, settings, at, inputs, on_step)
    baseline = simulate_uncontrolled(legs, settings, at, inputs)
    bulletin = compared(legs, run, baseline)
    result = SimulationResult(
        date=run.first.date.isoformat(),
        at=format_clock(run.first.now),
        ended=format_clock(run.last.now),
        strategy=run.first.strategy,
        steps=len(run.step_seconds),
        on_time=run.last.settled,
        delay_without_control_min=baseline.delay_s / 60,
        delay_min=run.delay_s / 60,
        passenger_delay_min=bulletin.passenger_delay_min,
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
