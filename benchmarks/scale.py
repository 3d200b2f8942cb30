"""Control steps over the bus on one connected network of 1, 3 and 10 times the Dutch feed.

The copies each get their own draw of the paper's delays, and a smaller network goes through the
same draws in turn. One draw would not do: the search's work differs tenfold between them.
The settings are those of a live run. Start-up is not counted, but the first step is: it also
takes in the network and works out the hour without control.
"""

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import click
from msgspec.structs import replace

from benchmarks import table
from benchmarks.scale_meter import SERVER, Meter
from benchmarks.scale_network import connected_share, name_in, write_joined
from wissel import solvers
from wissel.dmpc.method import Method
from wissel.dmpc.steady import USUAL_LEAST_GAIN_S
from wissel.formats.feed import DEFAULT_AREAS, load_feed
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel.operation.inputs import Disturbed
from wissel.operation.journal import Closed
from wissel.operation.settings import OVERHANG_S, STEP_S, Settings
from wissel.simulation.scenario import random_delays
from wissel_services.launch.remote import bus_dispatch
from wissel_services.recorder.database import open_database

SIZES: Final = (1, 3, 10)
AT: Final = 11 * 3600
SEEDS: Final = range(1, 11)
STEPS: Final = 6
SETTINGS: Final = Settings(
    method=Method(least_gain_s=USUAL_LEAST_GAIN_S),
    overhang_s=OVERHANG_S,
    uncontrolled="timetable",
    measures="propose",
    follows_news=True,
    chooses_tracks=True,
    keeps_instructions=True,
)
PAYLOAD_LIMIT: Final = 2**20
_SERIAL_ROLES: Final = ("timetable", "coordinator", SERVER)


@dataclass(frozen=True)
class Measured:
    """What one size took. Processor time and traffic are means for a step."""

    network: Network
    steps: list[Closed]
    """Of all its scenarios."""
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
        for index, step in enumerate(self.steps):
            for turn in step.turns:
                longest[index, turn.wave] = max(longest[index, turn.wave], turn.seconds)
        solving = sum(turn.seconds for step in self.steps for turn in step.turns) / len(self.steps)
        mail = (self.processor_s["controller"] - solving) / len(self.network.areas)
        path = {role: self.processor_s[role] for role in _SERIAL_ROLES}
        return path | {"controller": sum(longest.values()) / len(self.steps) + mail}


def delays_in(
    copy: int, seed: int, single: Legs, through: Mapping[str, str]
) -> Iterator[Disturbed]:
    for entry in random_delays(single, AT, seed):
        late = entry.disturbance
        key, trip, stop = (name_in(copy, str(text)) for text in (late.id, late.train, late.station))
        late = replace(late, id=key, train=through.get(trip, trip), station=stop)
        yield replace(entry, disturbance=late)


def measure(feed: Path, single: Legs, copies: int, folder: Path) -> Measured:
    through = write_joined(feed, copies, folder / "feed")
    network = load_feed(folder / "feed", areas=DEFAULT_AREAS * copies).network
    scenarios = [
        [e for copy in range(copies) for e in delays_in(copy, SEEDS[first + copy], single, through)]
        for first in range(0, len(SEEDS) - copies + 1, copies)
    ]
    count = STEPS * len(scenarios)
    with bus_dispatch(network, SETTINGS, data_dir=folder) as dispatch:
        meter = Meter()
        before = meter.processor_seconds()
        with meter.watching_memory():
            for delays in scenarios:
                if delays is not scenarios[0]:
                    dispatch.begin(network, SETTINGS)
                for step in range(STEPS):
                    dispatch.step(AT + step * STEP_S, () if step else delays)
        used = {role: (s - before[role]) / count for role, s in meter.processor_seconds().items()}
        traffic = sum(meter.metric("controller", "wissel_bus_bytes_total")) / count
        largest = max(
            max(meter.metric(role, "wissel_bus_largest_frame_bytes"))
            for role in meter.roles.keys() - {SERVER}
        )
    with open_database(folder) as database:
        steps = [step for run in database.runs() for step in database.outcomes(run)]
    processes = sum(map(len, meter.roles.values()))
    return Measured(network, steps, used, processes, meter.peak_bytes, traffic, largest)


def print_table(runs: Sequence[Measured]) -> None:
    def row(name: str, value: Callable[[Measured], float], form: str = ",.2f") -> None:
        print(f"| {name} | {' | '.join(format(value(run), form) for run in runs)} |")

    def role_row(role: str) -> None:
        row(f"... of which {role}", lambda run: run.processor_s[role])

    print(f"| times the Dutch feed | {' | '.join(map(str, SIZES))} |")
    print("| --- " * (1 + len(runs)) + "|")
    row("areas", lambda run: len(run.network.areas), ",")
    row("stations", lambda run: len(run.network.stations), ",")
    row("... in one connected piece", lambda run: connected_share(run.network), ".0%")
    row("trains in the horizon", lambda run: run.steps[0].trains, ",")
    row("pieces of advice, mean", lambda run: statistics.fmean(s.advice for s in run.steps), ",.0f")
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


def verdicts(small: Measured, large: Measured) -> Iterator[table.Figure]:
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
        yield table.Figure(name, f"{value:.2f}", f"at most {most:g}", value <= most)
    path = large.critical_path()
    role = max(path, key=path.__getitem__)
    share = path[role] / sum(path.values())
    print(f"With a core for each area, the {role} service limits a step: it takes {share:.0%}.")


@click.command()
@table.data_option
def main(data: Path) -> None:
    feed = data / table.DUTCH_FEED
    solvers.warm_up()
    single = Legs(load_feed(feed).network)
    with tempfile.TemporaryDirectory() as folder:
        runs = [measure(feed, single, copies, Path(folder) / str(copies)) for copies in SIZES]
    print_table(runs)
    table.report(verdicts(runs[0], runs[-1]))


if __name__ == "__main__":
    main()
