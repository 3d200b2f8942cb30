"""What the default strategy saves against first come, first served, in one step."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks.dutch import dutch_legs
from benchmarks.problems_runs import references, run
from benchmarks.table import Figure, data_option, report
from wissel.api.situation import Scenario
from wissel.dmpc.method import Method
from wissel.simulation.dispatch import LocalDispatch
from wissel.simulation.scenario import random_delays

AT = 11 * 3600


def _saved(name: str, pairs: list[tuple[float, float]]) -> Figure:
    """Each pair has first come's figure, and then the plan's."""
    rival, own = map(statistics.fmean, zip(*pairs, strict=True))
    each = [1 - own / rival for rival, own in pairs]
    spread = f"from {min(each):.1%} to {max(each):.1%}"
    return Figure(name, f"{own:,.0f} for {rival:,.0f} min: {1 - own / rival:.1%} ({spread})")


def problems(data: Path) -> Iterator[Figure]:
    methods = Method(strategy="first_come"), Method()
    costs = [[run(each, m).cost / 60 for m in methods] for each in references(data, "dutch")]
    yield _saved(f"cost of {len(costs)} Dutch problems", [(rival, own) for rival, own in costs])


def steps(data: Path, seeds: int) -> Iterator[Figure]:
    """As `wissel plan --at 11:00 --random-delays SEED` on the Dutch feed and its tables."""
    legs, found = dutch_legs(data, room="limited"), []
    for seed in range(1, seeds + 1):
        dispatch = LocalDispatch(legs, Scenario(seed=seed).settings())
        found.append(dispatch.step(AT, random_delays(legs, AT, seed)).delays())
    for name, rival, own in (
        ("trains' delay", "train_delay_first_come_min", "train_delay_min"),
        ("delay of all events", "delay_first_come_min", "delay_min"),
        ("the same against keeping every order", "delay_without_control_min", "delay_min"),
    ):
        yield _saved(f"{name}, {seeds} steps", [(each[rival], each[own]) for each in found])


@click.command(help=__doc__)
@data_option
@click.option("--seeds", default=20)
def main(data: Path, seeds: int) -> None:
    report([*problems(data), *steps(data, seeds)])


if __name__ == "__main__":
    main()
