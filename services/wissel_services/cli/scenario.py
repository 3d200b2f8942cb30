"""The options that `plan`, `simulate`, `up` and `serve timetable` share."""

import dataclasses
import datetime as dt
import hashlib
import time
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from wissel.clock import format_clock
from wissel.dmpc.method import Method
from wissel.errors import InputError
from wissel.network.legs import Legs
from wissel.network.rules import Rules
from wissel.network.types import LAST_S, Network
from wissel.operation.settings import Settings
from wissel.simulation.scenario import random_delays
from wissel_services.cli.options import (
    PATH,
    Decorator,
    FeedSource,
    at_option,
    bundle,
    feed_options,
    horizon_option,
    method_options,
    option,
    rules_options,
)
from wissel_services.cli.terminal import note, waiting
from wissel_services.situation import Situation, read_inputs


@dataclasses.dataclass(frozen=True)
class Scenario:
    """The options as given. `load` reads the files."""

    source: FeedSource
    at: int | None
    delays: Path | None
    seed: int | None
    horizon: int
    method: Method
    rules: Rules

    def load(self, *, quiet: bool = False, **more_settings: Any) -> Situation:
        """`quiet` leaves out the notes for a person."""
        tell = (lambda text: None) if quiet else note
        settings = Settings(
            method=self.method,
            rules=self.rules,
            horizon_s=self.horizon * 60,
            # The paper's trains keep the timetable's orders until control starts.
            uncontrolled="first_come" if self.seed is None else "timetable",
            **more_settings,
        )
        if self.at is not None and self.at + settings.horizon_s > LAST_S:
            raise InputError(
                f"--at and --horizon must end by {format_clock(LAST_S, seconds=False)}; "
                "for a later time, give the next day as --date"
            )
        with waiting("Reading the feed", shown=not quiet):
            feed = self.source.load()
            legs = Legs(feed.network, self.rules)
        tell(feed.date_note)
        if feed.warnings:
            count = len(feed.warnings)
            tell(f"Warnings about the input: {count}. `wissel inspect` lists them.")
        loaded = time.time()
        at = _time_of_day(feed.network, loaded) if self.at is None else self.at
        inputs = read_inputs(self.delays, legs, at, tell) if self.delays else []
        if self.seed is not None:
            inputs += random_delays(legs, at, self.seed)
        return Situation(
            legs=legs,
            at=at,
            at_given=self.at is not None,
            loaded=loaded,
            settings=settings,
            inputs=tuple(inputs),
            fingerprint=self._fingerprint(settings),
            network_on=self._network_on,
        )

    def _network_on(self, date: dt.date) -> Network:
        return dataclasses.replace(self.source, date=date).load().network

    def _fingerprint(self, settings: Settings) -> str:
        """Of the files' contents, not their paths, which may differ between machines."""
        source, digest = self.source, hashlib.sha256()
        for given in (source.feed, source.sections, source.areas, self.delays):
            if not isinstance(given, Path):
                digest.update(repr(given).encode())
                continue
            for path in sorted(given.rglob("*.txt")) if given.is_dir() else [given]:
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        digest.update(repr((source.date, self.at, self.seed, settings)).encode())
        return digest.hexdigest()[:32]


def _time_of_day(network: Network, now: float) -> int:
    """The present time of day, on the network's day."""
    today = dt.datetime.fromtimestamp(now, ZoneInfo(network.timezone))
    moment = dt.datetime.combine(network.date, today.timetz())
    return int(moment.timestamp()) - network.origin


def scenario_options(at_help: str, *, at_required: bool) -> Decorator:
    return bundle(
        "scenario",
        Scenario,
        feed_options,
        at_option(at_help, required=at_required),
        option("--delays", type=PATH, help="Disturbances: a CSV table or GTFS-Realtime."),
        option(
            "--random-delays",
            "seed",
            type=int,
            metavar="SEED",
            help="The paper's delays, in the hour before --at.",
        ),
        horizon_option,
        method_options,
        rules_options,
    )
