"""`wissel study`: the paper's case studies."""

import dataclasses
import signal
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from wissel.clock import format_clock
from wissel.dmpc.method import Method
from wissel.errors import InputError
from wissel.formats.feed_source import FeedSource
from wissel.network.legs import Legs
from wissel.network.rules import Rules
from wissel.network.types import LAST_S, Network
from wissel.simulation.scenario import random_delays
from wissel_services.cli.cores import core_count
from wissel_services.cli.options import (
    at_option,
    feed_options_with,
    json_option,
    option,
    rules_options,
)
from wissel_services.cli.scenario import read_feed
from wissel_services.cli.terminal import compile_kernel, emit_json, note, progress, say, waiting
from wissel_services.study.design import (
    FULL_SIZE,
    LOOP_HORIZONS_MIN,
    PAPERS_PARTS,
    Part,
    Piece,
    Result,
    StudySetup,
    complete,
    schedule,
)
from wissel_services.study.store import Store, open_store

_MOST_SCENARIOS = 100_000
_MOST_MINUTES = 60 * 24 * 365


@click.command("study")
@feed_options_with("unlimited")
@at_option("When control starts, after an hour of delays.", default="11:00")
@option(
    "--out-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default="study",
    help="For results, tables and figures. A study that is in it goes on.",
)
@option(
    "--part",
    "parts",
    type=click.Choice(list(FULL_SIZE)),
    multiple=True,
    help="1: one step. 2: the closed loop. areas: 2 to 16 areas. day: a whole noisy day. "
    "Can be repeated. Default: all but day.",
)
@option(
    "--scenarios",
    type=click.IntRange(1, _MOST_SCENARIOS),
    metavar="N",
    help="Default: 1,000 for part 1, 100 for part 2, 200 for areas and 20 for day.",
)
@option("--jobs", type=click.IntRange(min=1), metavar="N", help="Processes. Default: one a core.")
@option(
    "--budget",
    type=float,
    metavar="MINUTES",
    help="Stop after this long, and report on the scenarios that are complete.",
)
@option("--max-rounds", type=int, default=Method().max_rounds, help="The iteration cap.")
@rules_options
@json_option
def command(
    source: FeedSource,
    at: int,
    out_dir: Path,
    parts: tuple[Part, ...],
    scenarios: int | None,
    jobs: int | None,
    budget: float | None,
    max_rounds: int,
    rules: Rules,
    as_json: bool,
) -> None:
    """Run the paper's case studies, and write their tables and figures."""
    if budget is not None and not 0 <= budget <= _MOST_MINUTES:
        raise InputError(f"--budget must be from 0 to {_MOST_MINUTES:,} minutes")
    deadline = None if budget is None else time.monotonic() + 60 * budget
    setup = StudySetup(at=at, rules=rules, max_rounds=Method(max_rounds=max_rounds).max_rounds)
    sizes = {
        part: scenarios or n for part, n in FULL_SIZE.items() if part in (parts or PAPERS_PARTS)
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with open_store(out_dir) as store:
        # A study that goes on tomorrow keeps the service day that it began with.
        network = _load(dataclasses.replace(source, date=source.date or store.date), setup)
        store.begin(network, setup)
        try:
            _work(store, network, setup, schedule(sizes), jobs or core_count(), deadline)
        except KeyboardInterrupt:
            note(f"Stopped. What was finished is in {out_dir}: the same command goes on from it.")
            raise SystemExit(1) from None
        _report(store, out_dir, sizes, as_json)


def _load(source: FeedSource, setup: StudySetup) -> Network:
    latest = LAST_S - 60 * max(LOOP_HORIZONS_MIN)
    if setup.at > latest:
        raise InputError(f"--at must be {format_clock(latest, seconds=False)} at the latest")
    feed = read_feed(source)
    if not random_delays(Legs(feed.network, setup.rules), setup.at, seed=1):
        raise InputError(
            f"no train leaves in the hour before {format_clock(setup.at, seconds=False)}, "
            "so there is none to delay: give another --at"
        )
    return feed.network


def _work(
    store: Store,
    network: Network,
    setup: StudySetup,
    pieces: Sequence[Piece],
    jobs: int,
    deadline: float | None,
) -> None:
    from wissel_services.study.workers import run_pieces

    left = [piece for piece in pieces if piece not in store.done]
    if not left or (deadline is not None and deadline <= time.monotonic()):
        return
    if finished := len(pieces) - len(left):
        note(f"Going on: {finished:,} of {len(pieces):,} pieces are done.")
    compile_kernel()
    with progress("Studying", len(pieces), unit="piece", initial=finished) as bar:

        def on_done(piece: Piece, results: list[Result]) -> None:
            store.add(piece, results)
            bar.set_postfix_str(f"part {piece.part}, scenario {piece.scenario}", refresh=False)
            bar.update()

        run_pieces(network, setup, left, on_done, jobs=jobs, deadline=deadline)


def _report(store: Store, folder: Path, sizes: Mapping[Part, int], as_json: bool) -> None:
    from wissel_services.study.report import TITLES, table_lines, write_report

    parts = {}
    for part, size in sizes.items():
        scenarios = complete(store.done, part, size)
        with waiting("Drawing"):
            summary = write_report(folder, part, scenarios) if scenarios else []
        parts[part] = {"scenarios": len(scenarios), "scenarios_wanted": size, "summary": summary}
        if not as_json:
            say(f"{TITLES[part]}: {len(scenarios):,} of {size:,} scenarios.")
            say("\n".join([*table_lines(summary), ""]) if summary else "")
        if len(scenarios) < size:
            note(f"The budget ran out in part {part}. The same command goes on from there.")
    if as_json:
        emit_json({"out_dir": str(folder), "parts": parts})
    else:
        say(f"Cost is delay plus the penalties of broken connections. The files are in {folder}.")
