"""A live system on the Dutch feed in the morning peak: latency, a blockage and a burst."""

import asyncio
import math
import random
import statistics
import time
from pathlib import Path
from typing import Final

import click
import numpy as np

from benchmarks.live_client import Client, Message
from benchmarks.live_dutch import dutch_system, late_train
from benchmarks.table import Figure, data_option, report
from wissel.bus import plain
from wissel.clock import format_clock
from wissel.network.directory import Directory
from wissel.network.legs import Legs
from wissel.network.types import Network
from wissel_services.cli.live_options import DEADLINE_S

BURST: Final = 1000
_STANDING: Final = 20
"""Later disturbances revise earlier ones, so that the railway stays about equally late."""
_BLOCKED: Final = ("Utrecht Centraal", "Geldermalsen")


def latency(client: Client, network: Network, count: int, draw: random.Random) -> list[Figure]:
    """One disturbance after another. The clock's own steps come in between, as in service."""
    seconds, steps = [], []
    for number in range(count):
        time.sleep(draw.uniform(0, 0.2))
        now = client.edition().bulletin.now
        late = late_train(network, now, now + 600, draw) or {}
        sent = time.monotonic()
        plan = client.plan_with(client.disturb(id=f"late-{number % _STANDING}", **late))
        seconds.append(plan["heard"] - sent)
        steps.append(plan["seconds"])
    median, p99 = statistics.median(seconds), sorted(seconds)[math.ceil(0.99 * count) - 1]
    return [
        Figure(f"publish to plan, median of {count}", f"{median:.2f} s", "1 s", median <= 1),
        Figure("publish to plan, 99th percentile", f"{p99:.2f} s", "3 s", p99 <= 3),
        Figure("publish to plan, worst", f"{max(seconds):.2f} s"),
        Figure("the step itself, median", f"{statistics.median(steps):.2f} s"),
    ]


def blockage(client: Client, network: Network) -> list[Figure]:
    start = (client.edition().bulletin.now // 60 + 2) * 60
    end, sent = start + 30 * 60, time.monotonic()
    where = dict(zip(("from", "to"), _BLOCKED, strict=True))
    period = {"start": format_clock(start), "end": format_clock(end)}
    reply = client.disturb(kind="blocked", **where, **period)
    plan = client.plan(lambda plan: plan["inputs"] >= reply["inputs"])
    forecast, seconds = client.edition().bulletin.forecast, plan["heard"] - sent
    client.plan_with(client.disturb(kind="withdrawn", id=reply["id"]))

    legs, directory = Legs(network), Directory(network)
    sections = directory.sections_between(*map(directory.station, _BLOCKED))
    entries = (forecast.events % 2 == 0) & np.isin(legs.section[forecast.events // 2], sections)
    due, entering = (
        len(set(legs.train[forecast.events[entries & (start <= times) & (times < end)] // 2]))
        for times in (legs.scheduled[forecast.events], forecast.times)
    )
    in_time = seconds <= DEADLINE_S and not plan["areas_missing"]
    return [
        Figure("blockage: to a plan of all areas", f"{seconds:.2f} s", f"{DEADLINE_S} s", in_time),
        Figure(f"blockage: of {due} trains due, entering", str(entering), "0", due > 0 == entering),
    ]


def burst(client: Client, network: Network, draw: random.Random) -> list[Figure]:
    """All at once, for departures in the next four hours."""
    before = client.edition().bulletin
    messages = [
        {"id": f"burst-{number}"}
        | (late_train(network, before.now, before.now + 14_400, draw) or {})
        for number in range(BURST)
    ]

    async def send() -> list[Message]:
        bus = client.bus
        return await asyncio.gather(
            *(plain.submit(bus, bus.subjects.disturb, m, 120) for m in messages)
        )

    sent = time.monotonic()
    replies = [reply for reply in client.run(send()) if reply["accepted"]]
    stored = time.monotonic() - sent
    plan = client.plan_with(max(replies, key=lambda reply: reply["inputs"]))
    kept = sum(one.id.startswith("burst-") for one in client.inputs().disturbances)
    steps = plan["step"] - before.step
    return [
        Figure(f"burst of {BURST}: lost", str(BURST - kept), "0", kept == BURST),
        Figure("burst: steps", str(steps), "at most 100", steps <= 100),
        Figure("burst: to the last reply", f"{stored:.1f} s"),
        Figure("burst: to the plan with all of it", f"{plan['heard'] - sent:.1f} s"),
    ]


@click.command(help=__doc__)
@data_option
@click.option("--count", default=100, help="Disturbances to time.")
def main(data: Path, count: int) -> None:
    draw = random.Random(1)
    with dutch_system(data, "--at=08:00", "--random-delays=1") as (_, client, network):
        figures = latency(client, network, count, draw)
        figures += blockage(client, network)
        figures += burst(client, network, draw)
    report(figures)


if __name__ == "__main__":
    main()
