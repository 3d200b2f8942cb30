"""Reading a feed, and planning on it. The slow imports wait until a function is called."""

import dataclasses
import datetime as dt
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Unpack

from wissel.api.keywords import (
    Delays,
    FilePath,
    PlanOptions,
    as_areas,
    as_date,
    as_delays,
    as_path,
    as_route_types,
    checked,
    method_and_rules,
)
from wissel.api.results import PlanResult, SimulationResult
from wissel.clock import parse_clock
from wissel.errors import InputError, InputWarning
from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel.network.types import RoomMode
from wissel.operation.settings import MeasuresMode
from wissel.problem import Plan, Problem

if TYPE_CHECKING:
    from wissel.api.situation import Situation


def read_feed(
    path: FilePath | None = None,
    *,
    date: dt.date | str | None = None,
    sections: FilePath | None = None,
    areas: int | FilePath | None = None,
    room: RoomMode = "limited",
    stations: FilePath | None = None,
    tracks: FilePath | None = None,
    route_types: str | Iterable[int] = (),
    ways: FilePath | None = None,
    turnarounds: FilePath | None = None,
    passengers: FilePath | None = None,
    measures: MeasuresMode = "propose",
) -> LoadedFeed:
    """Read one service day of a GTFS feed, and infer the railway that it runs on.

    Args:
        path: A GTFS zip or folder. Default: the bundled Dutch network.
        date: The service day, also as "YYYY-MM-DD". Default: today if the feed runs then, and
            otherwise its busiest day.
        sections: A table of track counts and headways, which overrides what is inferred.
        areas: The number of control areas, or a table of them. Default: 4, or fewer on a small
            network.
        tracks: A map with a line for each track, as OpenStreetMap or GeoJSON. It overrides what is
            inferred, and the tables override it.
        room: "limited" if stations and sections hold only so many trains, or "unlimited" for
            the paper's model.
        stations: A table of how many trains each station holds, and where they can turn or cross.
        route_types: Further GTFS route types to read as trains, such as `[0, 400]` or "0,400".
        ways: A table that says which line expresses take, where that is inferred wrongly.
        turnarounds: A table that corrects the inferred turnarounds, or "off" for none of them.
        passengers: A table of each station's boardings on a working day. The trains' loads are
            estimated from it, and plans then keep the passengers' delay low.
        measures: Turning trains short and cancelling them. With "propose" they are only listed,
            with "apply" they are in the plan, and with "off" there are none.

    Returns:
        The network, for any number of calls of `plan` and `simulate`. Its `warnings` list what
        was odd about the input. The gravest each get an InputWarning, and one more sums up the
        rest. Its `notes` say what plans take for granted, and its `doubts` what to check.

    Raises:
        InputError: A file can't be used. The message names the cause, the file and the line.
    """
    network = FeedSource(
        feed=as_path("path", path),
        date=as_date(date),
        sections=as_path("sections", sections),
        areas=as_areas(areas),
        room=room,
        measures=measures,
        stations=as_path("stations", stations),
        tracks=as_path("tracks", tracks),
        route_types=as_route_types(route_types),
        ways=as_path("ways", ways),
        turnarounds="off" if turnarounds == "off" else as_path("turnarounds", turnarounds),
        passengers=as_path("passengers", passengers),
    ).load()
    for warning in network.alerts:
        warnings.warn(warning, InputWarning, stacklevel=2)
    if rest := network.warnings[len(network.alerts) :]:
        first, *others = rest
        more = f" (and {len(others)} more: see the network's `warnings`)" if others else ""
        warnings.warn(first + more, InputWarning, stacklevel=2)
    return network


def plan(
    network: LoadedFeed,
    *,
    at: str,
    delays: Delays | None = None,
    random_delays: int | None = None,
    horizon: int = 75,
    measures: MeasuresMode | None = None,
    **options: Unpack[PlanOptions],
) -> PlanResult:
    """Plan one control step, as `wissel plan` does: which train should go first where.

    Args:
        network: What `read_feed` returned.
        at: The moment of the step, as "HH:MM".
        delays: The path of a delays table or of GTFS-Realtime TripUpdates, or a list of dicts
            with the table's columns, such as `{"train": "3521", "station": "Ut", "delay_min": 8}`.
        random_delays: A seed. It adds the paper's random delays, in the hour before `at`.
        horizon: How many minutes the step looks ahead.
        measures: Overrides what `read_feed` was given.
        **options: The command's options for the method and the rules, such as
            `strategy="global"`, `time_limit=2` or `headway=120`.

    Returns:
        The fields of `wissel plan --json` as attributes, and the new `timetable`.

    Raises:
        InputError: An argument or a delay can't be used. What is only odd is an InputWarning.
    """
    from wissel.api.runs import run_step
    from wissel.simulation.dispatch import LocalDispatch

    situation = _situation(network, at, delays, random_delays, horizon, measures, options)
    return run_step(situation, LocalDispatch(situation.legs, situation.settings))


