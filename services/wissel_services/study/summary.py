"""From scenarios' results to the figures that the paper reports."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wissel.arrays import Floats
from wissel.dmpc.method import Strategy
from wissel_services.study.design import TIMED_STEPS, Part, Result

Row: TypeAlias = dict[str, str | int | float | None]
Scenarios: TypeAlias = Sequence[Sequence[Result]]


@dataclass(frozen=True)
class Series:
    """One strategy, with one horizon and number of areas, over all scenarios."""

    strategy: Strategy
    areas: int
    horizon_min: int
    results: Sequence[Result]

    @property
    def cost_min(self) -> Floats:
        return np.array([result.cost_s / 60 for result in self.results])

    @property
    def cpu_s(self) -> Floats:
        return np.array([s for result in self.results for s in result.cpu_s[:TIMED_STEPS]])

    def extra_min(self, reference: "Series") -> Floats:
        return self.cost_min - reference.cost_min

    def gap_percent(self, reference: "Series") -> Floats:
        return _percent_above(self.cost_min, reference.cost_min)


def series_of(scenarios: Scenarios) -> list[Series]:
    grouped: dict[tuple[Strategy, int, int], list[Result]] = defaultdict(list)
    for results in scenarios:
        for result in results:
            grouped[result.strategy, result.areas, result.horizon_min].append(result)
    return [Series(*key, results) for key, results in grouped.items()]


def find(series: Sequence[Series], strategy: Strategy, horizon_min: int | None = None) -> Series:
    return next(
        each
        for each in series
        if each.strategy == strategy and horizon_min in (None, each.horizon_min)
    )


def summarise(part: Part, scenarios: Scenarios) -> list[Row]:
    """A row for each series."""
    series = series_of(scenarios)
    if part == "2":
        return [rounded(_loop_row(each, series)) for each in series]
    central = find(series, "global")
    return [
        rounded(_step_row(each, central) | (_to_optimum(each, central) if part == "1" else {}))
        for each in series
    ]


def scenario_rows(part: Part, scenarios: Scenarios) -> list[Row]:
    """A row for each result."""
    rows = []
    for scenario, results in enumerate(scenarios, start=1):
        for result in results:
            row: Row = {
                "scenario": scenario,
                "strategy": result.strategy,
                "areas": result.areas,
                "horizon_min": result.horizon_min,
                "cost_min": result.cost_s / 60,
                "delay_min": result.delay_s / 60,
                "breaks": result.breaks,
                "cpu_s": sum(result.cpu_s) if result.cpu_s else None,
                "on_time" if part == "2" else "converged": int(result.finished),
            }
            if part == "2":
                row["steps"] = len(result.cpu_s) or None
            if part == "1":
                optimum = next(r.optimum_s for r in results if r.strategy == "global")
                row["optimum_min"] = None if optimum is None else optimum / 60
                row["proven_optimal"] = int(result.cost_s == optimum)
            rows.append(rounded(row))
    return rows


def _step_row(series: Series, central: Series) -> Row:
    gap, results = series.gap_percent(central), series.results
    return {
        "strategy": series.strategy,
        "areas": series.areas,
        "scenarios": len(results),
        "mean_cost_min": series.cost_min.mean(),
        "mean_delay_min": np.mean([result.delay_s for result in results]) / 60,
        "mean_breaks": np.mean([result.breaks for result in results]),
        "mean_gap_percent": gap.mean(),
        "gap_standard_error": gap.std(ddof=1) / np.sqrt(len(gap)) if len(gap) > 1 else None,
        "median_gap_percent": np.median(gap),
        "max_gap_percent": gap.max(),
        "mean_extra_min": series.extra_min(central).mean(),
        "better_than_global": int((gap < 0).sum()),
        "worse_than_global": int((gap > 0).sum()),
        "converged": sum(result.finished for result in results),
        **_times(series),
    }


def _to_optimum(series: Series, central: Series) -> Row:
    """The columns that compare a series with the optimum, in the scenarios where it is proven."""
    pairs = [
        (result.cost_s, best.optimum_s)
        for result, best in zip(series.results, central.results, strict=True)
        if best.optimum_s is not None
    ]
    cost, optimum = np.array(pairs).reshape(-1, 2).T
    return {
        "optimum_known": len(pairs),
        "proven_optimal": int((cost == optimum).sum()),
        "mean_gap_to_optimum_percent": _percent_above(cost, optimum).mean() if pairs else None,
    }


def _loop_row(series: Series, everything: Sequence[Series]) -> Row:
    total, results = series.cost_min.sum(keepdims=True), series.results
    controlled = series.strategy != "none"

    def above(other: Series) -> float:
        return float(_percent_above(total, other.cost_min.sum(keepdims=True))[0])

    central = find(everything, "global", series.horizon_min)
    return {
        "strategy": series.strategy,
        "horizon_min": series.horizon_min if controlled else None,
        "scenarios": len(results),
        "total_cost_min": total[0],
        "total_delay_min": sum(result.delay_s for result in results) / 60,
        "breaks": sum(result.breaks for result in results),
        "saved_percent": 0 - above(find(everything, "none")),
        "gap_percent": above(central) if controlled else None,
        "on_time": sum(result.finished for result in results),
        "mean_steps": np.mean([len(result.cpu_s) for result in results]) if controlled else None,
        **_times(series),
    }


def _times(series: Series) -> Row:
    seconds = series.cpu_s
    return {
        f"{name}_cpu_s": float(np.asarray(statistic(seconds))) if len(seconds) else None
        for name, statistic in (("median", np.median), ("mean", np.mean), ("max", np.max))
    }


def _percent_above(cost: Floats, reference: Floats) -> Floats:
    """How far each cost lies above its reference, in percent. Zero where the reference is zero."""
    shares = np.divide(cost - reference, reference, out=np.zeros(len(cost)), where=reference > 0)
    return np.asarray(100 * shares)


def rounded(row: Mapping[str, str | int | float | None]) -> Row:
    return {k: round(float(v), 4) if isinstance(v, float) else v for k, v in row.items()}
