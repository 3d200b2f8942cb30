"""Time and memory to turn each real feed, and ten times the Dutch one, into a network."""

import csv
import datetime as dt
import io
import multiprocessing
import resource
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.table import DATA, DUTCH_FEED
from wissel.formats.feed import load_feed

FEEDS = DATA / "feeds"
DUTCH = DATA / DUTCH_FEED
COPIES = 10


class Case(NamedTuple):
    name: str
    feed: Path | None
    date: dt.date | None = None
    sections: Path | None = None
    areas: int = 4


def measure(case: Case) -> str:
    """One row of the table. It runs in a new process, so that the peak memory is its own."""
    began = time.process_time()
    loaded = load_feed(case.feed, date=case.date, sections=case.sections, areas=case.areas)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 2**20 if sys.platform == "darwin" else peak / 2**10
    network = loaded.network
    return (
        f"| {case.name} | {loaded.trips:,} | {loaded.trips_skipped} | {len(network.stations):,} "
        f"| {len(network.sections):,} | {seconds:.2f} | {megabytes:.0f} |"
    )


def write_copies(feed: Path, folder: Path) -> Path:
    """The feed several times over, side by side around the globe."""
    with zipfile.ZipFile(feed) as archive:
        for name in archive.namelist():
            rows = list(csv.DictReader(io.StringIO(archive.read(name).decode())))
            copies = COPIES if {"stop_id", "trip_id"} & rows[0].keys() else 1
            with (folder / name).open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                writer.writerows(_copy(row, copy) for copy in range(copies) for row in rows)
    return folder


def _copy(row: dict[str, str], copy: int) -> dict[str, str]:
    names = row.keys() & {"stop_id", "trip_id", "trip_short_name"}
    changes = {column: f"{row[column]}-{copy}" for column in names}
    if "stop_lon" in row:
        changes["stop_lon"] = str(float(row["stop_lon"]) - 18 * copy)
    return row | changes


def main() -> None:
    if not FEEDS.is_dir():
        sys.exit("The real feeds (../shared/data/feeds) are not here.")
    print("| feed | trips | skipped | stations | sections | processor s | peak MB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        tenfold = pool.submit(write_copies, DUTCH, Path(folder)).result()
        cases = [
            Case("bundled", None),
            Case("Dutch", DUTCH),
            Case("Dutch with its sections table", DUTCH, sections=FEEDS / "nl-sections.csv"),
            Case("Belgian", FEEDS / "be-2019-06.zip", dt.date(2019, 6, 5)),
            Case("Romanian", FEEDS / "ro-2026", dt.date(2026, 6, 15)),
            Case("Caltrain", FEEDS / "caltrain-2023.zip", dt.date(2023, 11, 7)),
            Case(f"{COPIES} times the Dutch, 40 areas", tenfold, areas=40),
        ]
        for row in pool.map(measure, cases):
            print(row, flush=True)


if __name__ == "__main__":
    main()
