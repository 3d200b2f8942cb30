"""transfers.txt: timed transfers, and trips that one vehicle runs in turn."""

from typing import Literal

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
    for line, (code, minimum, *ids) in files.rows("transfers.txt", ("transfer_type",), _OPTIONAL):
        if code not in _KINDS:
            continue
        source, target = (
            TransferEnd(stops.station_of.get(stop), stop, route, trip)
            for stop, route, trip in (ids[:3], ids[3:])
        )
        if fault := _fault(code, minimum, source) or _fault(code, minimum, target):
            files.warnings.append(f"transfers.txt, line {line} is left out: {fault}")
        else:
            min_s = int(minimum) if minimum else None
            transfers.append(Transfer(_KINDS[code], source, target, min_s))
    return transfers


def _fault(code: str, minimum: str, end: TransferEnd) -> str:
    if minimum and not (minimum.isdecimal() and len(minimum) < 9):
        return f"min_transfer_time {minimum[:20]!r} is not a whole number of seconds"
    if end.stop and end.station is None:
        return f"stop {end.stop!r} is not in stops.txt"
    if not end.trip and (code != "1" or not end.stop):
        return "it needs both trips" if code != "1" else "it needs both stops"
    return ""
