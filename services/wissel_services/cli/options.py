"""Options that several commands share. Each is also read from its `WISSEL_*` variable."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from wissel.clock import parse_clock, parse_date
from wissel.dmpc.method import SOLVERS, STRATEGIES, Method, Solver, Strategy
from wissel.formats.feed_source import FeedSource, parse_route_types, parse_turnarounds
from wissel.formats.table import WORKBOOK_SUFFIXES
from wissel.network.rules import Rules
from wissel.network.types import ROOM_MODES, RoomMode
from wissel.operation.settings import MEASURES_MODES

Command: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Command], Command]

PATH = click.Path(path_type=Path)


class _Output(click.Path):
    """A file to write. Its folder is checked at once, not after minutes of work."""

    def __init__(self, *, table: bool) -> None:
        super().__init__(dir_okay=False, writable=True)
        self._table = table

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(str(super().convert(value, param, ctx)))
        if not path.parent.is_dir():
            self.fail(f"the folder {str(path.parent)!r} does not exist", param, ctx)
        suffix = path.suffix.lower()
        if suffix in WORKBOOK_SUFFIXES and not self._table:
            self.fail(f"this file is no table, so its name can't end in {suffix}", param, ctx)
        if suffix in WORKBOOK_SUFFIXES and suffix != ".xlsx":
            self.fail(f"a table is written as .csv or .xlsx, not as {suffix}", param, ctx)
        return path


OUTPUT = _Output(table=False)
TABLE_OUTPUT = _Output(table=True)


def option(flag: str, *names: str, **settings: Any) -> Decorator:
    variable = "WISSEL_" + flag.removeprefix("--").replace("-", "_").upper()
    settings.setdefault("show_default", True)
    return click.option(flag, *names, envvar=variable, **settings)


def bundle(name: str, build: Callable[..., object], *parameters: Decorator) -> Decorator:
    """Several options that reach the command as the one argument `name`, made by `build`."""
    keys = list(inspect.signature(build).parameters)

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(**arguments: Any) -> Any:
            values = {key: arguments.pop(key) for key in keys}
            return function(**{name: build(**values)}, **arguments)

        decorated: Command = command
        for parameter in reversed(parameters):
            decorated = parameter(decorated)
        return decorated

    return decorate


def _areas(text: str) -> int | Path:
    try:
        return int(text)
    except ValueError:
        return Path(text)


def feed_options_with(room: RoomMode) -> Decorator:
    """The feed and its options, with this default for `--room`."""
    return bundle(
        "source",
        FeedSource,
        click.argument("feed", required=False, type=PATH, envvar="WISSEL_FEED"),
        option(
            "--date",
            type=parse_date,
            metavar="YYYY-MM-DD",
            help="Service day. Default: today if the feed runs then, else its busiest day.",
        ),
        option(
            "--route-types",
            type=parse_route_types,
            default="",
            show_default=False,
            metavar="LIST",
            help="Further GTFS route types to read as trains, such as 0,1,400.",
        ),
        option("--tracks", type=PATH, help="Map of the tracks: OpenStreetMap or GeoJSON."),
        option("--sections", type=PATH, help="Table of track counts and headways."),
        option("--ways", type=PATH, help="Table of the lines that expresses take."),
        option(
            "--turnarounds",
            type=parse_turnarounds,
            metavar="FILE|off",
            help="Table that corrects the inferred turnarounds, or off for none of them.",
        ),
        option(
            "--areas",
            type=_areas,
            metavar="N|FILE",
            help="Number of areas, or a table of them. Default: 4, fewer on a small network.",
        ),
        option(
            "--room",
            type=click.Choice(ROOM_MODES),
            default=room,
            help="Whether stations and sections hold only so many trains.",
        ),
        option(
            "--measures",
            type=click.Choice(MEASURES_MODES),
            default=FeedSource().measures,
            help="Turning trains short and cancelling them: never, once accepted, or at once.",
        ),
        option("--stations", type=PATH, help="Table of each station's tracks, turn and crossover."),
        option(
            "--passengers",
            type=PATH,
            help="Table of each station's boardings. Makes passengers' delay the cost.",
        ),
    )


feed_options = feed_options_with(FeedSource().room)


def _method(
    strategy: Strategy, solver: Solver, max_rounds: int, time_limit: float | None
) -> Method:
    return Method(strategy=strategy, solver=solver, max_rounds=max_rounds, time_limit=time_limit)


_METHOD = Method()
method_options = bundle(
    "method",
    _method,
    option("--strategy", type=click.Choice(STRATEGIES), default=_METHOD.strategy),
    option("--solver", type=click.Choice(SOLVERS), default=_METHOD.solver),
    option("--max-rounds", type=int, default=_METHOD.max_rounds, help="The iteration cap."),
    option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Search until then. Default: a fixed, reproducible amount of work.",
    ),
)


def _rule(flag: str, field: str, text: str) -> Decorator:
    return option(flag, field, default=getattr(Rules(), field), help=text)


rules_options = bundle(
    "rules",
    Rules,
    _rule("--headway", "headway_s", "Seconds between trains on one track."),
    _rule("--separation", "separation_s", "Seconds between opposing trains on one track."),
    _rule("--running-share", "running_share", "Minimum running time, as a share of the planned."),
    _rule("--dwell", "dwell_s", "Seconds that a stop needs at most."),
    _rule("--turnaround", "turnaround_s", "Seconds that a turnaround needs at most."),
    _rule("--connection", "connection_s", "Seconds to change trains, unless the feed says."),
    _rule("--connection-penalty", "connection_penalty_s", "Seconds of delay that a break costs."),
)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object on standard output."
)
horizon_option = option(
    "--horizon", type=int, default=75, metavar="MINUTES", help="How far a step looks ahead."
)


def at_option(text: str, **settings: Any) -> Decorator:
    return option("--at", type=parse_clock, metavar="HH:MM", help=text, **settings)
