"""One step's rounds over the bus, within its deadline."""

import asyncio
import time
from typing import Final

import structlog
from prometheus_client import Counter

from wissel.bus.connection import Bus
from wissel.bus.messages import Assignment, Attempt, Planned, Report, TurnCall
from wissel.bus.signals import Noted
from wissel.bus.subjects import token
from wissel.dmpc.rounds import Rounds
from wissel.dmpc.turn import Turn
from wissel.errors import InputError, ServiceError
from wissel.operation.journal import TurnTime

# Shares of the step's deadline. One slow area must leave the others time for their rounds.
_NOTED_SHARE: Final = 0.15
_TURN_SHARE: Final = 0.4
_MAX_NOTED_S: Final = 20.0
_REMIND_S: Final = 1.0

_MISSED = Counter("wissel_missed_turns", "Turns that an area missed.", ["area"])

log = structlog.get_logger()


class TurnGiver:
    """Calls the controllers whose turn it is, and hands their reports to Rounds."""

    def __init__(self, bus: Bus, assignment: Assignment, attempt: Attempt) -> None:
        self._bus, self._assignment, self._attempt = bus, assignment, attempt
        self._deadline = time.monotonic() + assignment.deadline_s
        self._awaited: dict[tuple[str, int], asyncio.Future[Report]] = {}
        for area in assignment.areas:
            _MISSED.labels(area)

    def receive(self, report: Report, sender: str) -> None:
        """Accept a controller's report, unless it is late or a repeat.

        `sender` is the area's token in the message's subject.
        """
        awaited = self._awaited.get((sender, report.round))
        if report.attempt == self._attempt and awaited and not awaited.done():
            awaited.set_result(report)

    async def run(self) -> Planned:
        given = self._assignment
        step = given.problem, given.method, given.start, given.outlines
        rounds = await asyncio.to_thread(Rounds, *step)
        share = 1 if rounds.area_count == 1 else _TURN_SHARE
        timings: list[TurnTime] = []
        wave = 0
        while turns := await asyncio.to_thread(rounds.next_turns):
            limit = min(given.deadline_s * share, self._deadline - time.monotonic())
            reports = await asyncio.gather(*(self._give(turn, limit) for turn in turns))
            for turn, report in zip(turns, reports, strict=True):
                rounds.report(turn, report.orders if report else None)
                if report:
                    timings.append(TurnTime(wave, turn.area, report.seconds))
            wave += 1
        outcome = await asyncio.to_thread(rounds.outcome)
        for _, area in outcome.missed:
            _MISSED.labels(given.areas[area]).inc()
        return Planned(run=given.run, step=given.step, outcome=outcome, turns=tuple(timings))

    async def _give(self, turn: Turn, limit: float) -> Report | None:
        """Call an area's controller, and return its report. None if none comes in `limit` s."""
        given = self._assignment
        if (turn.round, turn.area) in given.missed or limit <= 0:
            return None
        area = given.areas[turn.area]
        awaited = self._awaited[token(area), turn.round] = asyncio.Future()
        subject, call = self._bus.subjects.turn(area), TurnCall(self._attempt, turn)
        patience = min(given.deadline_s * _NOTED_SHARE, _MAX_NOTED_S)
        try:
            async with asyncio.timeout(limit):
                # Asking again shows that the controller still lives, and mends a lost report.
                while not awaited.done():
                    await self._bus.request(subject, call, Noted, patience)
                    await asyncio.wait([awaited], timeout=_REMIND_S)
        except (InputError, ServiceError, TimeoutError) as error:
            if not awaited.done():
                reason = str(error) or "too slow"
                log.warning("turn missed", area=area, step=given.step, reason=reason)
                return None
        return awaited.result()
