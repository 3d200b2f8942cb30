"""What commands print: results on standard output, all else on standard error."""

import json
import re
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NoReturn

import click
from tqdm import tqdm

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _harmless(text: str) -> str:
    """Escape control characters, so that a name in a user's file can't steer the terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    click.echo(_harmless(text))


def note(text: str) -> None:
    tqdm.write(_harmless(text), file=sys.stderr)


def emit_json(result: Mapping[str, object]) -> None:
    click.echo(json.dumps(result, allow_nan=False))


def progress(
    description: str, total: int | None = None, *, unit: str = "step", initial: int = 0
) -> "tqdm[NoReturn]":
    """A progress bar that appears after a second. In a log it prints only now and then."""
    return tqdm(
        desc=description,
        total=total,
        unit=unit,
        initial=initial,
        file=sys.stderr,
        leave=False,
        delay=1,
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )


@contextmanager
def waiting(description: str, *, shown: bool = True) -> Iterator[None]:
    """Show the seconds that pass, for work that can't tell how far it has come."""
    if not shown:
        yield
        return
    finished = threading.Event()

    def tick() -> None:
        with progress(description) as bar:
            bar.bar_format = "{desc}: {elapsed}"
            while not finished.wait(0.5):
                bar.update()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        finished.set()
        ticker.join()


def compile_kernel() -> None:
    """Load the compiled search, saying so if it must be compiled first."""
    from wissel import solvers

    if solvers.is_compiled():
        solvers.warm_up()
        return
    note("Compiling the search. This happens once, and takes up to a minute.")
    with waiting("Compiling"):
        solvers.warm_up()
