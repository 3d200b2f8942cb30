"""shapes.txt: the way that trains take between two stations."""

import itertools
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from wissel.arrays import Floats
from wissel.errors import InputError
from wissel.formats.gtfs.cells import decimal
from wissel.formats.gtfs.files import MAX_LINES, MAX_ROWS, FeedFiles
from wissel.network.geometry import Trace, in_metres
from wissel.network.types import Call, Station

_OFF_SHAPE_M = 1000
"""A shape that comes no closer than this to a station of its trip says nothing there."""
_COLUMNS = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")


def read_trace(
    files: FeedFiles, trips: Iterable[tuple[str, Sequence[Call]]], stations: Sequence[Station]
) -> Trace | None:
    """The trace that the shapes of these trips (shape id, calls) give, if they have any.

    Two stations get the most used shape among those of the trips that list them in turn. A file
    that can't be read costs only a warning, since the railway can be inferred without it.
    """
    if "shapes.txt" not in files:
        return None
    patterns = Counter(
        (shape, tuple(call.station for call in calls)) for shape, calls in trips if shape
    )
    chosen: dict[frozenset[str], str] = {}
    for (shape, pattern), _ in patterns.most_common():
        for a, b in itertools.pairwise(pattern):
            chosen.setdefault(frozenset((stations[a].id, stations[b].id)), shape)
    if not chosen:
        return None
    try:
        shapes = _read_shapes(files, set(chosen.values()))
    except InputError as error:
        files.warnings.append(f"the shapes are not used: {error}")
        return None

    def trace(a: Station, b: Station) -> Floats | None:
        shape = shapes.get(chosen.get(frozenset((a.id, b.id)), ""))
        return None if shape is None else _between(shape, a, b)

    return trace


def _read_shapes(files: FeedFiles, wanted: Collection[str]) -> dict[str, Floats]:
    """Each wanted shape's points in order, as rows of latitude and longitude."""
    values: dict[str, array[float]] = defaultdict(lambda: array("d"))
    kept = 0
    for line, cells in files.raw_rows("shapes.txt", _COLUMNS, (), MAX_LINES):
        if (shape := cells[0].strip()) not in wanted:
            continue
        try:
            number, lat, lon = map(decimal, cells[1:])
            if not (abs(lat) <= 90 and abs(lon) <= 180):
                raise ValueError
        except ValueError:
            raise InputError(f"shapes.txt, line {line} has no sequence and position") from None
        values[shape].extend((number, lat, lon))
        if (kept := kept + 1) > MAX_ROWS:
            raise InputError(f"shapes.txt has more than {MAX_ROWS:,} points for trains, the limit")
    rows = {shape: np.array(flat).reshape(-1, 3) for shape, flat in values.items() if len(flat) > 3}
    return {shape: own[np.argsort(own[:, 0], kind="stable"), 1:] for shape, own in rows.items()}


def _between(shape: Floats, a: Station, b: Station) -> Floats | None:
    """The piece of a shape from `a` to `b`, or None if it doesn't pass both."""
    import shapely

    ends = np.array([(a.lat, a.lon), (b.lat, b.lon)], dtype=float)
    if np.isnan(ends).any():
        return None
    points = in_metres(shape, ends[0])
    line, stops = shapely.LineString(points), shapely.points(in_metres(ends, ends[0]))
    if shapely.distance(line, stops).max() > _OFF_SHAPE_M:
        return None
    start, end = np.ravel(shapely.line_locate_point(line, stops))
    along = np.concatenate(([0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))))
    inner = shape[(along > min(start, end) + 1) & (along < max(start, end) - 1)]
    return np.vstack((ends[0], inner if start < end else inner[::-1], ends[1]))
