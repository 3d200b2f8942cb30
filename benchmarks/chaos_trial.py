"""One system under faults. `benchmarks.chaos` runs several, each in a sandbox of its own."""

import random
import secrets
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Final

import click
import msgspec
from msgspec import Struct

from benchmarks.chaos_checks import (
    Witness,
    invalid_plans,
    not_recorded_once,
    verdicts_not_recorded,
    wissel_says,
)
from benchmarks.chaos_faults import Fault, draw_faults, inflicted
from benchmarks.chaos_hosts import Hosts
from benchmarks.live_client import Client, Message
from benchmarks.live_line import AREAS, write_line, write_turning_stations
from benchmarks.live_system import Deployment, Host, T, until
from benchmarks.live_users import Dispatcher, Disturber, has_turns
from wissel.recording import write_recording
from wissel_services.recorder.database import open_database
from wissel_services.recorder.excerpt import excerpt

RESULT_FILE: Final = "result.json"
# A run of a few minutes crosses midnight.
_CLOCK: Final = ("--date=2024-05-14", "--at=23:00", "--speed=30")
_DISTURB_EVERY_S: Final = 1.0
_PATIENCE_S: Final = 300
"""A busy machine should give a slow recovery, and not end the run before its record is checked."""
_IN_FLIGHT_S: Final = 0.5
"""A reply that comes this soon after a fault began may have been sent before it."""


def _until(condition: Callable[[], T | None]) -> T:
    return until(condition, _PATIENCE_S)


class Result(Struct):
    recoveries: list[tuple[Fault, float]] = []
    """Each fault, and the seconds from its end to a plan of all areas with news since."""
    outlived: list[tuple[Fault, float]] = []
    """The seconds from a lasting partition's start to a plan with news since."""
    totals: dict[str, int] = {}
    """How much went on."""
    flaws: dict[str, int] = {}
    """Each must be 0."""


