"""The records that the event graph is made of. A list ends with the index NOWHERE."""

import numpy as np

OPEN = -1
"""The side of a choice that isn't decided."""
FIXED = -2
"""The side of a fixed arc."""


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


EVENT = record(
    time=np.int64,
    latest=np.int64,
    scheduled=np.int64,
    weight=np.float64,
    stamp=np.int64,  # The last change that put this event on the trail.
    first_out=np.int32,  # Arcs in force stand in leaving[first_out:first_idle],
    first_idle=np.int32,  # and the others in leaving[first_idle:end_out].
    end_out=np.int32,
    handover_out=np.int32,  # The list of the handovers in force that start here.
    cause=np.int32,  # The event whose delay last moved this one.
    queued=np.bool_,
    first_in=np.int32,
    end_in=np.int32,
    handover_in=np.int32,
    entering=np.int32,  # The list of the stays that begin with this event,
    leaving=np.int32,  # and of those that end with it.
    train=np.int32,
    floor=np.int64,  # The time under the fixed arcs alone.
    level=np.float64,  # Delay up to this time is counted in the cost or claimed by the bound.
)
CHOICE = record(
    penalty=np.float64,
    stamp=np.int64,  # The last neighbourhood that freed it.
    side=np.int32,
    listed=np.bool_,
    preferred=np.int8,
    strain=np.int16,  # How often other decisions have had to make way for it.
)
STAY = record(
    enter=np.int32,
    leave=np.int32,
    margin=np.int64,
    floor=np.int64,  # That of its entry.
    reach=np.int64,  # By then, it and all stays before it at its place have freed their tracks.
    first=np.int32,  # The stays at its place are stays[first:end].
    end=np.int32,
    tracks=np.int32,
    next_entering=np.int32,
    next_leaving=np.int32,
    listed=np.bool_,
    strain=np.int16,
    stamp=np.int64,  # The last change after which its neighbours were looked at.
    number=np.int64,  # Its index in the problem.
    chain=np.int32,  # The stays of one chain are wished on one track, in the order of their turns.
    turn=np.int32,
    wished_entry=np.int64,  # When it takes and frees its track in the plan that is to be followed.
    wished_release=np.int64,
)
HANDOVER = record(
    source=np.int32,
    target=np.int32,
    next_out=np.int32,  # For a slot that isn't used: the next such slot.
    next_in=np.int32,
    seconds=np.int64,
    side=np.int64,
    stamp=np.int64,  # The last neighbourhood that freed it.
)
LEG = record(
    source=np.int32,
    target=np.int32,
    seconds=np.int64,
    price=np.float64,
    entering=np.int32,  # Its arc's slot in `entering`. That in `leaving` is its own index.
    bans=np.int32,
    is_on=np.bool_,
    is_needed=np.bool_,  # Whether every route of its train takes it.
    is_wanted=np.bool_,
)
POINT = record(
    inward=np.int32,  # The legs by which the route reaches and leaves this event.
    onward=np.int32,
    step=np.float64,
    rate=np.float64,  # What a second of its train's time is taken to be worth.
    stamp=np.int64,  # The last change in which a stretch from here got a new path.
    is_needed=np.bool_,
    via=np.int32,  # From here on: the best path to this event that has been found so far.
    turnouts=np.int64,  # How often it leaves the route.
    time=np.int64,
    paid=np.float64,
    score=np.float64,
)
USE = record(leg=np.int32, train=np.int32)
CHANGE = record(leg=np.int64, trail_size=np.int64)
ROUTING = record(
    log_size=np.int64,
    random=np.int64,
    unpins=np.bool_,  # Whether a bypass may leave a leg that has handovers, and drop them.
)
LINK = record(event=np.int32, side=np.int32, seconds=np.int64)
MOVE = record(event=np.int64, time=np.int64)
TALLY = record(
    cost=np.float64,
    work=np.int64,
    stamp=np.int64,
    trail_size=np.int64,
    queue_head=np.int64,
    queue_tail=np.int64,
    handover_count=np.int64,
    free_slot=np.int64,
    stuck=np.int64,  # The event at which the last push failed.
)
