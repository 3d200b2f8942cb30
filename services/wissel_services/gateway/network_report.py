"""The network as one file in which an engineer can check its tracks, room, sources and doubts."""

from collections import Counter
from pathlib import Path

from wissel.formats.feed_source import LoadedFeed
from wissel_services.gateway.single_file import write_page
from wissel_services.gateway.views import network_view


def write_network_report(path: Path, loaded: LoadedFeed) -> None:
    """Write the console's view of the network, with where each figure comes from."""
    network = loaded.network
    view = network_view(network)
    for shown, station in zip(view["stations"], network.stations, strict=True):
        fields = ("tracks", "turn", "crossover", "reorders", "source")
        shown |= {field: getattr(station, field) for field in fields}
    today = (train for train in network.trains if train.date == network.date)
    trains = Counter(section for train in today for section in train.sections)
    for index, (shown, section) in enumerate(zip(view["sections"], network.sections, strict=True)):
        shown |= {"source": section.source, "headway_s": section.headway_s, "trains": trains[index]}
    doubted = {doubt.text for doubt in loaded.doubts}
    data = {
        "name": loaded.source.feed.name if loaded.source.feed else "The bundled network",
        "date": network.date,
        "trips": loaded.trips,
        "network": view,
        "doubts": loaded.doubts,
        "warnings": [text for text in loaded.notes + loaded.warnings if text not in doubted],
    }
    write_page(path, "network.html", data)
