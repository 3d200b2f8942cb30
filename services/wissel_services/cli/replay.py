"""`wissel replay`: run a recording again, and compare."""

import statistics
import sys
from importlib.metadata import version
from pathlib import Path

import click
from msgspec import structs

from wissel.bus.address import Address
from wissel.dmpc.method import SOLVERS, STRATEGIES, Method
from wissel.recording import read_recording
from wissel_services.cli.bus_options import address_options
from wissel_services.cli.options import PATH, json_option
from wissel_services.cli.terminal import compile_kernel, emit_json, note, progress, say
from wissel_services.replay import StepComparison, replay


@click.command("replay")
@click.argument("file", type=PATH)
@click.option("--strategy", type=click.Choice(STRATEGIES), help="Compare this one with the record.")
@click.option("--solver", type=click.Choice(SOLVERS), help="Compare this one with the record.")
@click.option("--max-rounds", type=int, help="Compare this iteration cap with the record.")
@address_options("Use the controllers that are deployed on this bus.", None)
@json_option
def command(file: Path, address: Address | None, as_json: bool, **changes: object) -> None:
    """Run a recording again through real services. Exit 0 if every step's plan is the same."""
    recording = read_recording(file)
    recorded = recording.started.settings.method
    method = structs.replace(recorded, **{k: v for k, v in changes.items() if v is not None})
    other = None if method == recorded else method
    if recorded.time_limit and not other:
        note("This run had a time limit, so its plans depend on the machine's speed.")
    compile_kernel()
    with progress("Replaying", recording.count_steps()) as bar:
        steps = replay(recording, method=other, address=address, on_step=bar.update)
    differing = [step for step in steps if step.trains]
    before = statistics.fmean(step.recorded_delay_s for step in steps) / 60
    after = statistics.fmean(step.delay_s for step in steps) / 60
    if as_json:
        emit_json(_summary(steps, differing) | {"recorded_delay_min": before, "delay_min": after})
    if other and not as_json:
        say(f"Steps: {len(steps)}, of which {len(differing)} differ. Mean delay in the horizon:")
        say(f"  {before:10,.1f} min  {_name(recorded)}, as recorded")
        say(f"  {after:10,.1f} min  {_name(other)}")
    elif differing and not other:
        (note if as_json else say)(f"The replay's {differing[0].describe()}.")
        if (release := recording.started.release) != version("wissel"):
            note(f"It was recorded with Wissel {release}; this is {version('wissel')}.")
        sys.exit(1)
    elif not as_json:
        say(f"Every plan is the same as recorded. Steps: {len(steps)}.")


def _summary(steps: list[StepComparison], differing: list[StepComparison]) -> dict[str, object]:
    first = {"step": differing[0].step, "trains": differing[0].trains} if differing else None
    return {"steps": len(steps), "same": not differing, "first_difference": first}


def _name(method: Method) -> str:
    return f"{method.strategy} with {method.solver}, at most {method.max_rounds} rounds"
