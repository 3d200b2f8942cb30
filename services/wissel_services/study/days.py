"""From the results of noisy days to what is saved against first come, first served."""

import math
import statistics
from collections.abc import Sequence
from typing import Final

from wissel_services.study.design import DayResult, Result
from wissel_services.study.summary import Row, Scenarios, rounded

_STUDENT_95: Final = (12.706, 4.303, 3.182, 2.776)
"""Student's t for a two-sided 95% interval, with one to four degrees of freedom."""


def summarise_days(days: Scenarios) -> list[Row]:
    """A row for each of a day's loops. The first of them is the rival of the others."""
    rivals, *_ = loops = list(zip(*days, strict=True))
    return [rounded(_summary_row(results, rivals)) for results in loops]


def day_rows(days: Scenarios) -> list[Row]:
    """A row for each result."""
    return [
        rounded(
            {
                "scenario": scenario,
                "strategy": result.strategy,
                "ignored_percent": _day(result).ignored_percent,
                "train_delay_min": _day(result).train_delay_s / 60,
                "delay_min": result.delay_s / 60,
                "breaks": result.breaks,
                "instructions": _day(result).carried_out,
                "instructions_given": _day(result).given,
                "instructions_withdrawn": _day(result).withdrawn,
                "instructions_firm": _day(result).firm,
                "instructions_firm_withdrawn": _day(result).firm_withdrawn,
                "on_time": int(result.finished),
            }
        )
        for scenario, results in enumerate(days, start=1)
        for result in results
    ]


def margin_95(values: Sequence[float]) -> float | None:
    """Half the width of the 95% confidence interval of the mean; None for a single value."""
    freedom = len(values) - 1
    if not freedom:
        return None
    # From five degrees on, the series is within 0.5% of the table.
    t = _STUDENT_95[freedom - 1] if freedom < 5 else 1.96 + 2.38 / freedom + 3.2 / freedom**2
    return t * statistics.stdev(values) / math.sqrt(len(values))


def _summary_row(results: Sequence[Result], rivals: Sequence[Result]) -> Row:
    days, pairs = [_day(result) for result in results], list(zip(results, rivals, strict=True))
    trains = [_saved(_day(own).train_delay_s, _day(rival).train_delay_s) for own, rival in pairs]
    events = [_saved(own.delay_s, rival.delay_s) for own, rival in pairs]
    area_hours = sum(result.areas * _day(result).hours for result in results)
    return {
        "strategy": results[0].strategy,
        "ignored_percent": days[0].ignored_percent,
        "scenarios": len(results),
        "mean_train_delay_min": statistics.fmean(day.train_delay_s for day in days) / 60,
        "train_delay_saved_percent": statistics.fmean(trains),
        "train_delay_saved_margin": margin_95(trains),
        "mean_delay_min": statistics.fmean(result.delay_s for result in results) / 60,
        "delay_saved_percent": statistics.fmean(events),
        "delay_saved_margin": margin_95(events),
        "instructions_an_area_and_hour": sum(day.carried_out for day in days) / area_hours,
        "withdrawn_percent": _percent([(day.withdrawn, day.given) for day in days]),
        "firm_withdrawn_percent": _percent([(day.firm_withdrawn, day.firm) for day in days]),
    }


def _day(result: Result) -> DayResult:
    assert result.day is not None, "every piece of this part measures a day"
    return result.day


def _saved(own: int, rival: int) -> float:
    return 100 * (rival - own) / rival if rival else 0.0


def _percent(shares: Sequence[tuple[int, int]]) -> float | None:
    part, whole = map(sum, zip(*shares, strict=True))
    return 100 * part / whole if whole else None
