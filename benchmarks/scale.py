"""Control steps over the bus on one connected network of 1, 3 and 10 times the Dutch feed.

Every copy gets the same draw of the paper's delays, so that sizes differ in nothing else.
The settings are those of a live run. Start-up is not counted, but the first step is: it also
takes in the network and works out the hour without control.
"""

import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import click
from msgspec.structs import replace

from benchmarks import table
from benchmarks.scale_meter import SERVER, Meter
from benchmarks.scale_network import connected_share, name_in, write_joined
from wissel import solvers
from wissel.control.inputs import Disturbed
from wissel.control.journal import Closed
from wissel.control.scenario import random_delays
from wissel.control.settings import OVERHANG_S, STEP_S, Settings
from wissel.formats.feed import DEFAULT_AREAS, load_feed
from wissel.model.legs import Legs
from wissel.network.types import Network
from wissel_services.launch.remote import bus_dispatch
from wissel_services.recorder.database import open_database

SIZES: Final = (1, 3, 10)
AT: Final = 11 * 3600
SEED: Final = 1
STEPS: Final = 6
SETTINGS: Final = Settings(overhang_s=OVERHANG_S, uncontrolled="timetable")
PAYLOAD_LIMIT: Final = 2**20
_SERIAL_ROLES: Final = ("timetable", "coordinator", SERVER)


@dataclass(frozen=True)
class Run:
    """What one size took. Processor time and traffic are means for a step."""

    network: Network
    steps: list[Closed]
    processor_s: dict[str, float]
    processes: int
    peak_bytes: int
    controller_bytes: float
    largest_bytes: float

    @property
    def total_s(self) -> float:
        return sum(self.processor_s.values())

    @property
    def area_s(self) -> float:
        return self.processor_s["controller"] / len(self.network.areas)

    @property
    def area_bytes(self) -> float:
        return self.controller_bytes / len(self.network.areas)

    def critical_path(self) -> dict[str, float]:
        """A step with a core for each area: a wave of turns lasts as long as its longest."""
        longest: dict[tuple[int, int], float] = defaultdict(float)
        for step in self.steps:
            for turn in step.turns:
                longest[step.step, turn.wave] = max(longest[step.step, turn.wave], turn.seconds)
        solving = sum(turn.seconds for step in self.steps for turn in step.turns) / STEPS
        mail = (self.processor_s["controller"] - solving) / len(self.network.areas)
        path = {role: self.processor_s[role] for role in _SERIAL_ROLES}
        return path | {"controller": sum(longest.values()) / STEPS + mail}


def scenario(feed: Path, copies: int, folder: Path) -> tuple[Network, list[Disturbed]]:
    through = write_joined(feed, copies, folder)
    network = load_feed(folder, areas=DEFAULT_AREAS * copies).network
    drawn, delays = random_delays(Legs(load_feed(feed).network), AT, SEED), []
    for copy in range(copies):
        for entry in drawn:
            late = entry.disturbance
            name, trip, station = (
                name_in(copy, str(text)) for text in (late.id, late.train, late.station)
            )
            late = replace(late, id=name, train=through.get(trip, trip), station=station)
            delays.append(replace(entry, disturbance=late))
    return network, delays


def measure(feed: Path, copies: int, folder: Path) -> Run:
    network, delays = scenario(feed, copies, folder / "feed")
    with bus_dispatch(network, SETTINGS, data_dir=folder) as dispatch:
        meter = Meter()
        before = meter.processor_seconds()
        with meter.watching_memory():
            for step in range(STEPS):
                dispatch.step(AT + step * STEP_S, () if step else delays)
        used = {role: (s - before[role]) / STEPS for role, s in meter.processor_seconds().items()}
        traffic = sum(meter.metric("controller", "wissel_bus_bytes_total")) / STEPS
        largest = max(
            max(meter.metric(role, "wissel_bus_largest_frame_bytes"))
            for role in meter.roles.keys() - {SERVER}
        )
    with open_database(folder) as database:
        steps = list(database.outcomes(database.choose(None)))
    processes = sum(map(len, meter.roles.values()))
    return Run(network, steps, used, processes, meter.peak_bytes, traffic, largest)


def print_table(runs: Sequence[Run]) -> None:
    def row(name: str, value: Callable[[Run], float], form: str = ",.2f") -> None:
        print(f"| {name} | {' | '.join(format(value(run), form) for run in runs)} |")

    def role_row(role: str) -> None:
        row(f"... of which {role}", lambda run: run.processor_s[role])

    print(f"| times the Dutch feed | {' | '.join(map(str, SIZES))} |")
    print("| --- " * (1 + len(runs)) + "|")
    row("areas", lambda run: len(run.network.areas), ",")
    row("stations", lambda run: len(run.network.stations), ",")
    row("... in one connected piece", lambda run: connected_share(run.network), ".0%")
    row("trains in the horizon", lambda run: run.steps[0].trains, ",")
    row("pieces of advice", lambda run: run.steps[0].advice, ",")
    row("delay saved", lambda r: 1 - r.steps[0].delay_s / r.steps[0].unadvised_delay_s, ".0%")
    row("rounds, mean", lambda run: statistics.fmean(s.outcome.rounds for s in run.steps), ".1f")
    row("processor time a step, s", lambda run: run.total_s)
    for role in runs[0].processor_s:
        role_row(role)
    row("processes", lambda run: run.processes, ",")
    row("their peak memory, MB", lambda run: run.peak_bytes / 1e6, ",.0f")
    row("an area's processor time a step, s", lambda run: run.area_s, ".3f")
    row("an area's traffic a step, kB", lambda run: run.area_bytes / 1e3, ",.0f")
    row("largest payload, kB", lambda run: run.largest_bytes / 1e3, ",.0f")
    row("step here, median s", lambda run: statistics.median(s.seconds for s in run.steps))
    row("step here, longest s", lambda run: max(step.seconds for step in run.steps))
    row("step with a core for each area, mean s", lambda run: sum(run.critical_path().values()))
    row("... of which controllers", lambda run: run.critical_path()["controller"])


def meets_targets(small: Run, large: Run) -> bool:
    print(f"\nAt {SIZES[-1]} times the size:")
    checks = (
        ("processor time, times as large", large.total_s / small.total_s, 12),
        ("memory, times as large", large.peak_bytes / small.peak_bytes, 12),
        ("an area's processor time, times as large", large.area_s / small.area_s, 1.5),
        ("an area's traffic, times as large", large.area_bytes / small.area_bytes, 1.5),
        ("largest payload, share of the limit", large.largest_bytes / PAYLOAD_LIMIT, 0.5),
        ("longest step, s", max(step.seconds for step in large.steps), STEP_S / 2),
    )
    for name, value, most in checks:
        table.row(name, f"{value:.2f}", f"at most {most:g}", value <= most)
    path = large.critical_path()
    role = max(path, key=path.__getitem__)
    share = path[role] / sum(path.values())
    print(f"With a core for each area, the {role} service limits a step: it takes {share:.0%}.")
    return all(value <= most for _, value, most in checks)


@click.command()
@table.data_option
def main(data: Path) -> None:
    feed = data / table.DUTCH_FEED
    solvers.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        runs = [measure(feed, copies, Path(folder) / str(copies)) for copies in SIZES]
    print_table(runs)
    sys.exit(0 if meets_targets(runs[0], runs[-1]) else 1)


if __name__ == "__main__":
    main()
