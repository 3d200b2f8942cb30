"""A part's results as files, and as a table for the terminal."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

from wissel.formats.table import write_table
from wissel_services.study.days import day_rows, summarise_days
from wissel_services.study.design import Part
from wissel_services.study.figures import draw
from wissel_services.study.summary import Row, Scenarios, scenario_rows, summarise

TITLES: Final = {
    "1": "Part 1, one step",
    "2": "Part 2, the closed loop",
    "areas": "One step, by the number of areas",
    "day": "A noisy day, against first come",
}
_STEMS: Final = {"1": "part1", "2": "part2", "areas": "areas", "day": "day"}
_SHOWN: Final = {
    "strategy": ("strategy", ""),
    "areas": ("areas", "d"),
    "horizon_min": ("horizon", "d"),
    "mean_cost_min": ("cost min", ",.1f"),
    "total_cost_min": ("cost min", ",.0f"),
    "mean_breaks": ("breaks", ".2f"),
    "breaks": ("breaks", "d"),
    "saved_percent": ("saved %", ".1f"),
    "mean_gap_percent": ("over global %", ".2f"),
    "gap_percent": ("over global %", ".2f"),
    "mean_extra_min": ("extra min", ",.1f"),
    "on_time": ("ended on time", "d"),
    "ignored_percent": ("ignored %", "d"),
    "mean_train_delay_min": ("train min", ",.0f"),
    "train_delay_saved_percent": ("saved %", ".1f"),
    "train_delay_saved_margin": ("+/-", ".1f"),
    "instructions_an_area_and_hour": ("instructions an area and hour", ".1f"),
    "firm_withdrawn_percent": ("firm withdrawn %", ".1f"),
    "withdrawn_percent": ("all withdrawn %", ".1f"),
    "median_cpu_s": ("median s", ".3f"),
    "max_cpu_s": ("max s", ".3f"),
}
"""The heading and the format of each column that the terminal shows."""


def write_report(folder: Path, part: Part, scenarios: Scenarios) -> list[Row]:
    """Write the tables and figures, and return the summary."""
    if part == "day":
        summary, each = summarise_days(scenarios), day_rows(scenarios)
    else:
        summary, each = summarise(part, scenarios), scenario_rows(part, scenarios)
    for name, rows in (("summary", summary), ("scenarios", each)):
        cells = (list(row.values()) for row in rows)
        write_table(folder / f"{_STEMS[part]}-{name}.csv", list(rows[0]), cells)
    for name, figure in () if part == "day" else draw(part, scenarios):
        figure.savefig(folder / f"figure-{name}.png")
    return summary


def table_lines(summary: Sequence[Row]) -> Iterator[str]:
    columns = []
    for key, (heading, form) in _SHOWN.items():
        if key in summary[0]:
            cells = [heading, *("" if r[key] is None else format(r[key], form) for r in summary)]
            align = str.rjust if form else str.ljust
            columns.append([align(cell, max(map(len, cells))) for cell in cells])
    for line in zip(*columns, strict=True):
        yield "  ".join(line).rstrip()
    if "optimum_known" in summary[0]:
        central = next(row for row in summary if row["strategy"] == "global")
        yield (
            f"The optimum is proven in {central['optimum_known']} scenarios, "
            f"and global reaches it in {central['proven_optimal']} of those."
        )
