"""How well the tracks on a map are counted, and what reading it costs."""

import csv
import gzip
import json
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click

import wissel
from benchmarks.table import DUTCH_FEED, Figure, data_option, report
from wissel.errors import InputError
from wissel.formats.feed import LoadedFeed, load_feed
from wissel.network.types import Network

DUTCH_MAP = Path("railways/nl-tracks-2021.geojson.gz")
GERMAN_FEED = Path("feeds/db-fv.zip")
EXTRACTS = {"cologne-railway.osm.pbf": {2, 6}, "vde8.2-rail.osm.pbf": {2}}
"""The tracks that their lines are known to have: two, and six on the Rhine bridge in Cologne."""
HOURS = ("07:00", "12:00", "17:00", "23:00")
BOMBS = {
    "4 GB of spaces": (b"{", b" ", 4096),
    "40 million GeoJSON points": (b'{"type":"LineString","coordinates":[', b"[1,2],", 240),
    "8 million OpenStreetMap nodes": (b"<osm>", b'<node id="1" lat="1" lon="1"/>', 240),
}
"""Gzipped maps past the limits: each one's start, what repeats, and for how many MiB."""


class Loading(NamedTuple):
    outcome: LoadedFeed | InputError
    seconds: float
    megabytes: float


def load(feed: Path, tracks: Path | None) -> Loading:
    """Load a feed in a new process, so that its imports and its peak memory are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_load, feed, tracks).result()


def _load(feed: Path, tracks: Path | None) -> Loading:
    began = time.process_time()
    outcome: LoadedFeed | InputError
    try:
        outcome = load_feed(feed, tracks=tracks)
    except InputError as error:
        outcome = error
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 2**20 if sys.platform == "darwin" else peak / 2**10
    return Loading(outcome, time.process_time() - began, megabytes)


def refusals(data: Path, folder: Path) -> Iterator[Figure]:
    for name, (start, repeated, mebibytes) in BOMBS.items():
        bomb = folder / "bomb.gz"
        part = gzip.compress(repeated * (2**20 // len(repeated)))
        bomb.write_bytes(gzip.compress(start) + part * mebibytes)
        outcome, seconds, megabytes = load(data / "feeds/wkd.zip", bomb)
        passed = "limit" in str(outcome) and seconds <= 5 and megabytes <= 500
        value = f"{seconds:.1f} s, {megabytes:.0f} MB"
        yield Figure(f"Refusing {name}", value, "5 s, 500 MB", passed)


def dutch(data: Path) -> Iterator[Figure]:
    plain, mapped = (load(data / DUTCH_FEED, tracks) for tracks in (None, data / DUTCH_MAP))
    if isinstance(mapped.outcome, InputError):
        raise mapped.outcome
    seconds, megabytes = mapped.seconds - plain.seconds, mapped.megabytes - plain.megabytes
    yield Figure("The Dutch map adds, processor s", f"{seconds:.1f}", "10", seconds <= 10)
    yield Figure("The Dutch map adds, peak MB", f"{megabytes:.0f}", "500", megabytes <= 500)
    yield from sections(mapped.outcome.network, data / "feeds/nl-sections.csv")
    yield from stations(mapped.outcome.network, data / "railways/nl-stations.csv")
    with warnings.catch_warnings(action="ignore"):
        delay = sum(wissel.plan(mapped.outcome, at=at).delay_min for at in HOURS)
    yield Figure(f"Undisturbed delay in {len(HOURS)} steps, min", f"{delay:g}", "0", delay == 0)


def sections(network: Network, table: Path) -> Iterator[Figure]:
    """Against the rows that are sections of the network, in the classes one, two and more."""
    listed = {frozenset((row["from"], row["to"])): int(row["tracks"]) for row in _rows(table)}
    both = [
        (name, min(listed[ends], 3), min(tracks, 3))
        for ends, (name, tracks) in _tracks(network).items()
        if ends in listed
    ]
    yield Figure("Rows of the sections table that are sections", f"{len(both)} of {len(listed)}")
    right = sum(wanted == found for _, wanted, found in both)
    yield _share("Sections in the table's class", right, len(both), 0.92)
    single = [found for _, wanted, found in both if wanted == 1]
    yield _share("Single track that is found", single.count(1), len(single), 0.85)
    classes = ("", "one", "two", "more")
    widened = {name for name, _ in _tracks(network, "timetable").values()}
    for name, wanted, found in both:
        if wanted != found:
            why = " as the timetable needs" if name in widened else ""
            yield Figure(f"  {name}", f"{classes[found]}{why}, the table has {classes[wanted]}")


def stations(network: Network, table: Path) -> Iterator[Figure]:
    listed = {row["station"]: int(row["tracks"]) for row in _rows(table)}
    more = [(s.tracks or 0) - listed[s.id] for s in network.stations if s.id in listed]
    yield Figure("Stations with the stations table's room", f"{more.count(0)} of {len(more)}")
    yield Figure("  within one track", str(sum(abs(extra) <= 1 for extra in more)))
    yield Figure("  with more", str(sum(extra > 0 for extra in more)))


def extracts(data: Path, folder: Path) -> Iterator[Figure]:
    """Tagged maps, and the same without their tags, on which yards and trams look like tracks."""
    for name, known in EXTRACTS.items():
        maps = data / "railways" / name, folder / "untagged.geojson"
        _write_untagged(*maps)
        networks = [load_feed(data / GERMAN_FEED, tracks=path).network for path in maps]
        found = _tracks(networks[0], "map").values()
        counts = {tracks for _, tracks in found}
        yield Figure(f"{name}: sections' tracks", str(counts), str(known), counts == known)
        yield from (Figure(f"  {line}", str(tracks)) for line, tracks in found)
        room, untagged = (
            sum(s.tracks or 0 for s in network.stations if s.source == "map")
            for network in networks
        )
        value = f"{room}, and {untagged} without its tags"
        yield Figure(f"{name}: room in its stations", value, "less", room < untagged)


def _write_untagged(extract: Path, path: Path) -> None:
    import osmium  # Not at the top, or loading it wouldn't count as a cost of the map.

    lines = [
        [(node.lon, node.lat) for node in way.nodes if node.location.valid()]
        for way in osmium.FileProcessor(extract).with_locations()
        if isinstance(way, osmium.osm.Way)
    ]
    path.write_text(json.dumps({"type": "MultiLineString", "coordinates": lines}))


def _tracks(network: Network, source: str = "") -> dict[frozenset[str], tuple[str, int]]:
    """The name and tracks of each section, or of those with this source, by its stations' ids."""
    ends = ((network.stations[s.a], network.stations[s.b], s) for s in network.sections)
    return {
        frozenset((a.id, b.id)): (f"{a.name} to {b.name}", section.tracks)
        for a, b, section in ends
        if source in ("", section.source)
    }


def _share(what: str, count: int, total: int, target: float) -> Figure:
    value = f"{count} of {total}, {count / total:.1%}"
    return Figure(what, value, f"{target:.0%}", count >= target * total)


def _rows(table: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))


@click.command(help=__doc__)
@data_option
def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts = (refusals(data, folder), dutch(data), extracts(data, folder))
        report(figure for part in parts for figure in part)


if __name__ == "__main__":
    main()
