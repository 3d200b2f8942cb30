"""`wissel export`: a recorded run as one file."""

from pathlib import Path

import click

from wissel.errors import InputError
from wissel.recording import write_recording
from wissel_services.cli.bus_options import data_dir_option
from wissel_services.cli.options import OUTPUT, json_option
from wissel_services.cli.terminal import emit_json, note, say
from wissel_services.recorder.database import open_database

record_option = data_dir_option("Where the record is kept.", required=True)
run_option = click.option("--run", metavar="ID", help="Default: the latest run.")


@click.command("export")
@record_option
@run_option
@click.option("--out", type=OUTPUT, required=True, metavar="FILE", help="The recording.")
@json_option
def command(data_dir: Path, run: str | None, out: Path, as_json: bool) -> None:
    """Write a recorded run to a file that `wissel replay` runs again."""
    with open_database(data_dir) as database:
        recording, cut = database.recording(database.choose(run))
    try:
        steps = recording.count_steps()
    except InputError as error:
        raise InputError(f"run {recording.run} can't be replayed: {cut or error}") from None
    write_recording(recording, out)
    if cut:
        note(f"Only the run's first {steps} steps can be replayed: {cut}.")
    if as_json:
        emit_json({"run": recording.run, "steps": steps})
    else:
        say(f"Wrote run {recording.run} to {out}. Steps: {steps}.")
