"""What a reader of a snapshot should be told: each oddity once, with a count and examples."""

from collections import Counter, defaultdict
from enum import Enum
from typing import Final

_EXAMPLES: Final = 3


class Oddity(Enum):
    """Each value says what was found, and what was made of it."""

    UNKNOWN_TRIP = "trips that are not in this day's timetable, and are left out"
    NO_TRAIN = "trips that are no trains, such as buses, left out"
    AMBIGUOUS_TRIP = "trips without an id whose route and start fit several trains, left out"
    UNKNOWN_STOP = "updates for a stop that their trip doesn't have, left out"
    IMPOSSIBLE_TIME = "updates with a time that their train can't have had, which is left out"
    WRONG_SEQUENCE = "updates whose stop_sequence is not that of their stop, where the stop counts"
    CALENDAR_DATE = "trips after midnight whose start_date is taken as the calendar date"
    SEVERAL_ENTITIES = "trips that are in more than one entity, and are merged"
    PART_CANCELLED = "cancelled trips that are only a part of a train, which is taken to run"
    FEW_STOPS = "added trips without two known stations with times on this day, left out"
    NO_LINE = "added trips between stations that no line joins, left out"
    OTHER_ROUTE = "added trips on a route that has no train in the timetable, left out"
    NO_ORIGINAL = "duplicated trips without a known original and a start on this day, left out"
    TOO_MANY_ADDED = "added trips past the day's limit, left out"
    UNKNOWN_KEY = "keys that GTFS-Realtime doesn't have, left out"


_LOST_TRIPS: Final = (
    Oddity.UNKNOWN_TRIP,
    Oddity.NO_TRAIN,
    Oddity.AMBIGUOUS_TRIP,
    Oddity.FEW_STOPS,
    Oddity.NO_LINE,
    Oddity.OTHER_ROUTE,
    Oddity.NO_ORIGINAL,
    Oddity.TOO_MANY_ADDED,
)


class Remarks:
    def __init__(self) -> None:
        self._counts = Counter[Oddity]()
        self._examples: dict[Oddity, list[str]] = defaultdict(list)

    def note(self, oddity: Oddity, name: str) -> None:
        """Count an oddity of the trip, or key, with this name."""
        self._counts[oddity] += 1
        examples = self._examples[oddity]
        if len(examples) < _EXAMPLES and (quoted := repr(name[:60])) not in examples:
            examples.append(quoted)

    @property
    def lost_trips(self) -> int:
        return sum(self._counts[oddity] for oddity in _LOST_TRIPS)

    @property
    def lost_stops(self) -> int:
        return self._counts[Oddity.UNKNOWN_STOP] + self._counts[Oddity.IMPOSSIBLE_TIME]

    def sentences(self) -> list[str]:
        return [
            f"{oddity.value}: {self._counts[oddity]} (see {', '.join(self._examples[oddity])})"
            for oddity in Oddity
            if self._counts[oddity]
        ]
