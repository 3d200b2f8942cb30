"""`wissel outcomes`: what each step of a recorded run came to."""

from pathlib import Path

import click

from wissel.clock import format_clock
from wissel.formats.table import write_table
from wissel.operation.journal import Closed
from wissel_services.cli.export import record_option, run_option
from wissel_services.cli.options import TABLE_OUTPUT, json_option
from wissel_services.cli.terminal import emit_json, note, say
from wissel_services.recorder.database import open_database


@click.command("outcomes")
@record_option
@run_option
@click.option("--out", type=TABLE_OUTPUT, metavar="FILE", help="The table, as .csv or .xlsx.")
@json_option
def command(data_dir: Path, run: str | None, out: Path | None, as_json: bool) -> None:
    """List the steps of a recorded run."""
    with open_database(data_dir) as database:
        run, runs = database.choose(run), database.runs()
        rows = [_row(closed) for closed in database.outcomes(run)]
    if out:
        write_table(out, list(rows[0]), (list(row.values()) for row in rows))
        note(f"Wrote {out}")
    if as_json:
        emit_json({"run": run, "runs": runs, "steps": rows})
    elif not out:
        note(f"Run {run}. Recorded runs: {', '.join(runs)}.")
        lines = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            say("  ".join(map(str.rjust, line, widths)))


def _row(closed: Closed) -> dict[str, object]:
    return {
        "step": closed.step,
        "date": closed.date,
        "at": format_clock(closed.now),
        "trains": closed.trains,
        "delay_without_control_min": round(closed.unadvised_delay_s / 60, 2),
        "delay_min": round(closed.delay_s / 60, 2),
        "advice": closed.advice,
        "rounds": closed.outcome.rounds,
        "converged": closed.outcome.converged,
        "seconds": round(closed.seconds, 3),
        "areas_missing": "; ".join(closed.areas_missing),
    }