def simulate(
    network: LoadedFeed,
    *,
    at: str,
    delays: Delays | None = None,
    random_delays: int | None = None,
    horizon: int = 75,
    implementation_steps: int = 0,
    planner: Callable[[Problem], Plan] | None = None,
    noisy_day: int | None = None,
    until: str | None = None,
    ignored_share: float = 0.0,
    measures: MeasuresMode | None = None,
    **options: Unpack[PlanOptions],
) -> SimulationResult:
    """Run the closed loop, as `wissel simulate` does: a step a minute until no delay is left.

    The arguments are those of `plan`, with `at` as the first step's moment, and these.

    Args:
        implementation_steps: A step's decisions come into force this many minutes later, plus one.
        planner: Your own method, instead of a strategy and a solver. It is called with each
            step's Problem and returns a Plan, which is checked. If a valid plan costs more than
            keeping the orders in force, those orders stay for that step, and the result counts
            the step in `steps_overruled`.
        noisy_day: A seed. Delays then keep coming, each learnt only as it happens, and running
            times vary.
        until: When a noisy day's delays stop, as "HH:MM". Default: midnight.
        ignored_share: On a noisy day, the chance that an instruction isn't carried out.

    Returns:
        The fields of `wissel simulate --json` as attributes, and the `timetable` as it was run.

    Raises:
        InputError: An argument or a delay can't be used.
        InvalidPlanError: The planner's plan breaks a constraint. The message names the step and
            the constraint. An exception in the planner itself passes through.
    """
    from wissel.api import runs
    from wissel.dmpc.method import Method
    from wissel.simulation.dispatch import LocalDispatch

    of_method = {name.removesuffix("_s") for name in Method.__struct_fields__}
    if planner is not None and (unused := options.keys() & of_method):
        raise InputError(f"a planner replaces the method, so {min(unused)} can't be given too")
    settings = runs.loop_settings(checked("implementation_steps", implementation_steps, int))
    situation = _situation(
        network, at, delays, random_delays, horizon, measures, options, **settings
    )
    dispatch = LocalDispatch(situation.legs, situation.settings, planner)
    day = runs.noisy_day(
        None if noisy_day is None else checked("noisy_day", noisy_day, int),
        situation.at,
        None if until is None else parse_clock(str(until), field="until"),
        checked("ignored_share", ignored_share, float),
    )
    result, _, _ = runs.run_loop(situation, dispatch, day=day)
    if planner is None:
        return result
    return dataclasses.replace(result, strategy="planner", steps_overruled=dispatch.overruled)


def _situation(
    network: LoadedFeed,
    at: str,
    delays: Delays | None,
    seed: int | None,
    horizon: int,
    measures: MeasuresMode | None,
    options: PlanOptions,
    **settings: Any,
) -> "Situation":
    """Check the arguments, read the delays, and load the solver, so that no step's time has it."""
    from wissel import solvers
    from wissel.api.situation import Scenario

    if not isinstance(network, LoadedFeed):
        raise TypeError(f"the network must come from wissel.read_feed, not be {network!r:.60}")
    method, rules = method_and_rules(options)
    scenario = Scenario(
        source=dataclasses.replace(network.source, measures=measures or network.source.measures),
        at=parse_clock(str(at), field="at"),
        delays=as_delays(delays),
        seed=None if seed is None else checked("random_delays", seed, int),
        horizon=checked("horizon", horizon, int),
        method=method,
        rules=rules,
        least_gain=method.least_gain_s if "least_gain" in options else Scenario.least_gain,
    )
    remarks: list[str] = []
    situation = scenario.on(network, remarks.append, **settings)
    for remark in remarks:
        warnings.warn(remark, InputWarning, stacklevel=3)
    solvers.warm_up()
    return situation
