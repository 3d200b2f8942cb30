"""A small railway that runs day and night, and takes almost no time to plan."""

from pathlib import Path
from typing import Final

from wissel.clock import format_clock

STATIONS: Final = "ABCDE"
AREAS: Final = ("0", "1")
EVERY_MIN: Final = 30
# For each kind, its stops with their minutes after the half hour.
CALLS: Final = {"slow": {0: 0, 1: 7, 2: 14, 3: 21, 4: 28}, "fast": {0: 13, 2: 23, 4: 33}}


def train_id(kind: str, origin: str, minute: int) -> str:
    """The `slow` or `fast` train from A or E in the half hour that holds this minute of the day."""
    start = minute // EVERY_MIN * EVERY_MIN % (24 * 60)
    return f"{kind}-{origin}-{start // 60:02}{start % 60:02}"


def write_line(folder: Path, first_day: str = "20200101", last_day: str = "20991231") -> Path:
    """A GTFS folder: five stations in a row, with a slow and a fast train each way."""
    trips, stop_times = [], []
    for start in range(0, 24 * 60, EVERY_MIN):
        for kind, calls in CALLS.items():
            for stations in (STATIONS, STATIONS[::-1]):
                trip = train_id(kind, stations[0], start)
                trips.append(f"{trip},rail,day")
                for stop, minutes in calls.items():
                    clock = format_clock(60 * (start + minutes))
                    stop_times.append(f"{trip},{clock},{clock},{stations[stop]},{stop}")
    stops = [f"{name},Station {name},52,{5 + index / 7}" for index, name in enumerate(STATIONS)]
    days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    tables = {
        "agency": ["agency_name,agency_timezone", "Rail,Etc/UTC"],
        "routes": ["route_id,route_short_name,route_type", "rail,R,2"],
        "calendar": [
            f"service_id,{days},start_date,end_date",
            f"day,1,1,1,1,1,1,1,{first_day},{last_day}",
        ],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *stops],
        "trips": ["trip_id,route_id,service_id", *trips],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *stop_times],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(lines) + "\n")
    return folder


def write_turning_stations(file: Path) -> Path:
    """A stations table by which trains can turn at every station of the line."""
    rows = [f"{name},{6 if name in 'AE' else 4},yes" for name in STATIONS]
    file.write_text("\n".join(["station,tracks,turn", *rows]) + "\n")
    return file
