"""`wissel plan`: one control step."""

from pathlib import Path

import click

from wissel.api.runs import known_inputs, run_step
from wissel.api.situation import Scenario, Situation
from wissel.clock import format_clock
from wissel.formats.plan_file import write_plan
from wissel.formats.problem_file import write_problem
from wissel.operation.bulletin import Bulletin
from wissel.operation.inputs import Input
from wissel.operation.railway import Railway
from wissel.problem import Problem
from wissel.simulation.dispatch import Dispatch, LocalDispatch
from wissel_services.cli.dispatching import (
    Execution,
    execution_options,
    out_option,
    report_option,
    say_advice,
    say_delays,
    say_passenger_delay,
    write_timetable,
)
from wissel_services.cli.measures import say_measures
from wissel_services.cli.options import OUTPUT, json_option
from wissel_services.cli.scenario import read_situation, scenario_options
from wissel_services.cli.terminal import emit_json, say, waiting


@click.command("plan")
@scenario_options("The moment of the step.", at_required=True)
@execution_options
@out_option
@report_option
@click.option("--write-problem", "problem_file", type=OUTPUT, help="The step as a problem file.")
@click.option("--write-plan", "plan_file", type=OUTPUT, help="Its plan file.")
@json_option
def command(
    scenario: Scenario,
    execution: Execution,
    out: Path | None,
    report: Path | None,
    problem_file: Path | None,
    plan_file: Path | None,
    as_json: bool,
) -> None:
    """Say who should go first where, and the delay that it saves."""
    situation = read_situation(scenario)
    with execution.dispatch(situation) as dispatch, waiting("Planning"):
        result = run_step(situation, dispatch)
    bulletin, inputs = result.bulletin, known_inputs(situation)
    if out:
        write_timetable(out, situation.legs, bulletin.forecast)
    if report:
        from wissel_services.gateway.report import write_report

        write_report(report, situation.legs, bulletin, inputs)
    if problem_file:
        write_problem(_problem(dispatch, situation, inputs), problem_file)
    if plan_file:
        write_plan(bulletin.plan, plan_file, bulletin.seconds)
    if as_json:
        emit_json(result.to_dict())
    else:
        _say_plan(bulletin, len(situation.network.areas))


def _problem(dispatch: Dispatch, situation: Situation, inputs: list[Input]) -> Problem:
    """The same inputs give the same problem, wherever the step ran."""
    if isinstance(dispatch, LocalDispatch) and dispatch.task:
        return dispatch.task.problem
    railway = Railway(situation.legs, situation.settings)
    for entry in inputs:
        railway.apply(entry)
    return railway.prepare(railway.open(situation.at)).problem


def _say_plan(bulletin: Bulletin, areas: int) -> None:
    start, end = (format_clock(time, seconds=False) for time in (bulletin.now, bulletin.until))
    say(f"{bulletin.date}, {start} to {end}. Trains: {bulletin.trains}. Areas: {areas}.")
    for place in bulletin.overfull:
        say(f"Overfull: {place.text}")
    say_measures(bulletin)
    if not bulletin.unadvised_delay_s:
        say("No delay and no advice.")
        say_passenger_delay(bulletin)
        return
    say("Advice, the most urgent first:" if bulletin.advice else "No advice: keep every order.")
    say_advice(bulletin.advice)
    say_delays("Delay in the horizon", bulletin.unadvised_delay_s, bulletin.delay_s)
    say_passenger_delay(bulletin)
    ending = "converged" if bulletin.converged else "stopped at the cap"
    say(
        f"Planned with {bulletin.strategy} in {bulletin.seconds:.2f} s. "
        f"Rounds: {bulletin.rounds}, {ending}."
    )
