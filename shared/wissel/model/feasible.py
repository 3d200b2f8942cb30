"""A model that has a plan, whatever has been reported."""

from dataclasses import replace
from functools import partial
from typing import Final

from msgspec import structs

from wissel import solvers
from wissel.arrays import Ints
from wissel.errors import InfeasibleError, NoRoomError
from wissel.model.build import Builder, Model
from wissel.model.horizon import select
from wissel.model.orders import handovers_in_force, in_force
from wissel.model.pushed import pushed_into_blockages, rough_cost
from wissel.model.tracks import TrackChooser
from wissel.network.legs import Legs
from wissel.problem import Plan
from wissel.traffic.conditions import Conditions
from wissel.traffic.state import Traffic

_MOST_WIDENINGS: Final = 12
_MOST_REBUILDS: Final = 3


def model_of(
    legs: Legs,
    traffic: Traffic,
    conditions: Conditions,
    horizon_s: int,
    overhang_s: int = 0,
    *,
    reorders: bool = False,
) -> tuple[Model, Plan]:
    """The model, and its plan with the timetable's orders, which proves it feasible.

    Only a plan shows which trains are pushed into a blockage by others. Those take another track
    if that pays. `reorders` says whether the step may change the orders.
    """
    horizon = select(legs, traffic, conditions, traffic.now + horizon_s, overhang_s)

    def on_tracks(track: Ints) -> tuple[Model, Plan]:
        builder = partial(Builder, legs, traffic, conditions, horizon, track)
        try:
            return _with_room_enough(builder().build(), traffic)
        except InfeasibleError:
            return _with_room_enough(builder().build(strict=False), traffic)

    pushed: dict[int, int] = {}
    track = TrackChooser(legs, traffic, conditions, horizon, pushed).tracks()
    model, plan = on_tracks(track)
    for _ in range(_MOST_REBUILDS):
        if not (
            found := pushed_into_blockages(legs, traffic, conditions, model, reorders=reorders)
        ):
            break
        pushed |= found
        before, track = track, TrackChooser(legs, traffic, conditions, horizon, pushed).tracks()
        if (track == before).all():
            break
        other, other_plan = on_tracks(track)
        if rough_cost(other, reorders=reorders) >= rough_cost(model, reorders=reorders):
            break
        model, plan = other, other_plan
    return model, plan


def _with_room_enough(model: Model, traffic: Traffic, tries: int = 0) -> tuple[Model, Plan]:
    """There is always a plan: as a last resort, places get tracks that they don't have."""
    problem = model.problem
    try:
        try:
            plan = solvers.keep_orders(problem)
        except NoRoomError:
            orders = in_force(model, traffic), handovers_in_force(model, traffic)
            plan = solvers.keep_orders(problem, *orders)
    except NoRoomError as error:
        if tries > _MOST_WIDENINGS:
            raise
        tracks = problem.place_tracks.copy()
        if error.places and tries < _MOST_WIDENINGS:
            # Each try is dear, so later ones widen ever more places.
            tracks[list(error.places[: 2 ** (tries // 2)])] += 1
        else:
            tracks[:] = len(problem.stays)
        wider = replace(model, problem=structs.replace(problem, place_tracks=tracks))
        return _with_room_enough(wider, traffic, tries + 1)
    return replace(model, witness=plan), plan
