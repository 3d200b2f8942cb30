"""Running commands and asking services, for the checks of what is shipped."""

import http.client
import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Final, TypeVar

T = TypeVar("T")

CHECKOUT: Final = Path(__file__).resolve().parents[1]
_PATIENCE_S: Final = 300


def run(*command: object, env: Mapping[str, str] | None = None, cwd: Path | None = None) -> str:
    """A command's standard output. If it fails, so does the check."""
    words = [str(word) for word in command]
    result = subprocess.run(words, env=env, cwd=cwd, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{result.stdout}{result.stderr}FAIL: {words[0]} exited with {result.returncode}")
    return result.stdout


def expect(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAIL: {claim}")
    print(f"pass: {claim}", flush=True)


def fetch(port: int, path: str) -> bytes | None:
    """What a service on loopback answers, if that is 200."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
    with suppress(OSError, http.client.HTTPException), closing(connection):
        connection.request("GET", path)
        response = connection.getresponse()
        if response.status == 200:
            return response.read()
    return None


def wait_for(what: str, condition: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + _PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            sys.exit(f"FAIL: still waiting for {what} after {_PATIENCE_S} s")
        time.sleep(0.05)
    return value


def full_plan(port: int, after: int = 0) -> dict[str, Any]:
    """The gateway's first plan after this step to which every area contributed."""

    def served() -> dict[str, Any] | None:
        plan = json.loads(fetch(port, "/api/v1/plan") or "null")
        return plan if plan and plan["step"] > after and not plan["areas_missing"] else None

    return wait_for("a plan from every area", served)
