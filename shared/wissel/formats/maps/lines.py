"""Which of a map's lines are tracks, by their OpenStreetMap tags, and how many a map may have."""

from array import array
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Final

import numpy as np

from wissel.errors import InputError
from wissel.network.maps.track_map import TrackMap, Use

MAX_POINTS: Final = 4_000_000
MAX_LINES: Final = 500_000
TAGS: Final = ("railway", "service", "usage", "tracks")
"""The tags that are looked at."""
CUT_IT: Final = "cut out the railways of your region, as docs/maps.md shows"

_RAILWAYS = ("rail", "narrow_gauge")
_SERVICES = {"siding": Use.SIDING, "crossover": Use.CROSSOVER}
_NO_TRAINS = {"service": ("yard", "spur"), "usage": ("industrial", "military", "test")}
_TRACKS = {str(count): count for count in range(2, 9)}


class MapLines:
    """Collects the tracks among the lines that a reader finds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._coordinates = array("d")
        self._lines: list[tuple[int, Use, int]] = []
        self._left_out: Counter[str] = Counter()

    def wants(self, tags: Mapping[str, str]) -> bool:
        """Whether passenger trains can run on a line with these tags. If not, it is counted."""
        reasons = [key for key, values in _NO_TRAINS.items() if tags.get(key) in values]
        if tags.get("railway", _RAILWAYS[0]) not in _RAILWAYS:
            reasons.append("railway")
        if reasons:
            self._left_out[f"{reasons[-1]}={tags[reasons[-1]][:40]}"] += 1
        return not reasons

    def add(self, coordinates: Iterable[float], tags: Mapping[str, str]) -> None:
        """Add a wanted line, given as longitude, latitude, longitude and so on."""
        before = len(self._coordinates)
        self._coordinates.extend(coordinates)
        points = (len(self._coordinates) - before) // 2
        if points < 2:
            del self._coordinates[before:]
            return
        use = _SERVICES.get(tags.get("service", ""), Use.RUNNING)
        self._lines.append((points, use, _TRACKS.get(tags.get("tracks", ""), 1)))
        check_size(self._path, points=len(self._coordinates) // 2, lines=len(self._lines))

    def track_map(self) -> TrackMap:
        """All that was added. InputError if that is nothing, or isn't in degrees."""
        if not self._lines:
            others = ", ".join(f"{n:,} with {tag}" for tag, n in self._left_out.most_common(3))
            only = f", only lines that are left out ({others})" if others else ""
            raise InputError(f"{self._path}: the map has no railway tracks{only}")
        points = np.frombuffer(self._coordinates).reshape(-1, 2)
        outside = (np.abs(points) > (180, 90)).any(axis=1)
        if outside.any():
            x, y = points[outside.argmax()]
            if (np.abs(points) <= (90, 180)).all():
                cause = "latitude and longitude are swapped; a map must give the longitude first"
            elif outside.mean() > 0.5:
                cause = (
                    "the map is in projected coordinates; convert it to longitude and latitude "
                    "(WGS 84, EPSG:4326)"
                )
            else:
                cause = "that is no longitude and latitude"
            raise InputError(f"{self._path}: a point lies at {x:.9g}, {y:.9g}: {cause}")
        sizes, use, tracks = np.array(self._lines).T
        line = np.repeat(np.arange(len(sizes)), sizes)
        return TrackMap(str(self._path), points, line, use, tracks)


def check_size(path: Path, *, points: int = 0, lines: int = 0) -> None:
    """InputError if a map with so many points or lines is too large."""
    for count, limit, what in ((points, MAX_POINTS, "points"), (lines, MAX_LINES, "lines")):
        if count > limit:
            raise InputError(f"{path}: the map has more than {limit:,} {what}, the limit; {CUT_IT}")
