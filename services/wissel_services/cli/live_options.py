"""The options that `up` hands on to the live timetable service."""

from wissel.errors import InputError
from wissel_services.cli.bus_options import secret
from wissel_services.cli.options import Command, bundle, option
from wissel_services.cli.scenario import scenario_options
from wissel_services.timetable.live import Operation
from wissel_services.timetable.realtime import Realtime

MAX_SPEED = 10_000


def _operation(
    speed: float, deadline: float, replicas: int, realtime: str | None, realtime_interval: float
) -> Operation:
    if not 0 < speed <= MAX_SPEED:
        raise InputError(f"the speed must be above 0 and at most {MAX_SPEED}")
    if not 1 <= deadline <= 3600:
        raise InputError("the deadline must be from 1 to 3600 seconds")
    if not 1 <= replicas <= 5:
        raise InputError("a stream has 1 to 5 replicas")
    header = secret("WISSEL_REALTIME_HEADER")
    feed = Realtime(realtime, header, realtime_interval) if realtime else None
    return Operation(speed, deadline, replicas, feed)


_operation_options = bundle(
    "operation",
    _operation,
    option("--speed", type=float, default=1.0, metavar="N", help="N times as fast as real time."),
    option("--deadline", type=float, default=8.0, metavar="SECONDS", help="For each step's plan."),
    option("--replicas", type=int, default=1, help="Copies of each stream; 3 on a NATS cluster."),
    option("--realtime", metavar="URL|FILE", help="GTFS-Realtime TripUpdates to poll."),
    option("--realtime-interval", type=float, default=30.0, metavar="SECONDS", help="How often."),
)
_scenario_options = scenario_options("Where the clock starts. Default: now.", at_required=False)


def live_options(function: Command) -> Command:
    """They give the arguments `scenario` and `operation`."""
    return _scenario_options(_operation_options(function))
