"""The lines of a GeoJSON file (RFC 7946)."""

import re
from collections.abc import Iterator
from pathlib import Path

import msgspec

from wissel.errors import InputError
from wissel.formats.json_file import json_errors
from wissel.formats.maps.lines import MAX_LINES, TAGS, MapLines, check_size
from wissel.network.maps.track_map import TrackMap

_OBJECTS_A_FEATURE = 4
_OTHER_TAG = re.compile(r'"(\w+)"=>"([^"]*)"')


class _Position(msgspec.Struct, array_like=True, gc=False):
    lon: float
    lat: float


class _Properties(msgspec.Struct, gc=False):
    railway: str | None = None
    service: str | float | None = None
    usage: str | float | None = None
    tracks: str | float | None = None
    other_tags: str | None = None
    """Where GDAL and QGIS put the tags that have no column."""

    def tags(self) -> dict[str, str]:
        others = _OTHER_TAG.finditer(self.other_tags or "")
        tags = {found[1]: found[2] for found in others if found[1] in TAGS}
        own = {key: value for key in TAGS if (value := getattr(self, key))}
        return tags | {key: str(value).removesuffix(".0") for key, value in own.items()}


class _GeoObject(msgspec.Struct, gc=False):
    """A collection, a feature or a geometry. Coordinates are decoded only for tracks."""

    type: str
    features: "tuple[_GeoObject, ...]" = ()
    geometries: "tuple[_GeoObject, ...]" = ()
    geometry: "_GeoObject | None" = None
    properties: _Properties | None = None
    coordinates: msgspec.Raw = msgspec.Raw(b"[]")


def read_geojson(path: Path, content: bytes) -> TrackMap:
    """The tracks in a file's unpacked content. Points and polygons are passed over."""
    # Counted before decoding, which takes many times the memory of the text.
    objects = content.count(b"{")
    points = content.count(b"[") - min(objects, MAX_LINES)
    check_size(
        path, points=points, lines=max(objects // _OBJECTS_A_FEATURE, content.count(b'LineString"'))
    )
    with json_errors(path, content, "GeoJSON"):
        top = msgspec.json.decode(content, type=_GeoObject)
        if top.type == "Topology":
            raise InputError(f"{path}: this is TopoJSON; convert it to GeoJSON")
        found = list(_line_geometries(top, {}))
    tagged = any("railway" in tags for _, tags in found)
    lines = MapLines(path)
    for number, (geometry, tags) in enumerate(found, start=1):
        # Among lines that are tagged as railways, one that isn't is a road or a border.
        if ("railway" in tags or not tagged) and lines.wants(tags):
            try:
                parts = _parts(geometry)
            except msgspec.ValidationError as error:
                raise InputError(
                    f"{path}: the coordinates of its {geometry.type} number {number} "
                    f"are not valid: {error}"
                ) from None
            for part in parts:
                lines.add((value for point in part for value in (point.lon, point.lat)), tags)
    return lines.track_map()


def _line_geometries(
    found: _GeoObject, tags: dict[str, str]
) -> Iterator[tuple[_GeoObject, dict[str, str]]]:
    """Each LineString and MultiLineString in an object, with its feature's tags."""
    if found.properties and found.type != "FeatureCollection":
        tags = found.properties.tags()
    if found.type in ("LineString", "MultiLineString"):
        yield found, tags
    for part in (*found.features, *found.geometries, found.geometry):
        if part:
            yield from _line_geometries(part, tags)


def _parts(geometry: _GeoObject) -> list[list[_Position]]:
    if geometry.type == "LineString":
        return [msgspec.json.decode(geometry.coordinates, type=list[_Position])]
    return msgspec.json.decode(geometry.coordinates, type=list[list[_Position]])
