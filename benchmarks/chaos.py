"""Seeded faults during live disturbances and blockages, on single NATS servers and on clusters."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Final

import click
import msgspec

from benchmarks.chaos_faults import ROLES, Fault
from benchmarks.chaos_hosts import SANDBOX
from benchmarks.chaos_trial import RESULT_FILE, Result
from benchmarks.table import Figure, report
from wissel import solvers
from wissel_services.launch.processes import die_with_parent

RECOVERY_S: Final = 10
CLUSTER_RECOVERY_S: Final = 15
"""Where a cluster must first elect a leader."""


def figures(results: Sequence[Result]) -> Iterator[Figure]:
    yield from _times("", (one for result in results for one in result.recoveries))
    yield from _times("a plan during ", (one for result in results for one in result.outlived))
    totals: Counter[str] = Counter()
    flaws: Counter[str] = Counter()
    for result in results:
        totals.update(result.totals)
        flaws.update(result.flaws)
    yield from (Figure(what, str(n), "some", n > 0) for what, n in totals.items())
    yield from (Figure(what, str(n), "0", n == 0) for what, n in flaws.items())


def _times(prefix: str, timed: Iterable[tuple[Fault, float]]) -> Iterator[Figure]:
    by_kind: dict[tuple[str, str], list[float]] = defaultdict(list)
    for fault, seconds in timed:
        is_signalled = fault.how.startswith("SIG") and fault.target in ROLES
        by_kind[fault.how, "service" if is_signalled else fault.target].append(seconds)
    for (how, target), times in sorted(by_kind.items()):
        most = CLUSTER_RECOVERY_S if target in ("leader", "minority") else RECOVERY_S
        value = f"median {statistics.median(times):.1f} s, worst {max(times):.1f} s"
        if over := sum(seconds > most for seconds in times):
            value += f", {over} over"
        yield Figure(f"{prefix}{len(times)} x {how}: {target}", value, f"{most} s", not over)


@click.command(help=__doc__)
@click.option("--faults", default=1000, help="Shared between the systems.")
@click.option("--systems", default=4, help="How many run at once. Every second one is a cluster.")
@click.option("--seed", default=1)
@click.option("--minutes", default=60.0, help="After this long, no further fault begins.")
def main(faults: int, systems: int, seed: int, minutes: float) -> None:
    solvers.warm_up()
    folder, began = Path(tempfile.mkdtemp(prefix="wissel-chaos-")), time.monotonic()
    print(f"Logs and recordings are in {folder}, which stays if anything fails.", file=sys.stderr)
    trials = {}
    for index in range(systems):
        own, servers = folder / f"system-{index}", 3 if index % 2 else 1
        words = (own, servers, len(range(index, faults, systems)), f"{seed} {index}", minutes)
        command = [*SANDBOX, sys.executable, "-m", "benchmarks.chaos_trial", *map(str, words)]
        # Linux shares the processors by session, so one system's restarts don't starve the others.
        trials[own / RESULT_FILE] = subprocess.Popen(
            command, start_new_session=True, preexec_fn=die_with_parent
        )
    ended = [file for file, trial in trials.items() if trial.wait() == 0]
    print(f"Seed {seed} took {time.monotonic() - began:.0f} s,", end=" ")
    print(f"with a load of {os.getloadavg()[2]:.1f} in the last quarter of an hour.")
    print("Times run from a fault's end to a plan of all areas with news accepted since.\n")
    results = [msgspec.json.decode(file.read_bytes(), type=Result) for file in ended]
    whole = Figure("systems that got through", str(len(ended)), str(systems), len(ended) == systems)
    count = sum(len(result.recoveries) for result in results)
    report(
        [whole, Figure("their faults", str(count), str(faults), count == faults), *figures(results)]
    )
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
