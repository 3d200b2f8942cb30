"""The `wissel_replay` fixture, which pytest finds wherever Wissel is installed."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest


@pytest.fixture
def wissel_replay(request: pytest.FixtureRequest) -> Callable[..., int]:
    """A function that replays a recording, fails the test if a plan differs, and counts the steps.

    A relative path that isn't in the working directory is looked for beside the test's file.
    With `nats=URL` it uses the controllers deployed on that bus.
    """

    def run(path: str | os.PathLike[str], *, nats: str | None = None) -> int:
        from wissel import solvers
        from wissel.recording import read_recording
        from wissel_services.cli.bus_options import address_from_environment
        from wissel_services.replay import replay

        beside = request.path.parent / path
        recording = read_recording(Path(path) if Path(path).exists() else beside)
        address = address_from_environment(nats) if nats else None
        solvers.warm_up()
        # A thread of its own, since an async test's thread has an event loop already.
        with ThreadPoolExecutor(1) as thread:
            steps = thread.submit(replay, recording, address=address).result()
        if steps[-1].trains:
            pytest.fail(f"{path}: {steps[-1].describe()}", pytrace=False)
        return len(steps)

    return run
