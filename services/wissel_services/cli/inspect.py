"""`wissel inspect`: what was read from a feed, and what was inferred from it."""

from collections import Counter
from pathlib import Path
from typing import Any

import click
import msgspec

from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel.formats.network_tables import write_network_tables
from wissel.formats.train_tables import write_train_tables
from wissel.network.areas.summary import summarise_areas
from wissel_services.cli.options import OUTPUT, PATH, feed_options, json_option
from wissel_services.cli.terminal import emit_json, note, say

_SHOWN = 20
_DOUBTS = {
    "map": "Where the map is in doubt (correct it with --sections or --stations):",
    "single": "Lines that may be single track (a hint: correct them with --tracks or --sections):",
    "way": "Expresses whose way is a guess (correct them with --ways):",
    "station": "Stops that are, or may be, one station:",
}
"""The kinds of doubt that are no warnings, each with its heading."""


@click.command("inspect")
@feed_options
@click.option(
    "--write-tables",
    "folder",
    type=PATH,
    metavar="DIR",
    help="Write what was inferred there as tables, to edit and give to the options of their names.",
)
@click.option(
    "--report",
    type=OUTPUT,
    metavar="FILE.html",
    help="Draw the network in one file, with its tracks, room, sources and doubts.",
)
@json_option
def command(source: FeedSource, folder: Path | None, report: Path | None, as_json: bool) -> None:
    """Show what was read from a feed, and what was inferred."""
    loaded = source.load()
    facts = _facts(loaded)
    if as_json:
        note(loaded.date_note)
        emit_json(facts)
    else:
        say(loaded.date_note)
        _print_network(facts, loaded)
        _print_areas(facts["areas"])
        _print_some("Warning: ", loaded.warnings)
        _print_some("Note: ", loaded.notes)
        for kind, heading in _DOUBTS.items():
            _print_some("  ", [d.text for d in loaded.doubts if d.kind == kind], heading)
    if folder is not None:
        written = write_network_tables(loaded.network, folder)
        for path in written + write_train_tables(loaded, folder):
            note(f"Wrote {path}")
    if report is not None:
        from wissel_services.gateway.network_report import write_network_report

        write_network_report(report, loaded)
        note(f"Wrote {report}")


def _facts(loaded: LoadedFeed) -> dict[str, Any]:
    network = loaded.network
    tracks = Counter(section.tracks for section in network.sections)
    links = Counter(link.kind for link in network.links)
    return {
        "date": network.date.isoformat(),
        "timezone": network.timezone,
        "trips": loaded.trips,
        "trips_skipped": loaded.trips_skipped,
        "trips_merged": sum(len(t.copies) for t in network.trains if t.date == network.date),
        "trips_left_out": {str(entry.route_type): entry.trips for entry in loaded.left_out},
        "stations": len(network.stations),
        "reordering_stations": sum(station.reorders for station in network.stations),
        "sections": len(network.sections),
        "sections_by_tracks": {str(count): tracks[count] for count in sorted(tracks)},
        "sections_by_source": dict(Counter(section.source for section in network.sections)),
        "connections": links["connection"],
        "turnarounds": links["turnaround"],
        "turnarounds_inferred": sum(link.source == "timetable" for link in network.links),
        "through_runs": links["through"],
        "coupled_pairs": len({(pair.train, pair.other_train) for pair in network.couplings}),
        "areas": [area._asdict() for area in summarise_areas(network)],
        "warnings": loaded.warnings,
        "notes": loaded.notes,
        "doubts": msgspec.to_builtins(loaded.doubts),
    }


def _print_network(facts: dict[str, Any], loaded: LoadedFeed) -> None:
    tracks = ", ".join(
        f"{sections:,} single track" if count == "1" else f"{sections:,} with {count} tracks"
        for count, sections in facts["sections_by_tracks"].items()
    )
    sources = ", ".join(f"{name} {count:,}" for name, count in facts["sections_by_source"].items())
    merged, inferred = facts["trips_merged"], facts["turnarounds_inferred"]
    say(
        f"Rail trips  {facts['trips']:,} read, {facts['trips_skipped']:,} skipped"
        + (f"; {merged:,} merged with another trip of the same train" if merged else "")
    )
    for entry in loaded.left_out:
        say(f"Left out    {entry.text}")
    say(f"Stations    {facts['stations']:,}; orders can change at {facts['reordering_stations']:,}")
    say(f"Sections    {facts['sections']:,}: {tracks}")
    say(f"Tracks      by source: {sources}")
    say(
        f"Links       connections {facts['connections']:,}, turnarounds {facts['turnarounds']:,}"
        + (f" ({inferred:,} inferred), " if inferred else ", ")
        + f"through runs {facts['through_runs']:,}, coupled pairs {facts['coupled_pairs']:,}"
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


def _print_some(prefix: str, lines: list[str], heading: str = "") -> None:
    if lines:
        say()
        if heading:
            say(heading)
    for line in lines[:_SHOWN]:
        say(prefix + line)
    if len(lines) > _SHOWN:
        say(f"...and {len(lines) - _SHOWN:,} more; --json lists them all.")
