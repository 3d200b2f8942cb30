"""Build the image, run each role from it as the Compose file says, and replay through them.

It needs root, buildah and mmdebstrap. The containers share this machine's network, so each gets a
free port on loopback, and the NATS server is the one that comes with Wissel.
"""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Final

import psutil

from deploy.compose_file import read_compose
from deploy.configure import DEPLOY, configure
from deploy.image import Image
from deploy.probing import expect, fetch, full_plan, run, wait_for
from wissel import bundled
from wissel_services.launch.server import free_port, server_binary

READY_S: Final = 3.0
_USER: Final = 10001
_SETTINGS: Final = {
    "WISSEL_FEED": str(bundled.FEED),
    "WISSEL_SECTIONS": str(bundled.SECTIONS),
    "WISSEL_AT": "08:00",
    "WISSEL_RANDOM_DELAYS": "1",
    "WISSEL_SPEED": "10",
}


class Deployment:
    """The Compose file's containers."""

    def __init__(self, image: Image, folder: Path, stack: ExitStack) -> None:
        self.image, self.folder, self._stack = image, folder, stack
        folder.mkdir()
        shutil.copy(DEPLOY / "compose.yaml", folder)
        configure(folder)
        self.containers = read_compose(folder, _SETTINGS)
        self.ports: dict[str, int] = {}
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._bus = f"127.0.0.1:{free_port()}"
        self.record = folder / "record"
        self.record.mkdir()
        data = (image.root / "data").stat()  # A new volume takes its owner from the image.
        os.chown(self.record, data.st_uid, data.st_gid)

    def start_server(self) -> None:
        settings = json.loads((self.folder / "secrets/compose/nats.conf").read_text())
        settings["listen"], settings["jetstream"]["store_dir"] = self._bus, str(self.folder)
        (self.folder / "nats.conf").write_text(json.dumps(settings))
        self._spawn("nats", [server_binary(), "--config", str(self.folder / "nats.conf")])

    def start(self, name: str) -> None:
        self.ports[name] = free_port()
        entry_point = self.image.settings["Entrypoint"]
        self._spawn(name, self.inside(name, *entry_point, *self.containers[name].command))

    def inside(self, name: str, *words: object) -> list[str]:
        """A command with this container's settings and volumes."""
        container = self.containers[name]
        here = {"WISSEL_HOST": "127.0.0.1", "WISSEL_PORT": str(self.ports[name])}
        here["WISSEL_NATS"] = container.environment["WISSEL_NATS"].replace("nats:4222", self._bus)
        mounts = (m if m.startswith("/") else f"{self.folder}/{m}" for m in container.mounts)
        return self.image.command(words, container.environment | here, mounts)

    def replay(self, name: str) -> int:
        """The number of steps of this file in the recorder's volume, if all come out the same."""
        login = {
            "WISSEL_NATS": f"nats://{self._bus}",
            "WISSEL_NATS_USER": "replay",
            "WISSEL_NATS_PASSWORD": (self.folder / "secrets/replay.password").read_text().strip(),
        }
        words = ("wissel", "replay", "--json", f"/data/{name}")
        result = json.loads(run(*self.image.command(words, login, [f"{self.record}:/data:ro"])))
        return int(result["steps"]) if result["same"] else 0

    def wait_until_ready(self, name: str) -> None:
        def is_ready() -> bytes | None:
            if self._processes[name].poll() is not None:
                sys.exit(f"{self.log(name)}FAIL: the {name} stopped")
            return fetch(self.ports[name], "/readyz")

        wait_for(f"the {name}", is_ready)

    def process(self, name: str) -> psutil.Process:
        """The service itself, which runs under several of buildah's processes."""
        outer = psutil.Process(self._processes[name].pid)
        return [outer, *outer.children(recursive=True)][-1]

    def stop(self, name: str) -> int:
        if self._processes[name].poll() is None:
            with suppress(psutil.NoSuchProcess):
                self.process(name).terminate()
        return self._processes[name].wait(30)

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()

    def _spawn(self, name: str, command: list[str]) -> None:
        with (self.folder / f"{name}.log").open("w") as log:
            self._processes[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self._stack.callback(self.stop, name)


def start_controllers(deployment: Deployment, names: list[str]) -> float:
    """Start them one by one, and return the median time until one is ready."""
    seconds = []
    for name in names:
        began = time.monotonic()
        deployment.start(name)
        deployment.wait_until_ready(name)
        seconds.append(time.monotonic() - began)
        used = sum(deployment.process(name).cpu_times()[:2])
        print(f"{name} is ready after {seconds[-1]:.2f} s, with {used:.2f} s of processor time")
    return statistics.median(seconds)


def check_bytecode(image: Image) -> None:
    """Without it a role works all the same, but takes twice as long to start."""
    verbose = image.command(["wissel", "serve", "--help"], {"PYTHONVERBOSE": "1"})
    loaded = subprocess.run(verbose, capture_output=True, text=True).stderr
    files = re.findall(r"# code object from '?([^'\n]+)", loaded)
    sources = [file for file in files if not file.endswith(".pyc")]
    expect(files and not sources, f"of {len(files)} modules, {len(sources)} lack their bytecode")


def check_replays(deployment: Deployment) -> None:
    run(*deployment.inside("recorder", "wissel", "export", "--out=/data/live.wissel"))
    steps = deployment.replay("live.wissel")
    expect(steps, f"the containers' own record replays through their controllers: {steps} steps")
    wissel, outside = (sys.executable, "-m", "wissel_services"), deployment.folder / "outside"
    run(*wissel, "demo", "--data-dir", outside)
    run(*wissel, "export", "--data-dir", outside, "--out", deployment.record / "demo.wissel")
    steps = deployment.replay("demo.wissel")
    expect(steps, f"so does one made outside, with the kernel for this processor: {steps} steps")


def check_deployment(deployment: Deployment) -> float:
    roles = [name for name in deployment.containers if name != "nats"]
    controllers = [name for name in roles if name.startswith("controller")]
    deployment.start_server()
    deployment.start("gateway")
    wait_for("the gateway", lambda: fetch(deployment.ports["gateway"], "/healthz"))
    _, *health_check = deployment.image.settings["Healthcheck"]["Test"]
    early = subprocess.run(deployment.inside("gateway", *health_check), capture_output=True)
    expect(early.returncode == 1, "the health check fails on a gateway that has no plan yet")
    # Nobody else is ready before the timetable service has made the streams.
    for name in ("timetable", "coordinator", "recorder"):
        deployment.start(name)
        deployment.wait_until_ready(name)
    ready_s = start_controllers(deployment, controllers)

    plan = full_plan(deployment.ports["gateway"], after=2)
    before, after = plan["delay_without_control_min"], plan["delay_min"]
    expect(after < before, f"the gateway's plan has {after:.0f} min of delay, not {before:.0f}")
    expect(fetch(deployment.ports["gateway"], "/"), "the gateway serves the console")
    for name in roles:
        run(*deployment.inside(name, *health_check))
    users = {deployment.process(name).uids().effective for name in roles}
    expect(users == {_USER}, f"all {len(roles)} roles pass the health check, as user {_USER}")
    check_replays(deployment)
    expect(not any(map(deployment.stop, roles)), "every role exits with 0 on SIGTERM")
    logs = "".join(map(deployment.log, deployment.containers))
    expect("violation" not in logs.lower(), "no permission was refused")
    return ready_s


def main() -> None:
    if os.geteuid() or not all(map(shutil.which, ("buildah", "mmdebstrap"))):
        sys.exit("This needs root, and Debian's packages buildah and mmdebstrap.")
    with tempfile.TemporaryDirectory(prefix="wissel-image-") as name, ExitStack() as stack:
        print("Building the image. This takes a few minutes.", flush=True)
        image = Image(Path(name))
        run(*image.command(["wissel", "--version"], {}))  # buildah now adds its own files
        files = image.files()
        print(f"Its files take {sum(path.stat().st_size for path in files) / 1e6:.0f} MB.")
        check_bytecode(image)
        ready_s = check_deployment(Deployment(image, Path(name) / "compose", stack))
        expect(image.files() == files, "nothing was written outside /tmp and the volumes")
        expect(ready_s <= READY_S, f"a controller is ready in {ready_s:.2f} s, at most {READY_S:g}")


if __name__ == "__main__":
    main()
