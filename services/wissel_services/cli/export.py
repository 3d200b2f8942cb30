"""`wissel export`: a recorded run, or a stretch of one, as one file."""

from pathlib import Path

import click

from wissel.clock import parse_moment
from wissel.recording import write_recording
from wissel_services.cli.bus_options import data_dir_option
from wissel_services.cli.options import OUTPUT, json_option
from wissel_services.cli.terminal import emit_json, note, progress, say
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt
from wissel_services.recorder.window import Moment, find_steps

record_option = data_dir_option("Where the record is kept.", required=True)
run_option = click.option("--run", metavar="ID", help="Default: the latest run.")


@click.command("export")
@record_option
@run_option
@click.option(
    "--from",
    "start",
    type=parse_moment,
    metavar="TIME",
    help="HH:MM or 'YYYY-MM-DD HH:MM', on the railway's clock. Default: the run's first step.",
)
@click.option("--to", "end", type=parse_moment, metavar="TIME", help="Default: its last step.")
@click.option("--out", type=OUTPUT, required=True, metavar="FILE", help="The recording.")
@json_option
def command(
    data_dir: Path,
    run: str | None,
    start: Moment | None,
    end: Moment | None,
    out: Path,
    as_json: bool,
) -> None:
    """Write a recorded run, or a stretch of it, to a file that `wissel replay` runs again."""
    with open_database(data_dir) as database:
        recorded, wanted = find_steps(database, run, start, end)
        with progress("Going through the steps before") as bar:
            recording, held, cut = excerpt(database, recorded.run, wanted, on_step=bar.update)
        first, last = recorded.timestamp(held[0]), recorded.timestamp(held[-1])
    write_recording(recording, out)
    if cut:
        more = " Give a later --from for the rest." if held[-1] < wanted[-1] else ""
        note(f"Only {len(held)} of {len(wanted)} steps can be replayed together: {cut}.{more}")
    if as_json:
        emit_json({"run": recording.run, "steps": len(held), "from": first, "to": last})
    else:
        say(f"Wrote run {recording.run}, from {first} to {last}, to {out}. Steps: {len(held)}.")
