"""This checkout against the release, in one run: `plan`, a live disturbance, ten times the size.

Each runs with its own defaults, so room is limited here and not in the release. The release comes
from this repository's history. Nothing else should be running on the machine.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

import click

from benchmarks.table import DUTCH_FEED, Figure, data_option, report
from wissel_services.cli.live_options import DEADLINE_S

RELEASE: Final = "2f377cb"
ROOT: Final = Path(__file__).resolve().parents[1]


def _unpack_release(folder: Path) -> Path:
    archive = folder / "release.zip"
    if subprocess.run(["git", "-C", ROOT, "archive", f"--output={archive}", RELEASE]).returncode:
        raise click.ClickException(f"this benchmark needs a clone that has commit {RELEASE}")
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder / "release")
    return folder / "release"


def _python(checkout: Path, *arguments: object) -> bytes:
    """What Python prints when it, and every service that it starts, imports from this checkout."""
    path = os.pathsep.join(str(checkout / tree) for tree in ("shared", "services", "."))
    command = [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=checkout, env=os.environ | {"PYTHONPATH": path}, capture_output=True
    )
    if done.returncode:
        raise click.ClickException(f"{' '.join(command)} failed:\n{done.stderr.decode()}")
    return done.stdout


def _probe(checkout: Path, data: Path, what: str, count: int) -> dict[str, Any]:
    printed = _python(checkout, ROOT / "benchmarks/speed_probe.py", f"--data={data}", what, count)
    return dict(json.loads(printed.splitlines()[-1]))


def _plan_s(checkout: Path, data: Path, seed: int) -> float:
    began, options = time.monotonic(), ("--at=11:00", f"--random-delays={seed}", "--json")
    _python(checkout, "-m", "wissel_services", "plan", data / DUTCH_FEED, *options)
    return time.monotonic() - began


def _compared(what: str, own_s: float, released_s: float, most: float | None = None) -> Figure:
    ratio = own_s / released_s
    value = f"{own_s:.2f} s for {released_s:.2f} s: {ratio:.2f} times"
    return (
        Figure(what, value)
        if most is None
        else Figure(what, value, f"{most:g}", ratio <= most, is_aim=True)
    )


def whole_command(release: Path, data: Path, seeds: int) -> Iterator[Figure]:
    """The two take turns. A first run of each compiles its solver, and isn't counted."""
    runs = [[_plan_s(each, data, seed) for each in (ROOT, release)] for seed in range(seeds + 1)]
    own, released = map(statistics.median, zip(*runs[1:], strict=True))
    yield _compared(f"the whole plan command, median of {seeds}", own, released, 1)


def latency(release: Path, data: Path, count: int) -> Iterator[Figure]:
    own, released = (_probe(each, data, "latency", count)["median_s"] for each in (ROOT, release))
    yield _compared(f"publish to plan, median of {count}", own, released, 0.5)


def at_scale(release: Path, data: Path, scenarios: int) -> Iterator[Figure]:
    own, released = (_probe(each, data, "scale", scenarios) for each in (ROOT, release))
    totals = (sum(run["serial_s"].values()) for run in (own, released))
    yield _compared("ten times the size: serial work in a step", next(totals), next(totals), 0.5)
    for role, seconds in own["serial_s"].items():
        yield _compared(f"... of which {role}", seconds, released["serial_s"][role])
    longest = _compared(
        f"the longest step of {scenarios} scenarios", own["longest_s"], released["longest_s"]
    )
    yield longest._replace(target=f"{DEADLINE_S} s", passed=own["longest_s"] <= DEADLINE_S)


@click.command(help=__doc__)
@data_option
@click.option("--seeds", default=5, help="Runs of `plan`. 0 leaves a part out, here and below.")
@click.option("--disturbances", default=40)
@click.option("--scenarios", default=3, help="At ten times the size, each of six steps.")
def main(data: Path, seeds: int, disturbances: int, scenarios: int) -> None:
    parts = ((whole_command, seeds), (latency, disturbances), (at_scale, scenarios))
    with tempfile.TemporaryDirectory() as folder:
        release, data = _unpack_release(Path(folder)), data.resolve()
        report(figure for part, count in parts if count for figure in part(release, data, count))


if __name__ == "__main__":
    main()