class Trial:
    """One system and its faults. A cluster has standbys; a single server has none."""

    def __init__(self, system: Deployment, hosts: Hosts | None, client: Client, seed: str) -> None:
        self._system, self._hosts, self._client = system, hosts, client
        self._generator = random.Random(seed)
        self._witness = Witness(client)
        self._disturber = Disturber(client, f"{seed} disturbances", _DISTURB_EVERY_S)
        self._dispatcher = Dispatcher(client, f"{seed} blockages")
        self._result = Result()
        self._crashes = self._during_turns = 0

    def run(self, count: int, minutes: float) -> Result:
        """No fault begins after `minutes`. TimeoutError if the system doesn't get over one."""
        end = time.monotonic() + 60 * minutes
        cluster = len(self._system.servers) > 1
        self._deploy(standbys=cluster)
        self._disturber.start()
        self._dispatcher.start()
        faults = draw_faults(count, self._generator, cluster=cluster, hosts=bool(self._hosts))
        for number, fault in enumerate(faults, start=1):
            if time.monotonic() > end:
                break
            self._tell(f"{number}/{count}: {fault}")
            self._during_turns += has_turns(self._client.heard[-1])
            self._result.recoveries.append((fault, seconds := self._endure(fault)))
            self._tell(f"{number}/{count}: over after {seconds:.1f} s")
        self._dispatcher.finish()
        self._plan_with_news(time.monotonic())
        self._disturber.finish()
        self._client.plan_with([one for one in self._disturber.disturbances if one["accepted"]][-1])
        self._check_record()
        return self._result

    def _tell(self, text: str) -> None:
        print(time.strftime("%X"), self._system.folder.name, text, file=sys.stderr)

    def _deploy(self, *, standbys: bool) -> None:
        system = self._system
        stations = write_turning_stations(system.folder / "stations.csv")
        feed = write_line(system.folder / "feed")
        options = (feed, f"--stations={stations}", f"--areas={len(AREAS)}", *_CLOCK)
        system.serve_all(AREAS, *options)
        system.serve("gateway", environment={"WISSEL_TOKEN": secrets.token_hex()})
        if standbys:
            system.serve("timetable-spare", "--replicas=3", *options)
            system.serve("coordinator-spare")
            system.serve(f"controller-{AREAS[0]}-spare", f"--area={AREAS[0]}")
        _until(system.is_ready)
        self._client.plan(lambda plan: not plan["areas_missing"])

    def _endure(self, fault: Fault) -> float:
        """The seconds from the fault's end to a full plan with a disturbance accepted since."""
        system = self._system
        with inflicted(fault, system, self._hosts):
            began = time.monotonic()
            time.sleep(0 if fault[:2] == ("SIGKILL", "leader") else fault.seconds)
            if fault.must_be_outlived:
                plan = self._plan_with_news(began + _IN_FLIGHT_S, whole=fault.target != "area")
                self._result.outlived.append((fault, plan["heard"] - began))
        ended = time.monotonic()
        plan = self._plan_with_news(ended)
        recovered = float(plan["heard"])
        if fault.target == "gateway":
            gateway = system.services["gateway"]
            _until(lambda: gateway.json("/api/v1/plan").get("step", 0) >= plan["step"])
            recovered = time.monotonic()
        for name, process in (system.servers | system.services).items():
            if process.popen.poll() is not None:
                self._crashes += name in system.services
                process.start()
        _until(lambda: all(one.get("/healthz")[0] == 200 for one in system.servers.values()))
        _until(system.is_ready)
        return recovered - ended

    def _plan_with_news(self, since: float, *, whole: bool = True) -> Message:
        """The first plan with a disturbance accepted since then: of all areas, or lacking one."""
        reply = _until(lambda: self._disturber.accepted_after(since))
        if whole:
            return self._client.plan_with(reply)
        return self._client.plan(
            lambda plan: plan["inputs"] >= reply["inputs"] and plan["areas_missing"]
        )

    def _check_record(self) -> None:
        system, verdicts = self._system, self._dispatcher.verdicts
        # The timetable services stop first, so that the recorder can have the last word.
        for name in sorted(system.services, key=lambda name: not name.startswith("timetable")):
            self._crashes += system.services[name].end(signal.SIGTERM) != 0
        with open_database(system.record_folder) as database:
            runs, (recording, _, cut) = database.runs(), excerpt(database, database.choose(None))
        write_recording(recording, file := system.folder / "run.wissel")
        sent = self._disturber.disturbances + self._dispatcher.disturbances
        refused = [reply for reply in sent + verdicts if not reply["accepted"]]
        accepted, done = [one for one in sent if one["accepted"]], self._dispatcher.done
        same, verdict = wissel_says("replay", file)
        for text in (*map(str, refused), verdict):
            self._tell(text)
        self._result.totals = {
            "steps": recording.count_steps(),
            "accepted disturbances": len(accepted),
            "long blockages": done["blockages"],
            "long blockages revised": done["revised"],
            "long blockages withdrawn": done["withdrawn"],
            "measures accepted": done["accept"],
            "measures undone": done["undo"],
            "faults while trains were to turn short": self._during_turns,
        }
        self._result.flaws = {
            "accepted disturbances lost or doubled": not_recorded_once(recording, accepted),
            "accepted verdicts lost": verdicts_not_recorded(
                recording, [one for one in verdicts if one["accepted"]]
            ),
            "valid inputs refused": len(refused),
            "steps without a valid plan": invalid_plans(recording),
            "steps with two plans": self._witness.steps_with_two_plans(recording),
            "breaks in a run or its record": len(runs) - 1 + bool(cut),
            "services that ended by themselves, or badly on SIGTERM": self._crashes,
            "records that don't replay the same": int(not same),
        }


def trial(
    folder: Path,
    servers: int,
    faults: int,
    seed: str,
    minutes: float = 10,
    hosts: Hosts | None = None,
) -> Result:
    """Without `hosts`, everything is on loopback, and only signals make the faults."""
    if hosts:
        for index in range(servers):
            hosts.add_disk(folder / f"nats-{index}")
    with (
        Deployment(folder, servers, hosts.add if hosts else Host) as system,
        Client(system.url, _PATIENCE_S) as client,
    ):
        if hosts:
            system.record_folder = hosts.add_disk(folder / "recorder")
        return Trial(system, hosts, client, seed).run(faults, minutes)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("servers", type=int)
@click.argument("faults", type=int)
@click.argument("seed")
@click.argument("minutes", type=float)
def main(folder: Path, servers: int, faults: int, seed: str, minutes: float) -> None:
    result = trial(folder, servers, faults, seed, minutes, Hosts())
    (folder / RESULT_FILE).write_bytes(msgspec.json.encode(result))


if __name__ == "__main__":
    main()
