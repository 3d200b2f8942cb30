"""`wissel backup`: a copy of the record."""

from pathlib import Path

import click

from wissel_services.cli.export import record_option
from wissel_services.cli.options import OUTPUT
from wissel_services.cli.terminal import say, waiting
from wissel_services.recorder.database import open_database


@click.command("backup")
@record_option
@click.option("--out", type=OUTPUT, required=True, metavar="FILE", help="The copy.")
def command(data_dir: Path, out: Path) -> None:
    """Copy the record to one file. It is safe while the recorder runs."""
    with open_database(data_dir) as database, waiting("Copying"):
        database.back_up(out)
    say(f"Wrote {out}")
