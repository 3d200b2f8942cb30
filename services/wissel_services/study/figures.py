"""The paper's five figures, and one for the number of areas."""

from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wissel.arrays import Floats
from wissel_services.study.design import AREA_STRATEGIES, LOOP_HORIZONS_MIN, TIMED_STEPS, Part
from wissel_services.study.summary import Scenarios, Series, find, series_of

_COLOURS: Final = {
    "none": "#777777",
    "global": "#0072B2",
    "dmpc1": "#56B4E9",
    "dmpc2": "#CC79A7",
    "dmpc3": "#F0E442",
    "dmpc4": "#E69F00",
    "lookahead": "#009E73",
}
"""Okabe and Ito's palette, which the colour-blind can tell apart."""
_MARKERS: Final = {"global": "o", "dmpc4": "^", "lookahead": "s"}
_BOX_KEY: Final = "Boxes: quartiles and median. Whiskers: 5% to 95%. Diamonds: mean."
_PLAIN: Final = FuncFormatter(lambda value, _: f"{value:,.10g}")
_CPU: Final = "Processor time (s)"


def draw(part: Part, scenarios: Scenarios) -> Iterator[tuple[str, Figure]]:
    """A part's figures, each with a name for its file."""
    drawings = {"1": _single_steps, "2": _closed_loops, "areas": _areas}
    for name, title, figure in drawings[part](series_of(scenarios)):
        figure.suptitle(f"{title} (scenarios: {len(scenarios):,})")
        yield name, figure


def _single_steps(series: Sequence[Series]) -> Iterator[tuple[str, str, Figure]]:
    central = find(series, "global")
    distributed = [each for each in series if each.strategy not in ("none", "global")]
    for name, kind, unit, measure, linear in (
        ("1-relative-delay", "Relative", "%", Series.gap_percent, 0.1),
        ("2-absolute-delay", "Absolute", "min", Series.extra_min, 10),
    ):
        figure, (axes,) = _figure(_BOX_KEY)
        _by_strategy(axes, distributed, [measure(each, central) for each in distributed])
        axes.set_yscale("symlog", linthresh=linear)
        _label(axes, "", f"Extra cost ({unit}; linear within ±{linear})")
        yield name, f"{kind} increase over global control", figure
    figure, (axes,) = _figure(_BOX_KEY)
    timed = [central, *distributed]
    _by_strategy(axes, timed, [each.cpu_s for each in timed])
    axes.set_yscale("log")
    _label(axes, "", f"{_CPU}, all areas together")
    yield "3-step-time", "Time to plan one step", figure


def _closed_loops(series: Sequence[Series]) -> Iterator[tuple[str, str, Figure]]:
    controlled = [each for each in series if each.strategy != "none"]
    strategies = list(dict.fromkeys(each.strategy for each in controlled))
    figure, (axes,) = _figure(_BOX_KEY)
    for place, horizon in enumerate(LOOP_HORIZONS_MIN):
        group = [each for each in controlled if each.horizon_min == horizon]
        for each, offset in zip(group, _offsets(len(group)), strict=True):
            _box(axes, place + offset, each.cpu_s, each.strategy, 0.22)
    axes.set_xticks(range(len(LOOP_HORIZONS_MIN)), [str(h) for h in LOOP_HORIZONS_MIN])
    axes.set_yscale("log")
    axes.legend(handles=[Patch(color=_COLOURS[name], label=name) for name in strategies])
    _label(axes, "Horizon (min)", f"{_CPU}, all areas together")
    yield "4-loop-time", f"Time of each of the first {TIMED_STEPS} steps", figure

    figure, (whole, close) = _figure("The right panel enlarges the left.", panels=2)
    uncontrolled = find(series, "none").cost_min.sum()
    whole.axhline(uncontrolled, color=_COLOURS["none"], linestyle="--", label="no control")
    for axes in (whole, close):
        for name in strategies:
            own = [each for each in controlled if each.strategy == name]
            _line(axes, name, [e.horizon_min for e in own], [e.cost_min.sum() for e in own])
        axes.set_xticks(LOOP_HORIZONS_MIN)
        _label(axes, "Horizon (min)", "Total cost (min)")
    whole.set_ylim(0, 1.05 * whole.get_ylim()[1])
    whole.legend()
    yield "5-loop-delay", "Delay and penalties in closed loop", figure


def _areas(series: Sequence[Series]) -> Iterator[tuple[str, str, Figure]]:
    central = find(series, "global")
    figure, (gaps, times) = _figure("Means over the scenarios.", panels=2)
    for name in AREA_STRATEGIES:
        own = [each for each in series if each.strategy == name]
        counts = [each.areas for each in own]
        _line(gaps, name, counts, [each.gap_percent(central).mean() for each in own])
        _line(times, name, counts, [each.cpu_s.mean() for each in own])
    for axes, level, label in (
        (gaps, 0, "Extra cost over global (%)"),
        (times, central.cpu_s.mean(), f"{_CPU}, all areas together"),
    ):
        axes.axhline(level, color=_COLOURS["global"], linestyle="--", label="global")
        axes.set_xscale("log", base=2)
        axes.set_xticks(counts, [str(count) for count in counts])
        _label(axes, "Areas", label)
    times.set_ylim(0, 1.05 * times.get_ylim()[1])
    gaps.legend()
    yield "6-areas", "One step, by the number of areas", figure


def _figure(key: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, 4.4), dpi=110, layout="constrained")
    figure.supxlabel(key, fontsize="small", color="#444444")
    return figure, [figure.add_subplot(1, panels, panel + 1) for panel in range(panels)]


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.yaxis.set_minor_formatter(NullFormatter())
    if axes.get_yscale() == "log":
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.grid(axis="y", color="#dddddd")
    axes.spines[["top", "right"]].set_visible(False)


def _by_strategy(axes: Axes, series: Sequence[Series], values: Sequence[Floats]) -> None:
    names = []
    for place, (each, own) in enumerate(zip(series, values, strict=True)):
        _box(axes, place, own, each.strategy, 0.5)
        names.append(f"{each.strategy}\nmean {own.mean():.3g}")
    axes.set_xticks(range(len(names)), names)


def _box(axes: Axes, place: float, values: Floats, strategy: str, width: float) -> None:
    axes.boxplot(
        values,
        positions=[place],
        widths=width,
        whis=(5, 95),
        patch_artist=True,
        showmeans=True,
        boxprops={"facecolor": _COLOURS[strategy]},
        medianprops={"color": "black", "linewidth": 2},
        meanprops={"marker": "D", "markerfacecolor": "white", "markeredgecolor": "black"},
        flierprops={"marker": ".", "markersize": 3, "markeredgecolor": "#555555"},
    )


def _line(axes: Axes, strategy: str, x: Sequence[int], y: Sequence[float]) -> None:
    style = "-" if len(x) > 1 else "none"
    colour, marker = _COLOURS[strategy], _MARKERS[strategy]
    axes.plot(x, y, color=colour, marker=marker, linestyle=style, label=strategy)


def _offsets(count: int) -> Floats:
    return np.asarray(0.27 * (np.arange(count) - (count - 1) / 2))
