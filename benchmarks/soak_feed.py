"""An operator's live feed for the small line, served on loopback."""

import datetime as dt
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Final

from google.transit import gtfs_realtime_pb2 as gtfs

from benchmarks.live_line import CALLS, EVERY_MIN, STATIONS, train_id
from wissel_services.launch.server import LOOPBACK

_LATE_SHARE: Final = 0.3
_CANCELLED_SHARE: Final = 0.02
_EXTRA_EVERY_MIN: Final = 4 * 60


def snapshot(now: int) -> bytes:
    """The trains within an hour of this POSIX time. Each run has a fate of its own."""
    feed = gtfs.FeedMessage()
    feed.header.gtfs_realtime_version, feed.header.timestamp = "2.0", now
    latest = now // 60 // EVERY_MIN * EVERY_MIN
    for start in range(latest - 2 * EVERY_MIN, latest + 2 * EVERY_MIN, EVERY_MIN):
        for kind, calls in CALLS.items():
            for stations in (STATIONS, STATIONS[::-1]):
                due = {stations[stop]: 60 * (start + minutes) for stop, minutes in calls.items()}
                _list(feed, train_id(kind, stations[0], start), start, due)
        if start % _EXTRA_EVERY_MIN == 0:
            due = {STATIONS[stop]: 60 * (start + 20 + at) for stop, at in CALLS["slow"].items()}
            _list(feed, f"extra-{start}", start, due)
    return bytes(feed.SerializeToString())


def _list(feed: gtfs.FeedMessage, trip: str, start: int, due: dict[str, int]) -> None:
    draw = random.Random(f"{trip} {start}")
    update = feed.entity.add(id=trip).trip_update
    update.trip.trip_id = trip
    update.trip.start_date = f"{dt.datetime.fromtimestamp(60 * start, dt.UTC):%Y%m%d}"
    if trip.startswith("extra"):
        update.trip.schedule_relationship = gtfs.TripDescriptor.ADDED
    elif draw.random() < _CANCELLED_SHARE:
        update.trip.schedule_relationship = gtfs.TripDescriptor.CANCELED
        return
    delay_s = int(draw.expovariate(1 / 300)) if draw.random() < _LATE_SHARE else 0
    for station, time in due.items():
        call = update.stop_time_update.add(stop_id=station)
        call.arrival.time = call.departure.time = time + delay_s


@contextmanager
def served_feed(now: Callable[[], int]) -> Iterator[str]:
    """The URL at which the snapshot of the moment is served meanwhile."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = snapshot(now())
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Requests aren't logged."""

    with HTTPServer((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{server.server_port}/trip-updates"
        finally:
            server.shutdown()
