"""`wissel plan`: one control step."""

from pathlib import Path

import click

from wissel.api.runs import known_inputs, run_step
from wissel.api.situation import Scenario, Situation
from wissel.clock import format_clock
from wissel.errors import InputError
from wissel.formats.plan_file import write_plan
from wissel.formats.problem_file import write_problem
from wissel.operation.bulletin import Bulletin, only_area
from wissel.operation.inputs import Input
from wissel.operation.railway import Railway
from wissel.problem import Problem
from wissel.simulation.dispatch import Dispatch, LocalDispatch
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
from wissel_services.cli.options import OUTPUT, json_option
from wissel_services.cli.scenario import read_situation, scenario_options
from wissel_services.cli.terminal import emit_json, say, waiting


@click.command("plan")
@scenario_options("The moment of the step.", at_required=True)
@click.option("--area", metavar="NAME", help="Show only this area's instructions.")
@click.option(
    "--next",
    "shown",
    type=click.IntRange(min=1),
    default=10,
    show_default=True,
    metavar="N",
    help="How many instructions to print.",
)
@execution_options
@out_option
@report_option
@click.option("--write-problem", "problem_file", type=OUTPUT, help="The step as a problem file.")
@click.option("--write-plan", "plan_file", type=OUTPUT, help="Its plan file.")
@json_option
def command(
    scenario: Scenario,
    area: str | None,
    shown: int,
    execution: Execution,
    out: Path | None,
    report: Path | None,
    problem_file: Path | None,
    plan_file: Path | None,
    as_json: bool,
) -> None:
    """Say who should go first where, and the delay that it saves."""
    situation = read_situation(scenario)
    area = area and _area_named(area, situation.network.areas)
    with execution.dispatch(situation) as dispatch, waiting("Planning"):
        result = run_step(situation, dispatch)
    bulletin, inputs = result.bulletin, known_inputs(situation)
    if out:
        write_timetable(out, situation.legs, bulletin.forecast)
    if report:
        from wissel_services.gateway.report import write_report

        write_report(report, situation.legs, bulletin, inputs)
    if problem_file:
        write_problem(_problem(dispatch, situation, inputs, bulletin), problem_file)
    if plan_file:
        write_plan(bulletin.plan, plan_file, bulletin.seconds)
    if as_json:
        emit_json(only_area(result.to_dict(), area) if area else result.to_dict())
    else:
        _say_plan(bulletin, len(situation.network.areas), area, shown)


def _area_named(name: str, areas: tuple[str, ...]) -> str:
    for area in areas:
        if area.casefold() == name.strip().casefold():
            return area
    raise InputError(f"--area must be one of {', '.join(areas)}")


def _problem(
    dispatch: Dispatch, situation: Situation, inputs: list[Input], bulletin: Bulletin
) -> Problem:
    """The step on the tracks of its plan. The same inputs give the same, wherever it ran."""
    if isinstance(dispatch, LocalDispatch) and dispatch.task:
        return dispatch.task.problem
    railway = Railway(situation.legs, situation.settings)
    for entry in inputs:
        railway.apply(entry)
    task, legs = railway.prepare(railway.open(situation.at)), railway.legs
    return task.on_tracks(legs, bulletin.forecast.tracks(legs), bulletin.plan.times).problem


def _say_plan(bulletin: Bulletin, areas: int, area: str | None, shown: int) -> None:
    start, end = (format_clock(time, seconds=False) for time in (bulletin.now, bulletin.until))
    say(f"{bulletin.date}, {start} to {end}. Trains: {bulletin.trains}. Areas: {areas}.")
    for place in bulletin.overfull:
        say(f"Overfull: {place.text}")
    say_measures(bulletin)
    if not (bulletin.unadvised_delay_s or bulletin.instructions):
        say("No delay and no advice.")
        say_delays(bulletin, "in the horizon")
        return
    due = [each for each in bulletin.instructions if not area or each.area == area]
    where = f" for area {area}" if area else ""
    say(f"Instructions{where}, the most urgent first:" if due else f"No instructions{where}.")
    say_instructions(due, shown, f"--next {len(due)} shows them all.")
    say_delays(bulletin, "in the horizon")
    ending = "converged" if bulletin.converged else "stopped at the cap"
    say(
        f"Planned with {bulletin.strategy} in {bulletin.seconds:.2f} s. "
        f"Rounds: {bulletin.rounds}, {ending}."
    )
