"""From the options of a command or a call to what a run starts from."""

import dataclasses
import datetime as dt
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import structs

from wissel.api.fingerprint import fingerprint
from wissel.clock import format_clock, format_timestamp
from wissel.dmpc.method import Method
from wissel.dmpc.steady import USUAL_LEAST_GAIN_S
from wissel.errors import InputError
from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel.formats.inputs import inputs_from_rows, read_inputs
from wissel.network.added import with_trains
from wissel.network.legs import Legs
from wissel.network.rules import Rules
from wissel.network.types import LAST_S, Network
from wissel.operation.inputs import Disturbed, Input, Sighted
from wissel.operation.ledger import Ledger
from wissel.operation.settings import OVERHANG_S, Settings
from wissel.simulation.scenario import random_delays


@dataclass(frozen=True)
class Situation:
    """What a run starts from: a network, a moment, settings and the disturbances."""

    source: FeedSource
    legs: Legs
    at: int
    at_given: bool
    loaded: float
    """The real time that `at` stands for, if it wasn't given."""
    settings: Settings
    inputs: tuple[Input, ...]
    fingerprint: str = ""
    """Only for a live run, which is resumed if its fingerprint is the same."""

    @property
    def network(self) -> Network:
        return self.legs.network

    def network_on(self, date: dt.date) -> Network:
        """Read the same files again, for another service day."""
        return dataclasses.replace(self.source, date=date).load().network


@dataclass(frozen=True)
class Scenario:
    """The options that `plan`, `simulate` and a live run share, before any file is read."""

    source: FeedSource = field(default_factory=FeedSource)
    at: int | None = None
    """Seconds into the service day. None is the present time of day."""
    delays: Path | Sequence[Mapping[str, object]] | None = None
    seed: int | None = None
    """For the paper's random delays."""
    horizon: int = 75
    """In minutes."""
    method: Method = field(default_factory=Method)
    rules: Rules = field(default_factory=Rules)
    least_gain: int = USUAL_LEAST_GAIN_S
    """In seconds. It replaces that of `method`, whose default is that of older runs."""

    def __post_init__(self) -> None:
        horizon_s = self.settings().horizon_s
        if self.at is not None and self.at + horizon_s > LAST_S:
            raise InputError(
                f"--at and --horizon must end by {format_clock(LAST_S, seconds=False)}; "
                "for a later time, give the next day as --date"
            )

    def settings(self, **more: Any) -> Settings:
        """The settings that these options ask for. `more` has further fields of Settings."""
        return Settings(
            method=structs.replace(self.method, least_gain_s=self.least_gain),
            rules=self.rules,
            horizon_s=self.horizon * 60,
            # The paper's trains keep the timetable's orders until control starts.
            uncontrolled="first_come" if self.seed is None else "timetable",
            measures=self.source.measures,
            follows_news=True,
            chooses_tracks=True,
            keeps_instructions=True,
            **more,
        )

    def on(self, feed: LoadedFeed, warn: Callable[[str], None], **more: Any) -> Situation:
        """Read the delays against a loaded feed. `warn` is told what is odd about them."""
        settings, legs, loaded = self.settings(**more), Legs(feed.network, self.rules), time.time()
        at = _time_of_day(feed.network, loaded) if self.at is None else self.at
        if isinstance(self.delays, Path):
            inputs = read_inputs(self.delays, legs, at, warn)
            seen = (s for entry in inputs if isinstance(entry, Sighted) for s in entry.sightings)
            legs = with_trains(legs, (sighting.added for sighting in seen if sighting.added))
        else:
            inputs = inputs_from_rows(self.delays, legs, at, warn) if self.delays else []
        if self.seed is not None:
            inputs += random_delays(legs, at, self.seed)
        if settings.lead_s:
            inputs += _assumed_ends(inputs, legs, warn)
        at_given = self.at is not None
        return Situation(self.source, legs, at, at_given, loaded, settings, tuple(inputs))

    def live(self, warn: Callable[[str], None] = lambda text: None) -> Situation:
        """Read every file, for a live run."""
        situation = self.on(self.source.load(), warn, overhang_s=OVERHANG_S)
        return dataclasses.replace(situation, fingerprint=fingerprint(self, situation.settings))


def _assumed_ends(inputs: Sequence[Input], legs: Legs, warn: Callable[[str], None]) -> list[Input]:
    """A closed loop must end, so a blockage that never gets an end is lifted after an hour."""
    ledger, ends = Ledger(legs), []
    reports = (entry for entry in inputs if isinstance(entry, Disturbed))
    for id_, entry in {entry.disturbance.id: entry for entry in reports}.items():
        given = entry.disturbance
        if given.kind == "blocked" and not given.end:
            ledger.apply(entry)
            end = ledger.effects[id_].at(entry.near).restrictions[0].end
            stamp = format_timestamp(legs.network.origin + end, legs.network.timezone)
            lifted = structs.replace(given, end=stamp, known_at=stamp)
            ends.append(Disturbed(lifted, entry.origin, end))
            warn(
                f"the blockage from {given.from_} to {given.to} has no end, so it is lifted at "
                f"{format_clock(end, seconds=False)}; a row with its id and known_at revises it"
            )
    return list(ends)


def _time_of_day(network: Network, now: float) -> int:
    """The present time of day, on the network's day."""
    today = dt.datetime.fromtimestamp(now, ZoneInfo(network.timezone))
    moment = dt.datetime.combine(network.date, today.timetz())
    return int(moment.timestamp()) - network.origin
