"""routes.txt: which routes are a railway's, and what they are called."""

import re
from collections.abc import Collection
from typing import NamedTuple

from wissel.errors import InputError
from wissel.formats.gtfs.cells import label, whole_number
from wissel.formats.gtfs.files import FeedFiles

BUS = 3
_CALLED_BUS = re.compile(r"\b(auto|stop|snel|ersatz)?b[uú]s\b|^SEV\b", re.IGNORECASE)
_MODES = {0: "tram", 1: "metro", BUS: "bus", 4: "ferry", 7: "funicular", 12: "monorail"}
_EXTENDED_MODES = {2: "coach", 4: "urban rail", 7: "bus", 9: "tram", 10: "ferry", 14: "funicular"}
"""By the hundreds of an extended route type."""


class Route(NamedTuple):
    id: str
    type: int
    short_name: str = ""
    long_name: str = ""
    agency: str = ""
    fault: str = ""
    """Why its trips can't be used."""


def read_routes(files: FeedFiles) -> dict[str, Route]:
    """All routes by id. One whose type can't be read counts as rail, with that fault."""
    routes = {}
    optional = ("route_short_name", "route_long_name", "agency_id")
    for line, (route, mode, short, long, agency) in files.rows(
        "routes.txt", ("route_id", "route_type"), optional
    ):
        try:
            number = whole_number(mode, "route_type")
            routes[route] = Route(route, number, label(short), label(long), agency)
        except InputError as error:
            routes.setdefault(route, Route(route, 2, fault=f"routes.txt, line {line}: {error}"))
    return routes


def is_rail(route_type: int, further: Collection[int] = ()) -> bool:
    """Whether trips of this type are trains, given the further types that the user named."""
    return route_type == 2 or 100 <= route_type <= 199 or route_type in further


def is_called_bus(name: str) -> bool:
    return _CALLED_BUS.search(name) is not None


def describe_type(route_type: int) -> str:
    """Such as `route type 0 (tram)`."""
    mode = _MODES.get(route_type) or _EXTENDED_MODES.get(route_type // 100)
    return f"route type {route_type} ({mode})" if mode else f"route type {route_type}"
