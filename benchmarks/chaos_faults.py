"""The kinds of fault, and inflicting one."""

import random
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final, NamedTuple

from benchmarks.chaos_hosts import Hosts
from benchmarks.live_line import AREAS
from benchmarks.live_system import Deployment, Process, until
from wissel.bus.subjects import LEASES_STREAM, Subjects

ROLES: Final = ("timetable", "coordinator", "controller", "recorder", "gateway")
FULL_DISK: Final = "full disk"
PARTITION: Final = "partition"
SLOW_LINK: Final = "slow link"
_SECONDS: Final = (0.0, 0.5, 1.5, 5.0)
"""Some faults outlast a lease, and some don't."""
_LEAST_S: Final = {"SIGSTOP": 0.5, FULL_DISK: 2.5, PARTITION: 1.5, SLOW_LINK: 2.5}
_SLOW_KBIT_S: Final = (32, 128)


class Fault(NamedTuple):
    how: str
    target: str
    """A role, an `area`, the only `server`, or of a cluster a `leader` or a `minority`."""
    seconds: float
    choice: int
    """Picks the area, what a cluster's node is the leader of, and the like."""

    @property
    def must_be_outlived(self) -> bool:
        """Whether it lasts until a plan has been made in spite of it, which must be possible."""
        is_long = self.seconds >= max(_SECONDS)
        return self.how == PARTITION and self.target in ("area", "minority") and is_long


def draw_faults(count: int, generator: random.Random, *, cluster: bool, hosts: bool) -> list[Fault]:
    """Every kind in turn, shuffled anew each time, so that a short run has no repeats.

    Without `hosts`, there are only those that a signal makes.
    """
    kinds = [(how, role) for role in ROLES for how in ("SIGKILL", "SIGSTOP")]
    if cluster:
        kinds += [("SIGKILL", "leader")] * 3
    else:
        kinds += [(how, "server") for how in ("SIGKILL", "SIGTERM", "SIGSTOP")]
    if hosts:
        server = "leader" if cluster else "server"
        kinds += [(FULL_DISK, server), (FULL_DISK, "recorder"), ("SIGTERM", "timetable")]
        kinds += [(PARTITION, "area"), (PARTITION, "timetable")]
        kinds += [(PARTITION, "minority")] * 3 if cluster else [(PARTITION, "area")]
        kinds += [(SLOW_LINK, target) for target in (server, "timetable", "controller")]
    drawn: list[tuple[str, str]] = []
    while len(drawn) < count:
        generator.shuffle(kinds)
        # The servers come first, since they matter most in a short run.
        drawn += kinds if drawn else sorted(kinds, key=lambda kind: kind[1] in ROLES)[2:]
    return [
        Fault(
            how, target, _LEAST_S.get(how, 0) + generator.choice(_SECONDS), generator.randrange(6)
        )
        for how, target in drawn[:count]
    ]


@contextmanager
def inflicted(fault: Fault, system: Deployment, hosts: Hosts | None) -> Iterator[None]:
    """The fault is there meanwhile. What it ended is then started, but for a cluster's leader."""
    victims = _victims(fault, system)
    victim = victims[0]
    if fault.how == "SIGSTOP":
        victim.freeze()
        yield
        victim.thaw()
    elif fault.how.startswith("SIG"):
        victim.end(signal.Signals[fault.how])
        yield
        if fault.target != "leader":
            victim.start()
    elif hosts is None:
        raise ValueError(f"a {fault.how} needs hosts")
    elif fault.how == PARTITION:
        with hosts.cut_off([one.host for one in victims]):
            yield
    elif fault.how == SLOW_LINK:
        with hosts.slowed(victim.host, _SLOW_KBIT_S[fault.choice // 3]):
            yield
    else:
        with hosts.filled(system.folder / victim.host.name):
            yield
        if fault.target != "recorder":
            # As its operator must: it takes nothing more into a stream that it failed to write to.
            victim.end(signal.SIGTERM)
            victim.start()


def _victims(fault: Fault, system: Deployment) -> list[Process]:
    controller = f"controller-{AREAS[fault.choice % len(AREAS)]}"
    if fault.target == "server":
        return list(system.servers.values())
    if fault.target == "area":
        return _doing(controller, system)
    if fault.target in ("leader", "minority"):
        stream = (Subjects().journal_stream, LEASES_STREAM, None)[fault.choice % 3]
        leader = system.servers[until(lambda: _leader(system, stream))]
        # Half the minorities have the active services, which their standbys must then replace.
        jobs = (
            ("timetable", "coordinator") if fault.target == "minority" and fault.choice > 2 else ()
        )
        return [leader, *(_active(job, system) for job in jobs)]
    return [_active(controller if fault.target == "controller" else fault.target, system)]


def _doing(job: str, system: Deployment) -> list[Process]:
    return [service for name, service in system.services.items() if name.startswith(job)]


def _active(job: str, system: Deployment) -> Process:
    return until(
        lambda: next((one for one in _doing(job, system) if one.state() == "active"), None)
    )


def _leader(system: Deployment, stream: str | None) -> str | None:
    """Of a stream, or else of the cluster."""
    report = next(iter(system.servers.values())).json("/jsz?streams=true")
    group: dict[str, Any] = report.get("meta_cluster", {})
    for account in report.get("account_details", ()):
        for detail in account.get("stream_detail", ()):
            if detail["name"] == stream:
                group = detail["cluster"]
    return group.get("leader")
