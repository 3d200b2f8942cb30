"""The `wissel` command as a process, also run as `python -m wissel_services`."""

import gc
import os
import sys


def run() -> None:
    # Wissel does no linear algebra, but loading numpy would start a spinning thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and feeds make millions of objects that stay; by default each 700 start a collection.
    gc.set_threshold(50_000)
    # structlog imports rich wherever it is installed, for coloured logs that Wissel doesn't write.
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]
    from wissel_services.cli.main import main

    try:
        main(prog_name="wissel")
    finally:
        gc.freeze()  # Or Python looks through a whole timetable for garbage on its way out.


if __name__ == "__main__":
    run()
