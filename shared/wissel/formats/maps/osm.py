"""The railways of an OpenStreetMap file, as PBF or XML."""

import itertools
from array import array
from pathlib import Path
from typing import Literal

import numpy as np
import osmium

from wissel.errors import InputError
from wissel.formats.maps.lines import CUT_IT, TAGS, MapLines, check_size
from wissel.formats.maps.pbf_check import check_pbf
from wissel.network.maps.track_map import TrackMap

_PER_DEGREE = 10_000_000
_UNDEFINED = 2**31 - 1
"""What libosmium gives for a coordinate that the file doesn't have."""

_Way = tuple[int, int, dict[str, str]]
"""Where a track's points start and end among those of all tracks, and its tags."""


def read_osm(path: Path, content: bytes, form: Literal["pbf", "osm"]) -> tuple[TrackMap, list[str]]:
    """The tracks in a file's unpacked content, and a warning if some of their nodes are absent."""
    lines = MapLines(path)
    try:
        if form == "pbf":
            check_pbf(path, content)
        else:
            check_size(path, points=max(content.count(b"<node"), content.count(b"<nd")))
        nodes, refs, ways = _read_objects(path, content, form, lines)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        cause = str(error)[:200]
        if isinstance(error, osmium.InvalidLocationError):
            cause += "; a map must be in longitude and latitude, not in projected coordinates"
        raise InputError(f"{path}: not a valid OpenStreetMap file: {cause}") from None
    except MemoryError:
        raise InputError(f"{path}: the map doesn't fit in memory; {CUT_IT}") from None

    # Not libosmium's own index, which wants nodes before ways and ids above zero. Files from
    # Overpass have the ways first, and what is drawn in an editor has negative ids.
    known = np.frombuffer(nodes, dtype=np.int64).reshape(-1, 3)
    known = known[np.argsort(known[:, 0], kind="stable")]
    points = np.frombuffer(refs, dtype=np.int64).reshape(-1, 3)
    if len(known):
        found = known[np.searchsorted(known[:-1, 0], points[:, 0])]
        points = np.where(found[:, :1] == points[:, :1], found, points)
    absent = (points[:, 1:] == _UNDEFINED).any(axis=1)
    if len(points) and absent.all():
        raise InputError(f"{path}: the map has railway ways, but none of their nodes")
    for start, end, tags in ways:
        gaps = (start + np.flatnonzero(absent[start:end])).tolist()
        for before, after in itertools.pairwise([start - 1, *gaps, end]):
            lines.add((points[before + 1 : after, 1:] / _PER_DEGREE).ravel().tolist(), tags)
    warning = f"{path} lacks {absent.sum():,} of its tracks' nodes, so those tracks have gaps"
    return lines.track_map(), [warning] if absent.any() else []


def _read_objects(
    path: Path, content: bytes, form: str, lines: MapLines
) -> tuple["array[int]", "array[int]", list[_Way]]:
    """The id, x and y of each node, the same of each point of a track, and the tracks."""
    nodes, refs = array("q"), array("q")
    ways: list[_Way] = []
    railways = osmium.filter.KeyFilter("railway")
    railways.enable_for(osmium.osm.WAY)
    objects = osmium.FileProcessor(
        osmium.io.FileBuffer(content, form),
        osmium.osm.NODE | osmium.osm.WAY,
        osmium.io.ThreadPool(1, 2),
    ).with_filter(railways)
    for count, found in enumerate(objects):
        if isinstance(found, osmium.osm.Node):
            location = found.location
            nodes.extend((found.id, location.x, location.y))
        elif isinstance(found, osmium.osm.Way):
            tags = {key: value for key in TAGS if (value := found.tags.get(key))}
            if lines.wants(tags):
                start = len(refs) // 3
                check_size(path, points=start + len(found.nodes), lines=len(ways))
                for node in found.nodes:
                    refs.extend((node.ref, node.x, node.y))
                ways.append((start, len(refs) // 3, tags))
        if count % 1000 == 0:
            check_size(path, points=count - len(ways))
    return nodes, refs, ways
