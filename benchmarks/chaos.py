"""Seeded faults during live disturbances, on one NATS server and on a cluster of three at once."""

import random
import shutil
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Final

import click

from benchmarks.chaos_checks import Witness, invalid_plans, not_recorded_once, replay_verdict
from benchmarks.chaos_faults import Disturber, Fault, draw_faults, inflict
from benchmarks.live_client import Client
from benchmarks.live_line import AREAS, write_line
from benchmarks.live_system import Deployment, until
from benchmarks.table import Figure, report
from wissel import solvers
from wissel.recording import write_recording
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt

RECOVERY_S: Final = 10
CLUSTER_RECOVERY_S: Final = 15
# A run of a few minutes crosses midnight.
_CLOCK: Final = ("--date=2024-05-14", "--at=23:00", "--speed=20")


class Trial:
    """One system and its faults. The cluster has standbys; the single server has none."""

    def __init__(self, name: str, system: Deployment, client: Client, seed: int) -> None:
        self._name, self._system, self._client = name, system, client
        self._generator = random.Random(f"{seed} {name}")
        self._witness = Witness(client)
        self._disturber = Disturber(client, f"{seed} {name} disturbances")
        self._recoveries: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._crashes = 0

    def run(self, count: int) -> list[Figure]:
        cluster = len(self._system.servers) > 1
        self._deploy(standbys=cluster)
        self._disturber.start()
        for number, fault in enumerate(draw_faults(count, self._generator, cluster=cluster), 1):
            seconds = self._endure(fault)
            self._recoveries[fault.target, fault.how].append(seconds)
            text = f"{time.strftime('%X')} {self._name} {number}/{count}: {fault}, {seconds:.1f} s"
            print(text, file=sys.stderr)
        self._disturber.finish.set()
        self._disturber.join()
        self._client.plan_with([one for one in self._disturber.verdicts if one["accepted"]][-1])
        return [*self._recovery_figures(), *self._record_figures()]

    def _deploy(self, *, standbys: bool) -> None:
        system = self._system
        options = (write_line(system.folder / "feed"), f"--areas={len(AREAS)}", *_CLOCK)
        system.serve_all(AREAS, *options)
        system.serve("gateway")
        if standbys:
            system.serve("timetable-spare", "--replicas=3", *options)
            system.serve("coordinator-spare")
            system.serve(f"controller-{AREAS[0]}-spare", f"--area={AREAS[0]}")
        until(system.is_ready)
        self._client.plan(lambda plan: not plan["areas_missing"])

    def _endure(self, fault: Fault) -> float:
        """The seconds from the fault's end to a full plan with a disturbance accepted since."""
        system = self._system
        victim = inflict(fault, system)
        ended = time.monotonic()
        plan = self._client.plan_with(until(lambda: self._disturber.accepted_after(ended)))
        recovered = float(plan["heard"])
        if fault.target == "gateway":
            until(lambda: victim.json("/api/v1/plan").get("step", 0) >= plan["step"])
            recovered = time.monotonic()
        if fault.target == "leader":
            victim.start()
            until(lambda: victim.get("/healthz")[0] == 200)
        for service in system.services.values():
            if service.popen.poll() is not None:
                self._crashes += 1
                service.start()
        until(system.is_ready)
        return recovered - ended

    def _recovery_figures(self) -> list[Figure]:
        figures = []
        for (target, how), seconds in sorted(self._recoveries.items()):
            most = CLUSTER_RECOVERY_S if target == "leader" else RECOVERY_S
            what = f"{self._name}: {len(seconds)} x {how} of the {target}"
            value = f"median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s"
            figures.append(Figure(what, value, f"{most} s", max(seconds) <= most))
        return figures

    def _record_figures(self) -> list[Figure]:
        system, verdicts = self._system, self._disturber.verdicts
        # The timetable services stop first, so that the recorder can have the last word.
        for name in sorted(system.services, key=lambda name: not name.startswith("timetable")):
            self._crashes += system.services[name].end(signal.SIGTERM) != 0
        with open_database(system.folder) as database:
            runs, (recording, _, cut) = database.runs(), excerpt(database, database.choose(None))
        write_recording(recording, file := system.folder / "run.wissel")
        accepted, steps = [one for one in verdicts if one["accepted"]], recording.count_steps()
        counts = {
            f"of {len(accepted)} accepted disturbances, lost or doubled": (
                not_recorded_once(recording, accepted)
            ),
            "valid disturbances refused": len(verdicts) - len(accepted),
            f"of {steps} steps, without a valid plan": invalid_plans(recording),
            "steps with two plans": self._witness.steps_with_two_plans(recording),
            "breaks in the run or its record": len(runs) - 1 + bool(cut),
            "services that ended by themselves, or badly on SIGTERM": self._crashes,
        }
        same, verdict = replay_verdict(file)
        return [
            *(Figure(f"{self._name}: {what}", str(n), "0", n == 0) for what, n in counts.items()),
            Figure(f"{self._name}: replay", verdict, "the same", same),
        ]


def trial(folder: Path, servers: int, faults: int, seed: int) -> list[Figure]:
    name = "cluster" if servers > 1 else "one server"
    with Deployment(folder / f"servers-{servers}", servers) as system, Client(system.url) as client:
        return Trial(name, system, client, seed).run(faults)


@click.command(help=__doc__)
@click.option("--faults", default=200, help="Shared between the two systems.")
@click.option("--seed", default=1)
def main(faults: int, seed: int) -> None:
    solvers.warm_up()
    folder, began = Path(tempfile.mkdtemp(prefix="wissel-chaos-")), time.monotonic()
    print(f"Logs and records are in {folder}, which stays if anything fails.", file=sys.stderr)
    shares = {1: faults - faults // 2, 3: faults // 2}
    with ThreadPoolExecutor() as threads:
        trials = [threads.submit(trial, folder, *share, seed) for share in shares.items()]
        figures = [figure for one in trials for figure in one.result()]
    print(f"{faults} faults with seed {seed} in {time.monotonic() - began:.0f} s.")
    print(
        "Times run from a fault's end to a plan of all areas with a disturbance accepted since.\n"
    )
    report(figures)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
