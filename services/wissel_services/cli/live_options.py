"""The options that `up` hands on to the live timetable service."""

import click

from wissel.errors import InputError
from wissel_services.cli.bus_options import secret
from wissel_services.cli.options import Command, bundle, option
from wissel_services.cli.scenario import scenario_options
from wissel_services.timetable.live import Operation
from wissel_services.timetable.realtime import Realtime

MAX_SPEED = 10_000
DEADLINE_S = 8
SLOW_DEADLINE_S = 55
_MAX_DEADLINE_S = 3600


def _operation(
    speed: float,
    deadline: float | None,
    replicas: int,
    realtime: str | None,
    realtime_interval: float,
) -> Operation:
    if not 0 < speed <= MAX_SPEED:
        raise InputError(f"the speed must be above 0 and at most {MAX_SPEED}")
    if not 1 <= replicas <= 5:
        raise InputError("a stream has 1 to 5 replicas")
    header = secret("WISSEL_REALTIME_HEADER")
    feed = Realtime(realtime, header, realtime_interval) if realtime else None
    return Operation(speed, _deadline(deadline), replicas, feed)


def _deadline(given: float | None) -> float:
    """The deadline of a step, in seconds: the given one, or else a default for the solver.

    It must be at least twice the time limit, or the controllers would miss every turn.
    """
    options = click.get_current_context().params
    least = max(1, 2 * (options["time_limit"] or 0))
    usual = DEADLINE_S if options["solver"] == "search" else SLOW_DEADLINE_S
    deadline = max(usual, least) if given is None else given
    if not least <= deadline <= _MAX_DEADLINE_S:
        raise InputError(
            f"the deadline must be from 1 to {_MAX_DEADLINE_S} seconds, "
            "and at least twice the time limit"
        )
    return float(deadline)


_operation_options = bundle(
    "operation",
    _operation,
    option("--speed", type=float, default=1.0, metavar="N", help="N times as fast as real time."),
    option(
        "--deadline",
        type=float,
        metavar="SECONDS",
        help=f"For each step's plan. Default: {DEADLINE_S}, with cpsat or milp {SLOW_DEADLINE_S}, "
        "and at least twice --time-limit.",
    ),
    option("--replicas", type=int, default=1, help="Copies of each stream; 3 on a NATS cluster."),
    option("--realtime", metavar="URL|FILE", help="GTFS-Realtime TripUpdates to poll."),
    option("--realtime-interval", type=float, default=30.0, metavar="SECONDS", help="How often."),
)
_scenario_options = scenario_options("Where the clock starts. Default: now.", at_required=False)


def live_options(function: Command) -> Command:
    """Add a live run's options to a command, as its arguments `scenario` and `operation`."""
    return _scenario_options(_operation_options(function))
