"""Measure the Wissel that is on the module path, and print the figures as JSON.

`speed.py` runs this file in the release's checkout too, so it uses only what both checkouts have.
"""

import json
import random
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import click

from benchmarks import live, scale
from benchmarks.live_dutch import dutch_system
from benchmarks.table import DUTCH_FEED, data_option
from wissel import solvers

COPIES = 10


def _latency(data: Path, count: int) -> dict[str, Any]:
    with dutch_system(data, "--at=08:00", "--random-delays=1") as (_, client, network):
        median = live.latency(client, network, count, random.Random(1))[0]
    return {"median_s": float(median.value.removesuffix(" s"))}


def _at_scale(data: Path, scenarios: int) -> dict[str, Any]:
    solvers.warm_up()
    # The release has these two in other modules.
    feed, legs_of, load_feed = data / DUTCH_FEED, vars(scale)["Legs"], vars(scale)["load_feed"]
    seeds = mock.patch.object(scale, "SEEDS", range(1, 1 + COPIES * scenarios))
    with seeds, tempfile.TemporaryDirectory() as folder:
        run = scale.measure(feed, legs_of(load_feed(feed).network), COPIES, Path(folder, "run"))
    return {"serial_s": run.critical_path(), "longest_s": max(step.seconds for step in run.steps)}


@click.command(help=__doc__)
@data_option
@click.argument("what", type=click.Choice(["latency", "scale"]))
@click.argument("count", type=int)
def main(data: Path, what: str, count: int) -> None:
    print(json.dumps(_latency(data, count) if what == "latency" else _at_scale(data, count)))


if __name__ == "__main__":
    main()
