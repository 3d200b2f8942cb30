"""Wissel deployed by hand: each service and server a process that can be hurt."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from prometheus_client.parser import text_string_to_metric_families

from wissel_services.launch.processes import die_with_parent
from wissel_services.launch.server import LOOPBACK, free_port, memory_limit, server_binary

T = TypeVar("T")

WISSEL = (sys.executable, "-m", "wissel_services")
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(condition: Callable[[], T | None], seconds: float = 90) -> T:
    """The condition's first true value. A connection that fails counts as false."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        with suppress(OSError):
            if value := condition():
                return value
        time.sleep(0.05)
    raise TimeoutError(f"still not true after {seconds} s")


class Host(NamedTuple):
    """Where a process runs. By default, on this machine's loopback."""

    name: str = ""
    address: str = LOOPBACK
    enter: tuple[str, ...] = ()
    """The words that run a command there."""


class Process:
    """A service or a server, with its log in a file and its HTTP on `port`."""

    def __init__(
        self,
        command: Sequence[str],
        log: Path,
        host: Host,
        port: int,
        environment: Mapping[str, str],
    ) -> None:
        self.host = host
        self._command, self.log, self.port, self._environment = command, log, port, environment
        self.start()

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                [*self.host.enter, *self._command],
                env=os.environ | dict(self._environment),
                stdout=log,
                stderr=log,
                preexec_fn=die_with_parent,
            )

    def end(self, how: signal.Signals = signal.SIGKILL) -> int:
        self.popen.send_signal(how)
        return self.popen.wait(60)

    def freeze(self) -> None:
        self.popen.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.popen.send_signal(signal.SIGCONT)

    def get(self, path: str) -> tuple[int, str]:
        """The status and the body; 0 and nothing if there is no answer."""
        try:
            url = f"http://{self.host.address}:{self.port}{path}"
            with DIRECT.open(url, timeout=2) as response:
                return response.status, response.read().decode(errors="replace")
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def json(self, path: str) -> dict[str, Any]:
        return dict(json.loads(self.get(path)[1] or "{}"))

    def state(self) -> str:
        return str(self.json("/readyz").get("state", "down"))

    def metric(self, name: str, **labels: str) -> float:
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return sum(
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )


class Deployment:
    """A context with one NATS server or a cluster, to which services are added.

    `host_for` gives each process its host, by name. Without it, all are on loopback.
    """

    def __init__(
        self, folder: Path, servers: int = 1, host_for: Callable[[str], Host] = Host
    ) -> None:
        self.folder, self._host_for = folder, host_for
        folder.mkdir(parents=True, exist_ok=True)
        self.record_folder = folder
        self.services: dict[str, Process] = {}
        self._taken: set[int] = set()
        hosts = [host_for(f"nats-{index}") for index in range(servers)]
        places = [(host, self._port(), self._port()) for host in hosts]
        self.url = ",".join(f"nats://{host.address}:{port}" for host, port, _ in places)
        routes = [f"nats://{host.address}:{port}" for host, _, port in places]
        self.servers = {place[0].name: self._server(*place, routes) for place in places}

    def __enter__(self) -> Self:
        until(lambda: all(server.get("/healthz")[0] == 200 for server in self.servers.values()))
        return self

    def __exit__(self, *error: object) -> None:
        for process in (*self.services.values(), *self.servers.values()):
            process.end()

    def serve(
        self, name: str, *arguments: object, environment: Mapping[str, str] | None = None
    ) -> Process:
        """`name` is a role, with anything after a hyphen to tell it from others."""
        port, role = self._port(), name.partition("-")[0]
        command = [*WISSEL, "serve", role, f"--nats={self.url}", f"--port={port}"]
        host, log = self._host_for(name), self.folder / f"{name}.log"
        command += [f"--host={host.address}", f"--data-dir={self.record_folder}"]
        command += map(str, arguments)
        self.services[name] = Process(command, log, host, port, environment or {})
        return self.services[name]

    def serve_all(self, areas: Sequence[str], *timetable_arguments: object) -> None:
        """One of each role but the gateway, the timetable service last."""
        self.serve("recorder")
        for area in areas:
            self.serve(f"controller-{area}", f"--area={area}")
        self.serve("coordinator")
        self.serve("timetable", f"--replicas={len(self.servers)}", *timetable_arguments)

    def is_ready(self) -> bool:
        return all(service.get("/readyz")[0] == 200 for service in self.services.values())

    def _server(self, host: Host, port: int, route_port: int, routes: Sequence[str]) -> Process:
        name, monitor = host.name, self._port()
        store = {"store_dir": str(self.folder / name), "sync_interval": "always"}
        settings: dict[str, object] = {
            "server_name": name,
            "listen": f"{host.address}:{port}",
            "http": f"{host.address}:{monitor}",
            "jetstream": store | {"max_file_store": 2**32},
        }
        if len(routes) > 1:
            listen = f"{host.address}:{route_port}"
            settings["cluster"] = {"name": "wissel", "listen": listen, "routes": routes}
        config = self.folder / f"{name}.conf"
        config.write_text(json.dumps(settings, indent=1))
        return Process(
            [server_binary(), "-c", str(config)],
            config.with_suffix(".log"),
            host,
            monitor,
            memory_limit(),
        )

    def _port(self) -> int:
        while (port := free_port()) in self._taken:
            pass
        self._taken.add(port)
        return port
