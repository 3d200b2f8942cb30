"""Days of the small line, sped up, with a polled feed: do memory and disk stay level?"""

import datetime as dt
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Final

import click
import psutil

from benchmarks.chaos_checks import invalid_plans, wissel_says
from benchmarks.live_client import Client
from benchmarks.live_line import AREAS, write_line, write_turning_stations
from benchmarks.live_system import Deployment
from benchmarks.live_users import Dispatcher, Disturber, has_turns, moment_of
from benchmarks.soak_feed import served_feed
from benchmarks.table import Figure, report
from wissel import solvers
from wissel.bus import streams
from wissel.bus.connection import Bus
from wissel.recording import read_recording

START: Final = dt.datetime(2024, 5, 14, 4, tzinfo=dt.UTC)
_HOUR: Final = dt.timedelta(hours=1)
_KEEP_DAYS: Final = 0.5
_STREAM_SHARE: Final = 1 / 256
"""Of each stream's usual limit, so that the small line reaches it within the first day."""
_POLL_S: Final = 60
_DISTURB_EVERY_S: Final = 600
_BLOCK_EVERY_MIN: Final = 300
"""These three are in railway time."""
_GROWTH_SHARE: Final = {"memory": 0.02, "disk": 0.1}
_MOST_MB: Final = {("memory", "nats-0"): 80, ("disk", "the streams' files"): 20}
"""These two take longer to settle, and are held to their bounds. The server's cache has a soft
limit of 64 MiB. The streams' limits come to 4 MiB, and each of four frees its disk 4 MiB at a time.
"""
_SILENCE_S: Final = 60

Peaks = dict[tuple[str, str], dict[int, float]]
"""For the memory or disk of something, its most MB on each day of the run."""


