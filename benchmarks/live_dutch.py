"""The Dutch feed as a live system, and late trains to tell it of."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from benchmarks.live_client import Client, Message
from benchmarks.live_system import Deployment, until
from benchmarks.table import DUTCH_FEED
from wissel import solvers
from wissel.bus import objects
from wissel.formats.codec import decode
from wissel.network.types import Network
from wissel.simulation.scenario import SCALE_MIN, SHAPE

AREAS: Final = ("0", "1", "2", "3")


@contextmanager
def dutch_system(data: Path, *options: str) -> Iterator[tuple[Deployment, Client, Network]]:
    """Every service, with four controllers, from the first plan."""
    solvers.warm_up()
    with (
        TemporaryDirectory(prefix="wissel-") as folder,
        Deployment(Path(folder)) as system,
        Client(system.url) as client,
    ):
        system.serve("gateway")
        sections = f"--sections={data / 'feeds' / 'nl-sections.csv'}"
        system.serve_all(AREAS, data / DUTCH_FEED, sections, *options)
        client.plan(lambda plan: not plan["areas_missing"], 300)
        until(system.is_ready)
        stored = client.run(objects.get_network(client.bus, client.edition().network))
        yield system, client, decode(stored, Network)


def late_train(network: Network, start: int, end: int, generator: random.Random) -> Message | None:
    """A departure in this period, with a delay drawn as in the paper. None if there is none."""
    departures = [
        (train, call)
        for train in network.trains
        if train.calls[0].departure < end and train.calls[-1].arrival > start
        for call in train.calls[:-1]
        if call.stop_id and start <= call.departure < end
    ]
    if not departures:
        return None
    train, call = generator.choice(departures)
    return {
        "train": train.trip_id,
        "station": network.stations[call.station].id,
        "delay_min": round(generator.weibullvariate(SCALE_MIN, SHAPE), 2),
    }
