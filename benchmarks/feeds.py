"""Time and memory to turn each real feed, and ten times the Dutch one, into a network.

The last column is the delay that plans foresee without any disturbance, which must be none.
"""

import datetime as dt
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.scale_network import write_joined
from benchmarks.table import DUTCH_FEED, data_option
from wissel.formats.feed import load_feed
from wissel.network.types import Network

COPIES = 10


class Case(NamedTuple):
    name: str
    feed: Path | None
    date: dt.date | None = None
    sections: Path | None = None
    areas: int = 4
    route_types: tuple[int, ...] = ()
    checked: bool = True
    """Whether to plan through its day without a disturbance."""


def measure(case: Case) -> str:
    """One row of the table. It runs in a new process, so that the peak memory is its own."""
    began = time.process_time()
    loaded = load_feed(
        case.feed,
        date=case.date,
        sections=case.sections,
        areas=case.areas,
        route_types=case.route_types,
    )
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 2**20 if sys.platform == "darwin" else peak / 2**10
    network = loaded.network
    delay = f"{undisturbed_delay_s(network)}" if case.checked else ""
    return (
        f"| {case.name} | {loaded.trips:,} | {loaded.trips_skipped} | {len(network.stations):,} "
        f"| {len(network.sections):,} | {seconds:.2f} | {megabytes:.0f} | {delay} |"
    )


def undisturbed_delay_s(network: Network) -> int:
    """The delay in the plans of every hour of the day and the night after it, summed."""
    from wissel.operation.settings import Settings
    from wissel.simulation.dispatch import LocalDispatch

    dispatch = LocalDispatch(network, Settings())
    return sum(dispatch.step(hour * 3600).unadvised_delay_s for hour in range(27))


@click.command(help=__doc__)
@data_option
def main(data: Path) -> None:
    feeds, dutch = data / "feeds", data / DUTCH_FEED
    print("| feed | trips | skipped | stations | sections | processor s | peak MB | delay s |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        tenfold = Path(folder, "feed")
        pool.submit(write_joined, dutch, COPIES, tenfold).result()
        cases = [
            Case("bundled", None),
            Case("Dutch", dutch),
            Case("Dutch with its sections table", dutch, sections=feeds / "nl-sections.csv"),
            Case("Belgian", feeds / "be-2019-06.zip", dt.date(2019, 6, 5)),
            Case("Romanian", feeds / "ro-2026", dt.date(2026, 6, 15)),
            Case("Caltrain", feeds / "caltrain-2023.zip", dt.date(2023, 11, 7)),
            Case("Slovak", feeds / "zssk.zip", dt.date(2025, 8, 18)),
            Case("Portuguese", feeds / "cp.zip", dt.date(2026, 1, 9)),
            Case("German long distance", feeds / "db-fv.zip", dt.date(2025, 11, 28)),
            Case("Spanish long distance", feeds / "renfe-ld.zip", dt.date(2022, 7, 8)),
            Case("New Jersey", feeds / "njt.zip", dt.date(2014, 5, 23), route_types=(3,)),
            Case("Malaysian", feeds / "ktmb.zip", route_types=(0,)),
            Case("WKD", feeds / "wkd.zip", dt.date(2023, 5, 8)),
            Case("BART", feeds / "bart.zip", route_types=(1,)),
            Case(f"{COPIES} times the Dutch, 40 areas", tenfold, areas=40, checked=False),
        ]
        for row in pool.map(measure, cases):
            print(row, flush=True)


if __name__ == "__main__":
    main()