class Soak:
    """One system, those who use it, and the peaks of what it takes."""

    def __init__(self, system: Deployment, client: Client, speed: int) -> None:
        self._system, self._client, self._speed = system, client, speed
        self._disturber = Disturber(client, "soak", _DISTURB_EVERY_S / speed)
        self._dispatcher = Dispatcher(client, "soak", _BLOCK_EVERY_MIN)
        self._peaks: Peaks = defaultdict(lambda: defaultdict(float))

    def run(self, days: int) -> list[Figure]:
        with served_feed(self._now) as url:
            self._deploy(url)
            self._disturber.start()
            self._dispatcher.start()
            while (day := (moment_of(self._client.heard[-1]) - START).days) < days:
                if time.monotonic() - self._client.heard[-1]["heard"] > _SILENCE_S:
                    raise click.ClickException("the plans have stopped")
                self._measure(day)
                time.sleep(600 / self._speed)
            self._disturber.finish()
            self._dispatcher.finish()
            work = list(self._work())
            last_hour = self._export(START + dt.timedelta(days))
            self._system.services["timetable"].end()
        return [*work, *self._levels(), *last_hour, *self._replay()]

    def _now(self) -> int:
        """The railway's POSIX time, as far as the plans show it."""
        if not self._client.heard:
            return int(START.timestamp())
        plan = self._client.heard[-1]
        since_s = time.monotonic() - plan["heard"] + plan["seconds"]
        return int(moment_of(plan).timestamp() + since_s * self._speed)

    def _deploy(self, feed_url: str) -> None:
        system, client = self._system, self._client
        client.run(_make_small_streams(client.bus))
        system.serve("gateway")
        system.serve("recorder", f"--keep-days={_KEEP_DAYS}")
        system.serve("controller", *(f"--area={area}" for area in AREAS))
        system.serve("coordinator")
        system.serve(
            "timetable",
            write_line(system.folder / "feed"),
            f"--stations={write_turning_stations(system.folder / 'stations.csv')}",
            f"--areas={len(AREAS)}",
            *(f"--date={START:%F}", f"--at={START:%R}", f"--speed={self._speed}"),
            *(f"--realtime={feed_url}", f"--realtime-interval={_POLL_S / self._speed}"),
        )
        client.plan(lambda plan: not plan["areas_missing"], 300)

    def _measure(self, day: int) -> None:
        system = self._system
        for path in ("/api/v1/plan", "/gtfs-rt/trip-updates", "/metrics"):
            system.services["gateway"].get(path)
        sizes = {
            ("memory", name): psutil.Process(process.popen.pid).memory_info().rss
            for name, process in (system.services | system.servers).items()
        }
        sizes["disk", "the record"] = _size(system.folder.glob("record.*"))
        sizes["disk", "the streams' messages"] = (
            system.servers["nats-0"].json("/jsz").get("bytes", 0)
        )
        sizes["disk", "the streams' files"] = _size((system.folder / "nats-0").rglob("*"))
        for what, size in sizes.items():
            self._peaks[what][day] = max(self._peaks[what][day], size / 2**20)

    def _work(self) -> Iterator[Figure]:
        heard, timetable = self._client.heard, self._system.services["timetable"]
        sent = self._disturber.disturbances + self._dispatcher.disturbances
        some = {
            "steps": len(heard),
            "steps in which trains turn short": sum(map(has_turns, heard)),
            "snapshots applied": timetable.metric("wissel_realtime_polls_total", result="applied"),
            "disturbances accepted": sum(reply["accepted"] for reply in sent),
        }
        none = {
            "steps that failed": timetable.metric("wissel_steps_total", result="failed"),
            "polls that failed": timetable.metric("wissel_realtime_polls_total", result="failed"),
            "runs beside the first": len({plan["run"] for plan in heard}) - 1,
        }
        yield from (Figure(what, f"{n:.0f}", "some", n > 0) for what, n in some.items())
        yield from (Figure(what, f"{n:.0f}", "0", n == 0) for what, n in none.items())
        partial = sum(bool(plan["areas_missing"]) for plan in heard)
        yield Figure("steps that lack an area", str(partial))

    def _levels(self) -> Iterator[Figure]:
        for (kind, name), by_day in self._peaks.items():
            *before, last = by_day.values()
            most = _MOST_MB.get((kind, name), max(before) * (1 + _GROWTH_SHARE[kind]))
            course = ", ".join(f"{mb:.1f}" for mb in by_day.values())
            yield Figure(
                f"{kind} of {name}: each day's peak MB",
                course,
                f"{most:.1f}",
                max(*before, last) <= most,
            )

    def _export(self, end: dt.datetime) -> list[Figure]:
        """The last hour, while the system runs."""
        folder, times = self._system.folder, [f"{end - _HOUR:%F %R}", f"{end:%F %R}"]
        window = (f"--from={times[0]}", f"--to={times[1]}")
        done, said = wissel_says("export", f"--data-dir={folder}", *window, f"--out={self._file}")
        if not done:
            raise click.ClickException(said)
        recording = read_recording(self._file)
        steps, invalid = recording.count_steps(), invalid_plans(recording)
        heard = sum(end - _HOUR <= moment_of(plan) <= end for plan in self._client.heard)
        return [
            Figure("steps of the last hour, exported", str(steps), str(heard), steps == heard),
            Figure("of those, without a valid plan", str(invalid), "0", invalid == 0),
        ]

    def _replay(self) -> Iterator[Figure]:
        same, verdict = wissel_says("replay", self._file)
        yield Figure("their replay", verdict, "the same", same)

    @property
    def _file(self) -> Path:
        return self._system.folder / "last-hour.wissel"


async def _make_small_streams(bus: Bus) -> None:
    """A stream is made anew, since the server sizes its files by the limit that it starts with."""
    await streams.create_streams(bus, replicas=1)
    own = bus.subjects
    for name in (own.journal_stream, own.plans_stream, f"OBJ_{own.bucket}"):
        config = (await bus.jetstream.stream_info(name)).config
        await bus.jetstream.delete_stream(name)
        await bus.jetstream.add_stream(
            config, max_bytes=int((config.max_bytes or 0) * _STREAM_SHARE)
        )


def _size(files: Iterator[Path]) -> int:
    total = 0
    for file in files:
        with suppress(FileNotFoundError):
            total += file.stat().st_size
    return total


@click.command(help=__doc__)
@click.option("--days", type=click.IntRange(min=2), default=3)
@click.option("--speed", default=300, help="Times as fast as real time.")
def main(days: int, speed: int) -> None:
    solvers.warm_up()
    folder = Path(tempfile.mkdtemp(prefix="wissel-soak-"))
    print(f"Logs and the record are in {folder}, which stays if anything fails.", file=sys.stderr)
    with Deployment(folder) as system, Client(system.url) as client:
        figures = Soak(system, client, speed).run(days)
    print(f"{days} days at {speed} times real time. The last day's peak may exceed the earlier")
    print("days' by {memory:.0%} for memory, and by {disk:.0%} for disk.\n".format(**_GROWTH_SHARE))
    report(figures)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
