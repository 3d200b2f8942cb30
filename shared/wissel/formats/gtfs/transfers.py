"""transfers.txt: timed transfers, and trips that one vehicle runs in turn."""

from typing import Literal

from wissel.errors import InputError
from wissel.formats.gtfs.cells import code, whole_number
from wissel.formats.gtfs.files import FeedFiles
from wissel.formats.gtfs.stops import Stops
from wissel.network.timetable import Transfer, TransferEnd

_KINDS: dict[str, Literal["connection", "turnaround", "through"]] = {
    "1": "connection",
    "4": "through",
    "5": "turnaround",
}
_OPTIONAL = (
    "min_transfer_time",
    *(f"{end}_{what}_id" for end in ("from", "to") for what in ("stop", "route", "trip")),
)


def read_transfers(files: FeedFiles, stops: Stops) -> list[Transfer]:
    """The rows that make one train wait for another. The rest only guide journey planners."""
    transfers = []
    for line, (option, minimum, *ids) in files.rows("transfers.txt", ("transfer_type",), _OPTIONAL):
        if kind := _KINDS.get(code(option)):
            try:
                source, target = (_end(kind, stops, *side) for side in (ids[:3], ids[3:]))
                min_s = whole_number(minimum, "min_transfer_time") if minimum else None
                transfers.append(Transfer(kind, source, target, min_s))
            except InputError as error:
                files.warnings.append(f"transfers.txt, line {line} is left out: {error}")
    return transfers


def _end(kind: str, stops: Stops, stop: str, route: str, trip: str) -> TransferEnd:
    if stop and stop not in stops.station_of:
        raise InputError(f"stop {stop!r} is not in stops.txt")
    if not trip and not (stop and kind == "connection"):
        raise InputError(f"it needs both {'stops' if kind == 'connection' else 'trips'}")
    return TransferEnd(stops.station_of.get(stop), stop, route, trip)
