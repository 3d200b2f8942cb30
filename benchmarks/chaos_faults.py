"""The faults, and the disturbances that go on meanwhile."""

import random
import signal
import threading
import time
from typing import Any, Final, NamedTuple

from benchmarks.live_client import Client, Message
from benchmarks.live_line import AREAS, STATIONS, train_id
from benchmarks.live_system import Deployment, Process, until
from wissel.bus.subjects import LEASES_STREAM, Subjects
from wissel.clock import format_clock, parse_clock

ROLES: Final = ("timetable", "coordinator", "controller", "recorder", "gateway")
FULL_DISK: Final = "full disk"
_IDS: Final = 8
_DISTURB_EVERY_S: Final = 0.7


class Fault(NamedTuple):
    how: str
    target: str
    seconds: float
    """How long the target stays dead or stopped, or its disk full."""
    choice: int
    """Picks the area, or what the dying cluster node is the leader of."""


def draw_faults(count: int, generator: random.Random, *, cluster: bool) -> list[Fault]:
    """Every kind in turn, shuffled anew each time, so that a short run has no repeats."""
    kinds = [(how, role) for role in ROLES for how in ("SIGKILL", "SIGSTOP")]
    if cluster:
        kinds += [("SIGKILL", "leader")] * 3
    else:
        kinds += [(how, "server") for how in ("SIGKILL", "SIGTERM", "SIGSTOP")]
        kinds += [(FULL_DISK, "server"), (FULL_DISK, "recorder")]
    drawn: list[tuple[str, str]] = []
    while len(drawn) < count:
        generator.shuffle(kinds)
        # The servers come first, since they matter most in a short run.
        drawn += kinds if drawn else sorted(kinds, key=lambda kind: kind[1] in ROLES)[2:]
    return [
        # Some outlast a lease, and some don't.
        Fault(how, target, generator.choice((0.0, 0.5, 1.5, 5.0)), generator.randrange(6))
        for how, target in drawn[:count]
    ]


def inflict(fault: Fault, system: Deployment) -> Process:
    """Return the victim when the fault has ended. A cluster's dead leader stays dead."""
    victim = _victim(fault, system)
    if fault.how == "SIGSTOP":
        victim.freeze()
        time.sleep(fault.seconds + 0.5)
        victim.thaw()
        return victim
    if fault.how == FULL_DISK:
        with victim.disk_full():
            time.sleep(fault.seconds + 1.5)
        if fault.target == "server":
            # As its operator must: it takes nothing more into a stream that it failed to write to.
            victim.end(signal.SIGTERM)
            victim.start()
        return victim
    victim.end(signal.Signals[fault.how])
    if fault.target != "leader":
        time.sleep(fault.seconds)
        victim.start()
    return victim


def _victim(fault: Fault, system: Deployment) -> Process:
    if fault.target == "server":
        return next(iter(system.servers.values()))
    if fault.target == "leader":
        stream = (Subjects().journal_stream, LEASES_STREAM, None)[fault.choice % 3]
        return system.servers[until(lambda: _leader(system, stream))]
    job = fault.target
    if job == "controller":
        job += f"-{AREAS[fault.choice % len(AREAS)]}"
    holders = [service for name, service in system.services.items() if name.startswith(job)]
    return until(lambda: next((one for one in holders if one.state() == "active"), None))


def _leader(system: Deployment, stream: str | None) -> str | None:
    """Of a stream, or else of the cluster."""
    report = next(iter(system.servers.values())).json("/jsz?streams=true")
    group: dict[str, Any] = report.get("meta_cluster", {})
    for account in report.get("account_details", ()):
        for detail in account.get("stream_detail", ()):
            if detail["name"] == stream:
                group = detail["cluster"]
    return group.get("leader")


class Disturber(threading.Thread):
    """Keeps revising a few disturbances just ahead of the clock, and notes each verdict."""

    def __init__(self, client: Client, seed: str) -> None:
        super().__init__(daemon=True)
        self._client, self._generator = client, random.Random(seed)
        self.finish = threading.Event()
        self.verdicts: list[Message] = []
        """Each reply, with the `revision` and the monotonic time at which it was `answered`."""

    def run(self) -> None:
        while not self.finish.wait(self._generator.uniform(0, 2 * _DISTURB_EVERY_S)):
            revision = len(self.verdicts) + 1
            key = f"d{self._generator.randrange(_IDS)}"
            reply = self._client.disturb(id=key, revision=revision, **self._columns())
            self.verdicts.append(reply | {"revision": revision, "answered": time.monotonic()})

    def accepted_after(self, moment: float) -> Message | None:
        """The first that was news to the service after this moment."""
        news = (one for one in self.verdicts if one.get("changed") and one["answered"] > moment)
        return next(news, None)

    def _columns(self) -> Message:
        draw = self._generator
        minute = parse_clock(self._client.heard[-1]["at"]) // 60 + draw.randrange(30, 60)
        kind = draw.choice(["late"] * 4 + ["running", "dwell", "blocked", "speed", "withdrawn"])
        if kind == "withdrawn":
            return {"kind": kind}
        if kind in ("blocked", "speed"):
            first = draw.randrange(len(STATIONS) - 1)
            start, end = (format_clock(60 * (minute + more)) for more in (0, draw.randrange(3, 15)))
            where = {"from": STATIONS[first], "to": STATIONS[first + 1], "start": start, "end": end}
            return {"kind": kind} | where | ({"speed_kmh": "60"} if kind == "speed" else {})
        origin = draw.choice("AE")
        return {
            "kind": kind,
            "train": train_id(draw.choice(["slow", "slow", "fast"]), origin, minute),
            "station": draw.choice([origin, "C"]),
            "delay_min": draw.randrange(1, 20),
        }
