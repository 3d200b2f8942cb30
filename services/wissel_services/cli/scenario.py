"""The options that `plan`, `simulate`, `up` and `serve timetable` share."""

from typing import Any

import click

from wissel.api.situation import Scenario, Situation
from wissel.formats.feed_source import FeedSource, LoadedFeed
from wissel_services.cli.options import (
    PATH,
    Decorator,
    at_option,
    bundle,
    feed_options,
    horizon_option,
    method_options,
    option,
    rules_options,
)
from wissel_services.cli.terminal import note, waiting


def read_feed(source: FeedSource) -> LoadedFeed:
    """Read the feed, and tell the user the day, the gravest warnings and what is assumed."""
    with waiting("Reading the feed"):
        feed = source.load()
    note(feed.date_note)
    for warning in feed.alerts:
        note(warning)
    if others := len(feed.warnings) - len(feed.alerts):
        note(f"Warnings about the input: {others}. `wissel inspect` lists them.")
    for text in feed.notes:
        note(text)
    return feed


def read_situation(scenario: Scenario, **settings: Any) -> Situation:
    """Read the feed and the delays, with notes for the user. The keywords go to Settings."""
    return scenario.on(read_feed(scenario.source), note, **settings)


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
        option(
            "--least-gain",
            type=click.IntRange(0, 86_400),
            default=Scenario.least_gain,
            metavar="SECONDS",
            help="A change must save this much delay, and three times as much to be taken back.",
        ),
        rules_options,
    )
