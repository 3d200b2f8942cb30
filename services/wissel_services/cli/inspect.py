"""`wissel inspect`: what was read from a feed, and what was inferred from it."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel.formats.network_tables import write_network_tables
from wissel.network.areas.summary import summarise_areas
from wissel_services.cli.options import PATH, feed_options, json_option
from wissel_services.cli.terminal import emit_json, note, say

_WARNINGS_SHOWN = 20


@click.command("inspect")
@feed_options
@click.option(
    "--write-tables",
    "folder",
    type=PATH,
    metavar="DIR",
    help="Write sections.csv and areas.csv there, to edit and give to --sections and --areas.",
)
@json_option
def command(source: FeedSource, folder: Path | None, as_json: bool) -> None:
    """Show what was read from a feed, and what was inferred."""
    loaded = source.load()
    facts = _facts(loaded)
    if as_json:
        note(loaded.date_note)
        emit_json(facts)
    else:
        say(loaded.date_note)
        _print_network(facts)
        _print_areas(facts["areas"])
        _print_warnings(loaded.warnings)
    if folder is not None:
        for path in write_network_tables(loaded.network, folder):
            note(f"Wrote {path}")


def _facts(loaded: LoadedFeed) -> dict[str, Any]:
    network = loaded.network
    tracks = Counter(section.tracks for section in network.sections)
    links = Counter(link.kind for link in network.links)
    return {
        "date": network.date.isoformat(),
        "timezone": network.timezone,
        "trips": loaded.trips,
        "trips_skipped": loaded.trips_skipped,
        "stations": len(network.stations),
        "reordering_stations": sum(station.reorders for station in network.stations),
        "sections": len(network.sections),
        "sections_by_tracks": {str(count): tracks[count] for count in sorted(tracks)},
        "connections": links["connection"],
        "turnarounds": links["turnaround"],
        "through_runs": links["through"],
        "coupled_pairs": len({(pair.train, pair.other_train) for pair in network.couplings}),
        "areas": [area._asdict() for area in summarise_areas(network)],
        "warnings": loaded.warnings,
    }


def _print_network(facts: dict[str, Any]) -> None:
    tracks = ", ".join(
        f"{sections:,} single track" if count == "1" else f"{sections:,} with {count} tracks"
        for count, sections in facts["sections_by_tracks"].items()
    )
    say(f"Rail trips  {facts['trips']:,} read, {facts['trips_skipped']:,} skipped")
    say(f"Stations    {facts['stations']:,}; orders can change at {facts['reordering_stations']:,}")
    say(f"Sections    {facts['sections']:,}: {tracks}")
    say(
        f"Links       connections {facts['connections']:,}, turnarounds {facts['turnarounds']:,}, "
        f"through runs {facts['through_runs']:,}, coupled pairs {facts['coupled_pairs']:,}"
    )


def _print_areas(areas: list[dict[str, Any]]) -> None:
    width = max(len("Area"), *(len(area["name"]) for area in areas))
    say()
    say(f"{'Area':{width}}  Sections  Traffic  Trains in  Busiest station")
    for area in areas:
        say(
            f"{area['name']:{width}}  {area['sections']:8,}  {area['traffic_share']:7.0%}  "
            f"{area['trains_in']:9,}  {area['busiest_station']}"
        )


def _print_warnings(warnings: list[str]) -> None:
    if warnings:
        say()
    for warning in warnings[:_WARNINGS_SHOWN]:
        say(f"Warning: {warning}")
    if len(warnings) > _WARNINGS_SHOWN:
        say(f"...and {len(warnings) - _WARNINGS_SHOWN:,} more; --json lists them all.")
