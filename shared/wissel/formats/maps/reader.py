"""A map's file, whose format is told by its content."""

import re
from pathlib import Path
from typing import Final

from wissel.errors import InputError
from wissel.formats.json_file import read_unpacked
from wissel.formats.maps.geojson import read_geojson
from wissel.formats.maps.lines import CUT_IT
from wissel.formats.maps.osm import read_osm
from wissel.network.maps.track_map import TrackMap

MAX_PBF_BYTES: Final = 64 * 2**20

_FIRST_SIGN = re.compile(rb"\s*(\S?)")
_OTHER_FORMATS = {
    b"PK": "a zip archive",
    b"BZh": "packed with bzip2",
    b"SQLite": "a GeoPackage",
    b"\x00\x00\x27\x0a": "a shapefile",
}


def read_map(path: Path) -> tuple[TrackMap, list[str]]:
    """The tracks in an OpenStreetMap or GeoJSON file, and warnings. The file may be gzipped."""
    if _is_large_pbf(path):
        limit = MAX_PBF_BYTES // 2**20
        raise InputError(f"{path}: the map is above the limit of {limit} MiB for PBF; {CUT_IT}")
    content = read_unpacked(path)
    first = next(_FIRST_SIGN.finditer(content))[1]
    if _is_pbf(content):
        return read_osm(path, content, "pbf")
    if first == b"<":
        return read_osm(path, content, "osm")
    if first == b"{":
        return read_geojson(path, content), []
    known = (name for start, name in _OTHER_FORMATS.items() if content.startswith(start))
    raise InputError(
        f"{path}: the file is {next(known, 'no map' if first else 'empty')}; "
        "give OpenStreetMap (.osm.pbf or .osm) or GeoJSON"
    )


def _is_pbf(content: bytes) -> bool:
    return b"OSMHeader" in content[:16]


def _is_large_pbf(path: Path) -> bool:
    """A whole country's file is the usual mistake, and needn't be read to be refused."""
    try:
        if path.stat().st_size <= MAX_PBF_BYTES:
            return False
        with path.open("rb") as file:
            return _is_pbf(file.read(16))
    except OSError:
        return False  # Reading it gives the message.
