"""Running pieces on several cores, in processes that never outlive the study."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Final

from wissel import solvers
from wissel.errors import ServiceError
from wissel.network.types import Network
from wissel_services.study.design import Piece, Result, StudySetup
from wissel_services.study.trials import Trials

_LOOK_S: Final = 0.2
_trials: Trials
"""Set in each worker process by `_prepare`."""


def run_pieces(
    network: Network,
    setup: StudySetup,
    pieces: Sequence[Piece],
    on_done: Callable[[Piece, list[Result]], None],
    *,
    jobs: int,
    deadline: float | None,
) -> None:
    """Start the pieces in order. At the monotonic `deadline`, those under way are given up."""
    context = multiprocessing.get_context("spawn")
    others = set(context.active_children())
    pool = ProcessPoolExecutor(min(jobs, len(pieces)), context, _prepare, (network, setup))
    try:
        # Workers inherit the mask. So Ctrl-C, which goes to all of them, stops only this process.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            futures = {pool.submit(_run, piece): piece for piece in pieces}
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        finished: SimpleQueue[Future[list[Result]]] = SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        while futures and (deadline is None or time.monotonic() < deadline):
            # A signal doesn't always end a wait, and one piece can take minutes.
            with suppress(Empty):
                future = finished.get(timeout=_LOOK_S)
                on_done(futures.pop(future), future.result())
    except BrokenProcessPool:
        raise ServiceError(
            "a worker died, perhaps for lack of memory. Run the command again to go on, "
            "with fewer --jobs."
        ) from None
    finally:
        for worker in set(context.active_children()) - others:
            worker.kill()
        pool.shutdown()


def _prepare(network: Network, setup: StudySetup) -> None:
    global _trials
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    solvers.warm_up()
    _trials = Trials(network, setup)


def _exit_with_parent() -> None:
    """End this worker when the study's process ends, since a killed study can't stop it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(piece: Piece) -> list[Result]:
    return _trials.run(piece)
