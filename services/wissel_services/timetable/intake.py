"""Inputs from outside: judged, stored, and only then acknowledged."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Final, Literal, TypeAlias

import msgspec
import structlog
from msgspec import Struct

from wissel.advice.decisions import Decision, check_possible, hold, on_advice, on_instruction
from wissel.bus import plain
from wissel.bus.connection import REJECTIONS, Bus
from wissel.errors import InputError, ServiceError
from wissel.formats.codec import MalformedError
from wissel.formats.columns import ignored_keys
from wissel.formats.delays import parse_disturbance
from wissel.formats.table import Warn
from wissel.measures.crossings import Blockage, lines_cut
from wissel.measures.verdicts import answer, has_begun, lines_named
from wissel.operation import hindsight, preview
from wissel.operation.inputs import Decided, Input, Sighted, Undone
from wissel.operation.journal import Accepted
from wissel.traffic.cuts import LineMeasures
from wissel_services.timetable.run import Journal, Run
from wissel_services.timetable.snapshots import read_snapshot
from wissel_services.timetable.step_runner import StepRunner

RATE_PER_S: Final = 200
BURST: Final = 5_000
MAX_DECISIONS: Final = 500
_SIGHTINGS_PER_ENTRY: Final = 500

_Receipt: TypeAlias = dict[str, object]

log = structlog.get_logger()


class _Verdict(Struct):
    verdict: str
    id: str = ""
    train: str | int = ""
    feeder: str | int = ""
    station: str | int = ""
    preview: bool = False


class Intake:
    """`now` gives the railway's time; `news` is set whenever an input calls for a step."""

    def __init__(
        self, bus: Bus, journal: Journal, run: Run, runner: StepRunner, now: Callable[[], int]
    ) -> None:
        self._bus, self._journal, self._run, self._runner = bus, journal, run, runner
        self._now = now
        self.news = asyncio.Event()
        self._allowance, self._counted = float(BURST), time.monotonic()

    async def on_disturbance(self, data: bytes, subject: str) -> bytes:
        return await self._reply(data, subject, self._disturb)

    async def on_decision(self, data: bytes, subject: str) -> bytes:
        return await self._reply(data, subject, self._decide)

    async def on_snapshot(self, data: bytes, subject: str) -> bytes:
        return await self._reply(data, subject, self._sight)

    async def sight(self, data: bytes, warn: Warn) -> bool:
        """Take in a polled snapshot of TripUpdates. False if it is no newer than the last."""
        async with self._journal.lock:
            return bool((await self._sight(data, warn))["changed"])

    async def store(self, entry: Input) -> None:
        """The caller holds the journal's lock."""
        for piece in pieces(entry):
            await self._journal.write(self._run, Accepted(piece))
        self.news.set()

    async def _reply(
        self, data: bytes, subject: str, act: Callable[[bytes, Warn], Awaitable[_Receipt]]
    ) -> bytes:
        warnings: list[str] = []
        try:
            self._count()
            async with self._journal.lock:
                reply = {"accepted": True} | await act(data, warnings.append)
                reply |= {"run": self._run.id, "inputs": self._run.railway.state.inputs}
        except MalformedError as error:
            await self._bus.set_aside(subject, data, error)
            reply = plain.refusal(error)
        except InputError as error:
            REJECTIONS.labels("invalid").inc()
            log.info("input refused", subject=subject, reason=str(error))
            reply = plain.refusal(error)
        except ServiceError as error:
            REJECTIONS.labels("busy").inc()
            reply = plain.refusal(error, retry=True)
        if warnings:
            reply["warnings"] = list(dict.fromkeys(warnings))
        return plain.write_reply(reply, data)

    def _count(self) -> None:
        now = time.monotonic()
        self._allowance = min(BURST, self._allowance + (now - self._counted) * RATE_PER_S)
        self._counted = now
        if self._allowance < 1:
            raise plain.RateLimitError(f"too many messages: the limit is {RATE_PER_S} a second")
        self._allowance -= 1

    async def _disturb(self, data: bytes, warn: Warn) -> _Receipt:
        disturbance = parse_disturbance(plain.read_request(data), warn)
        entry, changed = self._run.railway.ledger.admit(disturbance, self._now())
        if changed:
            await self.store(entry)
        receipt: _Receipt = {"id": entry.disturbance.id, "changed": changed}
        ledger = self._run.railway.ledger
        if disturbance.kind == "blocked" and (effect := ledger.effects.get(entry.disturbance.id)):
            now = self._now()
            blockage = Blockage.of(entry.disturbance.id, effect.at(now).restrictions, now)
            receipt["lines_cut"] = await asyncio.to_thread(lines_cut, ledger.legs, blockage)
            if not disturbance.end:
                warn("no end is given, so one more hour is assumed until you give one")
        return receipt

    async def _sight(self, data: bytes, warn: Warn) -> _Receipt:
        railway = self._run.railway
        updates = await asyncio.to_thread(read_snapshot, data, railway.legs.network, self._now())
        for warning in updates.warnings:
            warn(warning)
        snapshot = updates.as_input()
        added = [sighting.added for sighting in updates.sightings if sighting.added]
        try:
            await asyncio.to_thread(railway.ledger.joined_by, added)
        except InputError as error:
            warn(f"added trips are left out until a standing disturbance is corrected: {error}")
        if changed := railway.ledger.is_news(snapshot):
            await self.store(snapshot)
        return {
            "changed": changed,
            "trips": len(updates.sightings),
            "unknown_trips": updates.unknown_trips,
            "unknown_stops": updates.unknown_stops,
        }

    async def _decide(self, data: bytes, warn: Warn) -> _Receipt:
        message, keys = plain.read_request(data), _Verdict.__struct_fields__
        unknown = [str(key) for key in message if key not in keys]
        for warning in ignored_keys(unknown, [key for key in keys if key not in message]):
            warn(warning)
        try:
            given = msgspec.convert(message, _Verdict)
        except msgspec.ValidationError as error:
            raise InputError(f"not a decision: {error}") from None
        railway = self._run.railway
        standing = railway.ledger.book.decisions
        if given.preview and given.verdict in ("undo", "ignored"):
            raise InputError("only accept, reject and hold have a preview", field="preview")
        if given.verdict == "ignored":
            return await self._take_back(given.id)
        if given.verdict in ("accept", "reject", "undo") and (
            lines := lines_named(railway.state.measures, given.id)
        ):
            return await self._on_measures(given, lines, warn)
        if given.verdict == "undo":
            if changed := given.id in standing:
                await self.store(Undone(given.id))
            return {"id": given.id, "changed": changed}
        decision = self._decision(given)
        if standing.get(decision.id) == decision and not given.preview:
            return {"id": decision.id, "changed": False}
        if len(standing) >= MAX_DECISIONS:
            raise InputError(f"at most {MAX_DECISIONS} decisions can stand at once")
        if (task := self._runner.task) is None:
            raise ServiceError("there is no plan yet")
        lapsed = self._runner.latest.bulletin.lapsed if self._runner.latest else ()
        others = [d for d in standing.values() if d.id != decision.id and d.id not in lapsed]
        if len(task.model.cancelled) != railway.legs.count:
            raise ServiceError("a train has just been added, and there is no plan with it yet")
        await asyncio.to_thread(check_possible, railway.legs, task.model, decision, others)
        if given.preview:
            price = await asyncio.to_thread(preview.price, railway.legs, task, decision, others)
            return {"id": decision.id, "changed": False, "price": price}
        await self.store(Decided(decision))
        return {"id": decision.id, "changed": True}

    async def _on_measures(
        self, given: _Verdict, lines: list[LineMeasures], warn: Warn
    ) -> _Receipt:
        if given.preview:
            raise InputError("a package of measures states its own price", field="preview")
        railway = self._run.railway
        standing, applied = railway.ledger.book.decisions, railway.settings.measures == "apply"
        answers = [
            answer(line, given.verdict, standing.get(line.id), applied=applied) for line in lines
        ]
        changed = False
        for line, decision in zip(lines, answers, strict=True):
            if decision != standing.get(line.id):
                await self.store(Decided(decision) if decision else Undone(line.id))
                changed = True
        traffic = railway.state.traffic
        if (
            given.verdict != "accept"
            and traffic
            and has_begun(railway.legs, traffic, railway.state.measures, lines)
        ):
            warn(
                "some of these measures have been carried out: those stand, with their counterparts"
            )
        return {"id": given.id, "changed": changed}

    async def _take_back(self, name: str) -> _Receipt:
        legs, state = self._run.railway.legs, self._run.railway.state
        if state.traffic is None:
            raise ServiceError("there is no plan yet")
        entry = hindsight.ignored(legs, state.traffic, state.briefing, name)
        if entry is None or name in state.book.ignored:
            return {"id": name, "changed": False}
        await self.store(entry)
        return {"id": name, "changed": True}

    def _decision(self, given: _Verdict) -> Decision:
        railway, latest = self._run.railway, self._runner.latest
        if latest is None or railway.state.traffic is None:
            raise ServiceError("there is no plan yet")
        if given.verdict == "hold":
            names = [str(name) for name in (given.train, given.feeder, given.station)]
            for name, field in zip(names, ("train", "feeder", "station"), strict=True):
                if not name.strip():
                    raise InputError(f"holding a connection needs a {field}", field=field)
            return hold(railway.legs, railway.ledger.directory, railway.state.traffic, names)
        if given.verdict not in ("accept", "reject"):
            raise InputError(
                "the verdict is accept, reject, hold, ignored or undo", field="verdict"
            )
        verdict: Literal["accept", "reject"] = "accept" if given.verdict == "accept" else "reject"
        earlier = railway.ledger.book.decisions.get(given.id)
        for instruction in latest.bulletin.instructions:
            if instruction.id == given.id:
                return on_instruction(instruction, verdict, earlier)
        if earlier:
            return earlier.with_verdict(verdict)
        for advice in latest.bulletin.advice:
            if advice.id == given.id:
                return on_advice(advice, verdict)
        raise InputError("the current plan has no advice or instruction with that id", field="id")


def pieces(entry: Input) -> list[Input]:
    """An input in pieces that each fit a message."""
    if not isinstance(entry, Sighted) or len(entry.sightings) <= _SIGHTINGS_PER_ENTRY:
        return [entry]
    *starts, last = range(0, len(entry.sightings), _SIGHTINGS_PER_ENTRY)
    # Only the last has the time and drops trains. So a snapshot that was stored in part is still
    # news, and drops no train that its missing pieces list.
    dataset: Literal["differential"] | None = "differential" if entry.dataset else None
    early = [
        Sighted(None, entry.sightings[s : s + _SIGHTINGS_PER_ENTRY], dataset, continues=s > 0)
        for s in starts
    ]
    rest = entry.sightings[last:]
    return [*early, msgspec.structs.replace(entry, sightings=rest, continues=True)]
