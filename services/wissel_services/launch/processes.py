"""Child processes that end with their parent, and are restarted when they die before it."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final

from wissel.errors import InputError, ServiceError

_STOP_S: Final = 8.0
_STEADY_S: Final = 3.0
_MAX_PAUSE_S: Final = 4.0
_PR_SET_PDEATHSIG: Final = 1
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def die_with_parent() -> None:
    """Call in a new child: Linux then kills it when its parent dies, even by SIGKILL."""
    if _LIBC:
        _LIBC.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@dataclass
class Child:
    """A process that can be started again. Children with a lower `stage` are stopped first."""

    name: str
    arguments: Sequence[str]
    stage: int
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    process: "subprocess.Popen[bytes] | None" = None
    started: float = 0.0
    pause: float = 0.0

    def start(self) -> None:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("WISSEL_")}
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            self.arguments,
            env=inherited | dict(self.environment),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            # Its own group, so that Ctrl-C reaches only the parent, which keeps the order.
            process_group=0,
            preexec_fn=die_with_parent,
        )

    @property
    def status(self) -> int | None:
        return self.process.poll() if self.process else None


class Children:
    """A context that stops every child when it ends. Use it from the main thread."""

    def __init__(self) -> None:
        self._children: list[Child] = []

    def __enter__(self) -> "Children":
        return self

    def __exit__(self, *error: object) -> None:
        for stage in sorted({child.stage for child in self._children}):
            _stop([c.process for c in self._children if c.stage == stage and c.process])

    def start(self, child: Child) -> Child:
        self._children.append(child)
        child.start()
        return child

    def stop(self, name: str) -> None:
        """Stop the children of this name. `restart_dead` starts them again."""
        _stop([child.process for child in self._children if child.name == name and child.process])

    def check(self) -> None:
        """Raise ServiceError if any child has ended."""
        for child in self._children:
            if child.status is not None:
                raise ServiceError(f"the {child.name} stopped with status {child.status}")

    def check_settings(self) -> None:
        """Raise InputError if a child refused its settings (status 2): a restart wouldn't help."""
        for child in self._children:
            if child.status == 2:
                raise InputError(f"the {child.name} can't start with these settings")

    def restart_dead(self) -> list[str]:
        """Restart the children that died, and return their names.

        A child that keeps dying is restarted after ever longer pauses, of up to four seconds.
        """
        restarted = []
        for child in self._children:
            lived = time.monotonic() - child.started
            if child.status is not None and lived >= child.pause:
                restarted.append(f"the {child.name} (status {child.status})")
                quickly = lived < max(_STEADY_S, child.pause + 1)
                child.pause = min(2 * child.pause + 0.5, _MAX_PAUSE_S) if quickly else 0
                child.start()
        return restarted


def _stop(processes: Sequence["subprocess.Popen[bytes]"]) -> None:
    end = time.monotonic() + _STOP_S
    for process in processes:
        process.terminate()
        process.send_signal(signal.SIGCONT)
    for process in processes:
        try:
            process.wait(max(0, end - time.monotonic()))
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            process.kill()
            process.wait()
