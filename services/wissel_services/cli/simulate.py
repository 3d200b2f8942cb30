"""`wissel simulate`: the closed loop."""

import statistics
from pathlib import Path

import click

from wissel.api.runs import loop_settings, noisy_day, run_loop
from wissel.api.situation import Scenario
from wissel.clock import format_clock, parse_clock
from wissel.operation.bulletin import Bulletin
from wissel.operation.settings import STEP_S
from wissel.simulation.loop import Simulation
from wissel_services.cli.dispatching import (
    Execution,
    execution_options,
    out_option,
    report_option,
    say_delays,
    say_instructions,
    write_timetable,
)
from wissel_services.cli.measures import say_measures
from wissel_services.cli.options import json_option, option
from wissel_services.cli.scenario import read_situation, scenario_options
from wissel_services.cli.terminal import emit_json, progress, say

_SHOWN = 20


@click.command("simulate")
@scenario_options("When control starts.", at_required=True)
@option(
    "--implementation-steps",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="The paper's n: a step's decisions come into force N + 1 minutes later.",
)
@click.option(
    "--noisy-day",
    "day_seed",
    type=int,
    metavar="SEED",
    help="Delays keep coming, each learnt only as it happens, and running times vary.",
)
@click.option(
    "--until", type=parse_clock, metavar="HH:MM", help="When those delays stop. Default: midnight."
)
@click.option(
    "--ignored-share",
    type=click.FloatRange(0, 1),
    default=0.0,
    help="On a noisy day, the chance that an instruction isn't carried out.",
)
@execution_options
@out_option
@report_option
@json_option
def command(
    scenario: Scenario,
    implementation_steps: int,
    day_seed: int | None,
    until: int | None,
    ignored_share: float,
    execution: Execution,
    out: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    """Run the closed loop, a step a minute, until no delay is left."""
    settings = loop_settings(implementation_steps, priced=report is not None)
    day = noisy_day(day_seed, scenario.at or 0, until, ignored_share)
    situation = read_situation(scenario, **settings)
    with execution.dispatch(situation) as dispatch, progress("Simulating") as bar:

        def on_step(bulletin: Bulletin) -> None:
            ahead = f"{format_clock(bulletin.now)}, {bulletin.delay_s / 60:,.0f} min of delay ahead"
            bar.set_postfix_str(f"{bulletin.strategy}, {ahead}", refresh=False)
            bar.update()

        result, run, baseline = run_loop(situation, dispatch, on_step, day)
    if out:
        write_timetable(out, situation.legs, result.bulletin.forecast)
    if report:
        from wissel_services.gateway.report import write_report

        write_report(report, situation.legs, result.bulletin, situation.inputs)
    if as_json:
        emit_json(result.to_dict())
    else:
        _say_run(run, baseline, result.bulletin, len(situation.network.areas))


def _say_run(run: Simulation, baseline: Simulation, compared: Bulletin, areas: int) -> None:
    for place in run.overfull:
        say(f"Overfull: {place.text}")
    say_measures(compared)
    done, tally = compared.instructions, run.instructions
    say("Instructions that were carried out:" if done else "No instruction was needed.")
    say_instructions(done, _SHOWN, "--json has them all.")
    if tally.given:
        hours = (run.last.now + STEP_S - run.first.now) / 3600
        say(
            f"That is {len(done) / areas / hours:.1f} for each area and hour. Withdrawn before "
            f"their deadline: {tally.firm_withdrawn:,} of {tally.firm:,} that were firm; "
            f"with the provisional ones, {tally.withdrawn:,} of {tally.given:,}."
        )
    say_delays(compared, "until the end")
    for name, each in (("With the instructions", run), ("With every order kept", baseline)):
        state = "all trains are on time by" if each.last.settled else "delay is left at"
        say(f"{name}, {state} {format_clock(each.last.now, seconds=False)}.")
    times = run.step_seconds
    say(
        f"Steps: {len(times)}, median {statistics.median(times):.2f} s, slowest {max(times):.2f} s."
    )
