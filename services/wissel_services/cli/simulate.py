"""`wissel simulate`: the closed loop."""

import statistics
from pathlib import Path

import click
import msgspec

from wissel.clock import format_clock
from wissel.operation.bulletin import Bulletin
from wissel.operation.settings import OVERHANG_S, STEP_S
from wissel.simulation.loop import Simulation, compared, simulate, simulate_uncontrolled
from wissel_services.cli.dispatching import (
    Execution,
    execution_options,
    out_option,
    report_option,
    say_advice,
    say_delays,
    write_timetable,
)
from wissel_services.cli.options import json_option, option
from wissel_services.cli.scenario import Scenario, scenario_options
from wissel_services.cli.terminal import emit_json, progress, say, waiting

_ADVICE_SHOWN = 20


@click.command("simulate")
@scenario_options("When control starts.", at_required=True)
@option(
    "--implementation-steps",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="The paper's n: a step's decisions come into force N + 1 minutes later.",
)
@execution_options
@out_option
@report_option
@json_option
def command(
    scenario: Scenario,
    implementation_steps: int,
    execution: Execution,
    out: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """Run the closed loop, a step a minute, until no delay is left."""
    lead_s = (implementation_steps + 1) * STEP_S
    situation = scenario.load(lead_s=lead_s, overhang_s=OVERHANG_S, priced=report is not None)
    legs, settings, at, inputs = situation.legs, situation.settings, situation.at, situation.inputs
    with execution.dispatch(situation) as dispatch, progress("Simulating") as bar:

        def on_step(bulletin: Bulletin) -> None:
            ahead = f"{format_clock(bulletin.now)}, {bulletin.delay_s / 60:,.0f} min of delay ahead"
            bar.set_postfix_str(ahead, refresh=False)
            bar.update()

        run = simulate(dispatch, legs, settings, at, inputs, on_step)
    with waiting("Simulating without control"):
        baseline = simulate_uncontrolled(legs, settings, at, inputs)
    whole = compared(legs, run, baseline)
    if out:
        write_timetable(out, legs, whole.forecast)
    if report:
        from wissel_services.gateway.report import write_report

        write_report(report, legs, whole, inputs)
    if as_json:
        emit_json(_summary(run, baseline))
    else:
        _say_run(run, baseline)


def _summary(run: Simulation, baseline: Simulation) -> dict[str, object]:
    return {
        "date": run.first.date.isoformat(),
        "at": format_clock(run.first.now),
        "ended": format_clock(run.last.now),
        "strategy": run.first.strategy,
        "steps": len(run.step_seconds),
        "on_time": run.last.settled,
        "delay_without_control_min": baseline.delay_s / 60,
        "delay_min": run.delay_s / 60,
        "seconds": round(sum(run.step_seconds), 3),
        "slowest_step_seconds": round(max(run.step_seconds), 3),
        "advice": msgspec.to_builtins(run.advice),
    }


def _say_run(run: Simulation, baseline: Simulation) -> None:
    say("Advice that was carried out:" if run.advice else "No advice was needed.")
    say_advice(run.advice, _ADVICE_SHOWN)
    say_delays("Delay until the end", baseline.delay_s, run.delay_s)
    for name, each in (("With advice", run), ("Without", baseline)):
        state = "all trains are on time by" if each.last.settled else "delay is left at"
        say(f"{name}, {state} {format_clock(each.last.now, seconds=False)}.")
    times = run.step_seconds
    say(
        f"Steps: {len(times)}, median {statistics.median(times):.2f} s, slowest {max(times):.2f} s."
    )
