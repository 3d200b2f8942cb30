"""A whole Dutch service day, sped up and disturbed: is each process's memory level?"""

import random
import time
from collections import defaultdict
from pathlib import Path
from typing import Final

import click
import psutil

from benchmarks.live_dutch import dutch_system, late_train
from benchmarks.table import Figure, data_option, report
from wissel.clock import parse_clock

FIRST_HOUR: Final = 4
WARM_HOUR: Final = 10
"""By then every service has been through the morning peak."""
SERVER_WARM_HOUR: Final = 16
"""The server caches its streams up to its memory limit, and they take this long to get there."""
LAST_HOUR: Final = 26
_DISTURB_EVERY_S: Final = 120
_GROWTH_SHARE: Final = 0.1
_GROWTH_MB: Final = 10


def level(name: str, peaks_mb: dict[int, float], warm_hour: int) -> Figure:
    early = max(mb for hour, mb in peaks_mb.items() if hour < warm_hour)
    later = max(mb for hour, mb in peaks_mb.items() if hour >= warm_hour)
    most = early * (1 + _GROWTH_SHARE) + _GROWTH_MB
    course = " ".join(f"{mb:.0f}" for hour, mb in peaks_mb.items() if hour % 3 == 1)
    what = f"{name}: peak MB after {warm_hour}:00"
    return Figure(
        what, f"{later:.0f}; before {early:.0f}; [{course}]", f"{most:.0f}", later <= most
    )


@click.command(help=__doc__)
@data_option
@click.option("--speed", default=300, help="Times as fast as real time.")
def main(data: Path, speed: int) -> None:
    draw, options = random.Random(1), (f"--at={FIRST_HOUR}:00", f"--speed={speed}")
    peaks: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    with dutch_system(data, *options) as (system, client, network):
        named = system.services | system.servers
        processes = {name: psutil.Process(one.popen.pid) for name, one in named.items()}
        accepted = 0
        while (now := parse_clock(client.heard[-1]["at"])) < LAST_HOUR * 3600:
            if time.monotonic() - client.heard[-1]["heard"] > 60:
                raise click.ClickException("the plans have stopped")
            if late := late_train(network, now, now + 1800, draw):
                accepted += client.disturb(**late)["accepted"]
            for path in ("/api/v1/plan", "/metrics"):
                system.services["gateway"].get(path)
            for name, process in processes.items():
                hours = peaks[name]
                hours[now // 3600] = max(hours[now // 3600], process.memory_info().rss / 2**20)
            time.sleep(_DISTURB_EVERY_S / speed)
        partial = sum(bool(plan["areas_missing"]) for plan in client.heard)
        record_mb = sum(file.stat().st_size for file in system.folder.glob("record.*")) / 2**20
    print(f"{FIRST_HOUR}:00 to {LAST_HOUR}:00 at {speed} times real time. The target for resident")
    print(f"memory is the earlier peak plus {_GROWTH_SHARE:.0%} and {_GROWTH_MB} MB;", end=" ")
    print("in brackets, the peak of every third hour.\n")
    report(
        [
            Figure("steps; those that lack an area", f"{len(client.heard)}; {partial}"),
            Figure("disturbances", str(accepted)),
            Figure("the record", f"{record_mb:.0f} MB"),
            *(level(name, peaks[name], WARM_HOUR) for name in system.services),
            *(level(name, peaks[name], SERVER_WARM_HOUR) for name in system.servers),
        ]
    )


if __name__ == "__main__":
    main()
