"""What must hold after a run with faults, judged from its record and from what was announced."""

import hashlib
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable

from benchmarks.live_client import Client, Message
from benchmarks.live_system import WISSEL
from wissel.arrays import Ints
from wissel.bus import streams
from wissel.bus.messages import Edition, Planned
from wissel.errors import InvalidPlanError
from wissel.formats.codec import decode
from wissel.operation.inputs import Decided, Disturbed, Undone
from wissel.operation.journal import Accepted, Closed, DayChanged, Opened
from wissel.operation.railway import Railway
from wissel.recording import Recording


class Witness:
    """Notes every plan that it sees for each step: announced, stored or recorded.

    The controllers' plan is what is stored. What is announced may also hold trains for room, and
    the record has both.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._plans: dict[tuple[int, str], set[bytes]] = defaultdict(set)
        client.listen(client.bus.subjects.bulletin, self._hear)

    def steps_with_two_plans(self, recording: Recording) -> int:
        stored = self._client.run(self._stored())
        recorded = [entry for entry in recording.entries() if isinstance(entry, Closed)]
        twice = set()
        for steps in (stored, recorded):
            for one in steps:
                self._note(one.step, "stored", one.outcome.plan.times)
            twice |= {step for step, n in Counter(one.step for one in steps).items() if n > 1}
        for closed in recorded:
            times = closed.outcome.plan.times if closed.held is None else closed.held
            self._note(closed.step, "announced", times)
        return len(twice | {step for (step, _), plans in self._plans.items() if len(plans) > 1})

    async def _stored(self) -> list[Planned]:
        bus = self._client.bus
        messages = streams.read(bus, bus.subjects.plans_stream, bus.subjects.plans)
        return [decode(message, Planned) async for _, message in messages]

    def _hear(self, data: bytes, subject: str) -> None:
        bulletin = decode(data, Edition).bulletin
        self._note(bulletin.step, "announced", bulletin.plan.times)

    def _note(self, step: int, form: str, times: Ints) -> None:
        self._plans[step, form].add(hashlib.sha256(times.tobytes()).digest())


def not_recorded_once(recording: Recording, accepted: Iterable[Message]) -> int:
    """Accepted disturbances that the record lacks, or has twice."""
    revisions = Counter(
        (entry.input.disturbance.id, entry.input.disturbance.revision)
        for entry in recording.entries()
        if isinstance(entry, Accepted) and isinstance(entry.input, Disturbed)
    )
    return sum(revisions[reply["id"], reply["revision"]] != 1 for reply in accepted)


def verdicts_not_recorded(recording: Recording, accepted: Iterable[Message]) -> int:
    """Accepted verdicts that weren't the record's last word on their id when they were answered."""
    words: dict[str, list[tuple[int, str]]] = defaultdict(list)
    inputs = (entry.input for entry in recording.entries() if isinstance(entry, Accepted))
    for count, one in enumerate(inputs, start=1):
        if isinstance(one, Decided):
            words[one.decision.id].append((count, one.decision.verdict))
        elif isinstance(one, Undone):
            words[one.id].append((count, "undo"))

    def last_word(reply: Message) -> str:
        said = [word for count, word in words[reply["id"]] if count <= reply["inputs"]]
        return said[-1] if said else ""

    return sum(last_word(reply) != reply["verdict"] for reply in accepted)


def invalid_plans(recording: Recording) -> int:
    """State each step's problem again, without a restart, and check the recorded plan on it."""
    started = recording.started
    railway = Railway(recording.network(started.network), started.settings, recording.first_state())
    invalid, task = 0, None
    for entry in recording.entries():
        if isinstance(entry, Accepted):
            railway.apply(entry.input)
        elif isinstance(entry, DayChanged):
            railway.change_day(recording.network(entry.network), entry.now)
        elif isinstance(entry, Opened):
            invalid += task is not None  # the step before failed, and has no plan at all
            task = railway.prepare(railway.open(entry.now))
        elif isinstance(entry, Closed) and task:
            try:
                railway.adopt(task, entry.outcome)
            except InvalidPlanError:
                invalid += 1
            task = None
    return invalid


def wissel_says(*arguments: object) -> tuple[bool, str]:
    """Whether a command succeeds, and what it prints."""
    result = subprocess.run([*WISSEL, *map(str, arguments)], capture_output=True, text=True)
    return result.returncode == 0, result.stdout.strip() or result.stderr.strip()
