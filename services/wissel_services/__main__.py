"""The `wissel` command as a process, also run as `python -m wissel_services`."""

import gc
import os
import signal
import sys


def _abort(number: int, frame: object) -> None:
    """Ctrl-C during the imports. An exception there could be swallowed, or turned into another."""
    os.write(2, b"\nAborted!\n")
    os._exit(1)


def run() -> None:
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:  # A background job ignores Ctrl-C.
        signal.signal(signal.SIGINT, _abort)
    # Wissel does no linear algebra, but loading numpy would start a spinning thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and feeds make millions of objects that stay; by default each 700 start a collection.
    gc.set_threshold(50_000)
    # structlog imports rich wherever it is installed, for coloured logs that Wissel doesn't write.
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]
    from wissel_services.cli.main import load_command, main

    for name in sys.argv[1:2]:
        load_command(name)
    try:
        signal.signal(signal.SIGINT, usual)
        main(prog_name="wissel")
    except KeyboardInterrupt:
        _abort(signal.SIGINT, None)
    finally:
        gc.freeze()  # Or Python looks through a whole timetable for garbage on its way out.


if __name__ == "__main__":
    run()
