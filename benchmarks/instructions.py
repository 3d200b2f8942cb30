"""How many instructions are due, a quarter of an hour into each real Dutch blockage."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks.dutch import blockage, blockage_rows, dutch_legs
from benchmarks.table import Figure, data_option, report
from wissel.operation.bulletin import Bulletin
from wissel.operation.settings import OVERHANG_S, Settings
from wissel.simulation.dispatch import LocalDispatch

INTO_S = 15 * 60


def _bulletin(data: Path, row: dict[str, str]) -> Bulletin:
    """One step when the blockage begins, and one a quarter of an hour later."""
    legs = dutch_legs(data, room="limited")
    entry, closure = blockage(legs, row)
    dispatch = LocalDispatch(
        legs, Settings(overhang_s=OVERHANG_S, priced=False, chooses_tracks=True)
    )
    dispatch.step(closure.start, [entry])
    return dispatch.step(closure.start + INTO_S)


def figures(data: Path, count: int) -> Iterator[Figure]:
    most, instructions, advice = [], 0, 0
    for row in blockage_rows(data)[:count]:
        bulletin = _bulletin(data, row)
        due = Counter(e.area for e in bulletin.instructions if e.by_s <= bulletin.now + 10 * 60)
        most.append(max(due.values(), default=0))
        instructions += len(bulletin.instructions)
        advice += len(bulletin.advice)
    yield Figure("most due in one area within ten minutes", str(max(most)), "10", max(most) <= 10)
    yield Figure("the same for each blockage", " ".join(map(str, most)))
    yield Figure("all instructions, and all lines of advice", f"{instructions:,}; {advice:,}")


@click.command(help=__doc__)
@data_option
@click.option("--blockages", "count", default=25)
def main(data: Path, count: int) -> None:
    report(figures(data, count))


if __name__ == "__main__":
    main()
