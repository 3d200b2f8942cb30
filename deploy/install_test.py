"""Install the wheel, and the last commit by its git URL, and run each as a new user would."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from deploy.probing import CHECKOUT, expect, fetch, full_plan, run
from wissel_services.launch.server import free_port

_READ_ONLY = 'mount --bind -o ro "$0" "$0" && ! test -w "$0" && exec "$@"'


def install(source: object, environment: Path) -> Path:
    run(sys.executable, "-m", "venv", environment)
    run(environment / "bin" / "pip", "install", source)
    return environment


@contextmanager
def wissel_in(environment: Path, *, read_only: bool) -> Iterator[list[str]]:
    """The words that run this installation's command."""
    command = [str(environment / "bin" / "wissel")]
    if not read_only:
        yield command
    elif os.geteuid() == 0:  # Root ignores write bits.
        yield ["unshare", "--mount", "sh", "-c", _READ_ONLY, str(environment), *command]
    else:
        run("chmod", "-R", "a-w", environment)
        try:
            yield command
        finally:
            run("chmod", "-R", "u+w", environment)


def try_out(environment: Path, home: Path, *, read_only: bool) -> None:
    """Run `demo` and `up` with nothing of the checkout or of this shell at hand."""
    home.mkdir(exist_ok=True)
    variables = {"HOME": str(home), "PATH": f"{os.defpath}:/usr/sbin:/sbin"}
    case = f"{environment.name}, {'read-only' if read_only else 'writable'}"
    with wissel_in(environment, read_only=read_only) as wissel:
        plan = json.loads(run(*wissel, "demo", "--json", env=variables, cwd=home))
        expect(plan["delay_min"] < plan["delay_without_control_min"], f"{case}: demo saves delay")
        port = free_port()
        up = [*wissel, "up", "--at=08:00", "--random-delays=1", f"--port={port}"]
        with subprocess.Popen(up, env=variables, cwd=home, stdout=subprocess.DEVNULL) as process:
            try:
                expect(full_plan(port)["advice"], f"{case}: up gives advice")
                expect(fetch(port, "/"), f"{case}: up serves the console")
            finally:
                process.send_signal(signal.SIGINT)
        expect(process.returncode == 0, f"{case}: up ends with 0 on Ctrl-C")


def has_kernel(folder: Path) -> bool:
    return any(folder.rglob("kernel-*/complete"))


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="wissel-install-") as name:
        folder = Path(name)
        print("Installing twice, and compiling twice. This takes a few minutes.", flush=True)
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT)
        wheel = install(next(folder.glob("wissel-*.whl")), folder / "wheel")
        git = install(f"git+{CHECKOUT.as_uri()}", folder / "git")
        home, other_home = folder / "home", folder / "other-home"

        try_out(wheel, home, read_only=True)
        expect(has_kernel(home), "a read-only installation keeps its kernel in the user's cache")
        try_out(wheel, home, read_only=False)
        try_out(git, other_home, read_only=False)
        expect(has_kernel(git) and not has_kernel(other_home), "a writable one keeps its own")
        try_out(git, other_home, read_only=True)


if __name__ == "__main__":
    main()
