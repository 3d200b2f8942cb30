"""Whether a live timetable service resumes the journal's run, and what a new run inherits."""

import asyncio
import time
from typing import Final

import structlog

from wissel.api.situation import Situation
from wissel.bus import objects
from wissel.bus.connection import Bus
from wissel.formats.codec import encode
from wissel.operation.inputs import Decided
from wissel.operation.journal import Accepted, Clock, Started
from wissel.operation.settings import STEP_S
from wissel_services.timetable.run import Journal, Run

_MAX_GAP_S: Final = 6 * 3600
"""After a longer stop in real time, catching up would only cost time."""

log = structlog.get_logger()


def is_real_time(situation: Situation, speed: float) -> bool:
    return not situation.at_given and speed == 1


async def resume_or_start(bus: Bus, journal: Journal, situation: Situation, speed: float) -> Run:
    await journal.recover()
    real_time, fingerprint = is_real_time(situation, speed), f"{situation.fingerprint} {speed}"
    run = journal.run
    fits = run and run.whole and run.started.fingerprint == fingerprint
    if run and fits and not (real_time and _gap_s(run) > _MAX_GAP_S):
        log.info("run resumed", run=run.id, step=run.railway.state.step)
    else:
        network = situation.network
        name = await objects.put_network(bus, await asyncio.to_thread(encode, network))
        wall = situation.loaded if real_time else time.time()
        clock = Clock(network.origin + situation.at, wall, speed)
        started = Started(
            network=name, settings=situation.settings, clock=clock, fingerprint=fingerprint
        )
        run = await journal.start(started, network)
        log.info("run started", run=run.id, date=network.date.isoformat())
    if real_time and journal.previous and run.railway.state.step == 0:
        await _inherit(journal, journal.previous, run)
    return run


def _gap_s(run: Run) -> float:
    history, clock = run.railway.state.history, run.started.clock
    return clock.at(time.time()) - (history[-1].time if history else clock.time)


async def _inherit(journal: Journal, before: Run, run: Run) -> None:
    """A new feed or setting starts a new run, but the same trains are still late."""
    now = time.time()
    if abs(before.started.clock.at(now) - run.started.clock.at(now)) >= STEP_S:
        return
    carried, own = (
        before.railway.ledger.carried_over(run.railway.legs).book,
        run.railway.ledger.book,
    )
    for key, entry in carried.disturbances.items():
        if key not in own.disturbances:
            await journal.write(run, Accepted(entry))
    for key, decision in carried.decisions.items():
        if key not in own.decisions:
            await journal.write(run, Accepted(Decided(decision)))
    if dropped := sorted(before.railway.ledger.effects.keys() - carried.disturbances.keys()):
        log.warning("disturbances that don't touch the new run are dropped", ids=dropped[:100])
