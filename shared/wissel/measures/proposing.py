"""The package of measures for one blockage: a few candidates, priced against letting all wait."""

from collections.abc import Iterator, Sequence
from typing import Final

import numpy as np
from msgspec import Struct, structs

from wissel.advice.changes import short_id
from wissel.measures.crossings import Blockage, Crossing, Line, crossings, lines_through
from wissel.measures.outlook import Outlook
from wissel.measures.platforms import Platforms
from wissel.measures.policy import Policy
from wissel.measures.pricing import Price, Pricer
from wissel.traffic.cuts import LineMeasures

_LEAST_SAVING: Final = 0.03
"""Prices are estimates, so a smaller share of the passengers' delay is no reason to act."""
_SHARES_OF_ONE_TRACK: Final = (1.3, 0.8)
"""Of the trains that one track takes singly. More fit if they follow each other in groups."""


class Proposal(Struct, frozen=True, kw_only=True):
    """Measures that wait for a verdict. Without lines, it is best to let all trains wait."""

    cause: str
    lines: tuple[LineMeasures, ...]
    made_for: str = ""
    made_at: int = 0
    """POSIX time."""
    price: Price | None = None
    price_of_waiting: Price | None = None


def propose(
    outlook: Outlook, blockage: Blockage, settled: Sequence[LineMeasures], refused: set[str]
) -> Proposal:
    """For the lines whose measures are neither `settled` in the outlook already, nor `refused`."""
    legs, left_out = outlook.legs, refused | {line.id for line in settled}
    lines = [
        line
        for line in lines_through(legs, blockage.id, blockage.sections)
        if line.id not in left_out
    ]
    found = {line.id: crossings(outlook, line, blockage) for line in lines}
    lines = [line for line in lines if found[line.id]]
    made_at = legs.network.origin + outlook.now
    best = Proposal(cause=blockage.id, lines=(), made_for=blockage.digest(legs), made_at=made_at)
    pricer = Pricer(
        outlook, blockage, _stations_near(outlook, [c for own in found.values() for c in own])
    )
    tried: list[tuple[LineMeasures, ...]] = [()]
    for policies in _candidates(outlook, blockage, [found[line.id] for line in lines]):
        package = _package(outlook, blockage, lines, policies)
        if package in tried:
            continue
        tried.append(package)
        waiting, price = best.price_of_waiting or pricer.price(()), pricer.price(package)
        best = structs.replace(best, price_of_waiting=waiting)
        is_best = best.price is None or price.passenger_delay_s < best.price.passenger_delay_s
        if is_best and _beats(price, waiting):
            best = structs.replace(best, lines=package, price=price)
        if best.lines and policies[0].trains_an_hour is None:
            break
    return best


def _beats(price: Price, waiting: Price) -> bool:
    """Measures must clearly help the passengers, or else the trains at no cost to passengers."""
    if price.passenger_delay_s < (1 - _LEAST_SAVING) * waiting.passenger_delay_s:
        return True
    costs_no_more = round(price.passenger_delay_s) <= round(waiting.passenger_delay_s)
    return costs_no_more and 2 * price.late_trains < waiting.late_trains


def planned(
    outlook: Outlook,
    line: Line,
    blockage: Blockage | None,
    platforms: Platforms,
    policy: Policy,
    earlier: LineMeasures,
) -> LineMeasures:
    """A line's measures, planned anew. What has happened of the earlier ones stands."""
    # OR-Tools is slow to load, and most steps have no blockage.
    from wissel.measures.turning import choose_cuts

    found = crossings(outlook, line, blockage, earlier)
    cuts = choose_cuts(outlook, found, platforms, policy, earlier.cuts)
    made = structs.replace(earlier, cuts=cuts, trains_an_hour=policy.trains_an_hour)
    if _goes_in_a_circle(outlook, made):
        made = earlier
    return structs.replace(made, planned_for=stamp(outlook, made, blockage, undo=policy.undo))


def _goes_in_a_circle(outlook: Outlook, line: LineMeasures) -> bool:
    """One line's model can't see a unit that comes back to it through another line's measures."""
    scheduled, after = outlook.legs.scheduled, outlook.with_measures([line])
    turns = (turn for cut in line.cuts if (turn := cut.turn(outlook.legs)))
    return any(scheduled[d] < scheduled[a] and after.waits_for_itself(a, d) for a, d in turns)


def stamp(outlook: Outlook, line: LineMeasures, blockage: Blockage | None, *, undo: bool) -> str:
    """A digest of all that a line's measures rest on. When it changes, they are planned anew."""
    facts: list[object] = [undo, blockage and blockage.digest(outlook.legs)]
    for cut in line.cuts:
        if span := cut.legs(outlook.legs):
            run = outlook.run_of(span[0])
            ties = outlook.comes_from(2 * run.start), outlook.goes_on_as(2 * run.stop - 1)
            has_run = outlook.traffic.done[2 * span[0] : 2 * span[1]].any()
            facts.append((run, ties, bool(has_run), bool(outlook.conditions.cancelled[span[0]])))
    return short_id(*facts)


def _package(
    outlook: Outlook, blockage: Blockage, lines: Sequence[Line], policies: Sequence[Policy]
) -> tuple[LineMeasures, ...]:
    platforms, package = Platforms(outlook, blockage.sections, blockage.end), []
    for line, policy in zip(lines, policies, strict=True):
        none = LineMeasures(id=line.id, cause=blockage.id, line=line.name, cuts=())
        if (made := planned(outlook, line, blockage, platforms, policy, none)).cuts:
            package.append(made)
            outlook = outlook.with_measures([made])
    return tuple(package)


def _candidates(
    outlook: Outlook, blockage: Blockage, by_line: Sequence[Sequence[Crossing]]
) -> Iterator[list[Policy]]:
    """For each candidate, a policy for each line."""
    if any(crossing.wait_s for own in by_line for crossing in own):
        yield [Policy()] * len(by_line)
        yield [Policy(late_min=0)] * len(by_line)
    elif by_line:
        yield from _for_one_track(outlook, blockage, by_line)


def _for_one_track(
    outlook: Outlook, blockage: Blockage, by_line: Sequence[Sequence[Crossing]]
) -> Iterator[list[Policy]]:
    """The busiest lines keep their trains, for as long as the open track has time for them."""
    legs, hours = outlook.legs, max(blockage.end - max(blockage.start, outlook.now), 3600) / 3600
    tracks = int(legs.section_tracks[blockage.sections].min())
    spans = [crossing.blocked for own in by_line for crossing in own]
    running_s = np.median(
        [legs.scheduled[2 * s.stop - 1] - legs.scheduled[2 * s.start] for s in spans]
    )
    singly = 3600 / (running_s + legs.rules.separation_s)
    capacity = singly if tracks == 2 else (tracks - 1) * 3600 / legs.rules.headway_s
    due = [
        sum(outlook.times[2 * c.blocked.start] < blockage.end for c in own) / hours
        for own in by_line
    ]
    for share in _SHARES_OF_ONE_TRACK:
        left = share * capacity - np.cumsum([0, *due[:-1]])
        if sum(due) > share * capacity:
            yield [Policy(trains_an_hour=max(0, int(room) // 2 * 2)) for room in left]


def _stations_near(outlook: Outlook, found: Sequence[Crossing]) -> list[int]:
    """Those from each train's second place to turn before the blockage to that after it."""
    station, near = outlook.legs.station, set()
    for crossing in found:
        first = min(crossing.starts[:2], default=crossing.blocked.start)
        end = max(crossing.ends[:2], default=crossing.blocked.stop)
        near.update(station[2 * first : 2 * end].tolist())
    return sorted(near)
