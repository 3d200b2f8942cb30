"""Writes the day's trips as a GTFS zip, and the track counts as tables."""

import csv
import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tools.bundled_network.day import DayTrip, blocks
from tools.bundled_network.line_plan import LinePlan
from tools.bundled_network.services import TICK_S
from wissel.clock import format_clock

PUBLISHER = "Wissel (a reconstruction of the Dutch timetable of 2011)"
URL = "https://example.org/"
"""GTFS requires an address, and a reconstruction has no operator to point to."""
FIRST_DATE, LAST_DATE = "20110101", "20991231"
WEEKDAYS = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
RAIL = 2
TIMED_TRANSFER = 1
MIN_TRANSFER_S = 120

Rows = Iterable[Sequence[object]]


def write_feed(
    path: Path, plan: LinePlan, trips: list[DayTrip], connections: Iterable[tuple[str, int, int]]
) -> None:
    files = {
        "agency.txt": _table(
            "agency_id,agency_name,agency_url,agency_timezone",
            [("wissel", PUBLISHER, URL, "Europe/Amsterdam")],
        ),
        "feed_info.txt": _table(
            "feed_publisher_name,feed_publisher_url,feed_lang,feed_version",
            [(PUBLISHER, URL, "nl", "reconstruction 1")],
        ),
        "attributions.txt": _table(
            "organization_name,is_producer",
            [("Rijden de Treinen (station names and positions, CC0)", 1)],
        ),
        "calendar.txt": _table(
            f"service_id,{WEEKDAYS},start_date,end_date",
            [("daily", *[1] * 7, FIRST_DATE, LAST_DATE)],
        ),
        "stops.txt": _table(
            "stop_id,stop_code,stop_name,stop_lat,stop_lon",
            [(code, code, *station) for code, station in plan.stations.items()],
        ),
        "routes.txt": _table(
            "route_id,agency_id,route_short_name,route_long_name,route_type", _routes(plan)
        ),
        "trips.txt": _table(
            "route_id,service_id,trip_id,trip_short_name,trip_headsign,direction_id,block_id",
            _trips(plan, trips),
        ),
        "stop_times.txt": _table(
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            _stop_times(trips),
        ),
        "transfers.txt": _table(
            "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time",
            [(at, at, a, b, TIMED_TRANSFER, MIN_TRANSFER_S) for at, a, b in connections],
        ),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            # A bare ZipInfo carries a fixed date, so that the same tables give the same zip.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED, compresslevel=9)


def write_sections(path: Path, plan: LinePlan) -> None:
    rows = [
        (a, b, section.tracks)
        for a, neighbours in plan.sections.items()
        for b, section in neighbours.items()
        if a < b
    ]
    path.write_bytes(_table("from,to,tracks", sorted(rows)).encode())


def write_stations(path: Path, plan: LinePlan) -> None:
    """A halt has the tracks of its line. A loop adds one to single track, else one each way."""
    rows = []
    for code, neighbours in plan.sections.items():
        line = max(section.tracks for section in neighbours.values())
        is_loop = code in plan.loops
        tracks = plan.station_tracks.get(code, line + is_loop * min(line, 2))
        rows.append((code, tracks, *["yes" if is_loop else ""] * 2))
    path.write_bytes(_table("station,tracks,turn,crossover", sorted(rows)).encode())


def _routes(plan: LinePlan) -> Iterator[Sequence[object]]:
    for line in plan.lines:
        first, *_, last = line.calls.split()
        name = f"{plan.stations[first].name} - {plan.stations[last].name}"
        yield line.series, "wissel", line.kind, name, RAIL


def _trips(plan: LinePlan, trips: list[DayTrip]) -> Iterator[Sequence[object]]:
    block = blocks(trips)
    for number, service, _ in trips:
        towards = plan.stations[service.destination].name
        series = service.line.series
        yield series, "daily", number, number, towards, service.direction, block[number]


def _stop_times(trips: list[DayTrip]) -> Iterator[Sequence[object]]:
    for trip in trips:
        for sequence, call in enumerate(trip.calls, start=1):
            times = _clock(call.arrival), _clock(call.departure)
            passes = int(not call.stops)
            yield trip.number, *times, call.station, sequence, passes, passes


def _clock(ticks: int) -> str:
    return format_clock(ticks * TICK_S)


def _table(header: str, rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
    return text.getvalue()
